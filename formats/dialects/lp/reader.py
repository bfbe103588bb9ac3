"""Read the sections of an LP file."""

import math
from array import array

import numpy as np
from scipy import sparse

from socpcli.formats import limits
from socpcli.formats.containers.content import Content
from socpcli.formats.dialects.lp import opening
from socpcli.formats.dialects.lp.expressions import Expression, Parser
from socpcli.formats.dialects.products import Products
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import Model, Vector
from socpcli.formats.names import legal_names
from socpcli.formats.ranged import Ranged, as_model

FLIPPED = {"<": ">", ">": "<", "=": "="}
Ends = dict[str, float]  # What a row or a variable is compared with, by the sense: <, > or =.


def read(content: Content) -> Model:
    if opening.is_lp_solve(content.text):
        raise SocpError("this is lp_solve's LP format, which is not supported: only CPLEX's is. Write it as MPS")
    warnings: list[str] = []
    start = opening.title_end(content.text)
    if title_lines := content.text.count(b"\n", 0, start):
        warnings.append(f"the text above line {title_lines + 1} was skipped as a title")
    reader = _Reader("\n" * title_lines + content.text[start:].decode(), warnings)
    try:
        reader.read_sections()
    except SocpError as error:
        raise SocpError(str(error), error.line or reader.tokens.line) from None
    return as_model(reader.ranged(), "CPLEX LP", warnings)


class _Reader(Parser):
    def __init__(self, text: str, warnings: list[str]) -> None:
        super().__init__(text, warnings)
        self.warnings = warnings
        self.maximise = False
        self.objective = Expression()
        self.rows = Expression()  # The linear terms of them all, end to end.
        self.row_starts = array("q", [0])
        self.row_ends = {">": array("d"), "<": array("d")}
        self.row_names: list[str] = []
        self.products = Products()
        self.bounds: dict[str, dict[int, float]] = {">": {}, "<": {}}
        self.integers: dict[str, set[int]] = {"general": set(), "binary": set()}
        self.told: set[str] = set()

    def read_sections(self) -> None:
        tokens = self.tokens
        self.read_objective()
        while (section := tokens.kind) != "end":
            if section in ("minimize", "maximize"):
                raise SocpError(f"found {quoted(tokens.text)}, but a second objective is not supported")
            title = tokens.take()
            while not tokens.ends_section:
                if tokens.kind == "nothing":
                    tokens.refuse("more")
                elif section == "constraints":
                    self.read_constraint()
                elif section == "bounds":
                    self.read_bound()
                elif section in self.integers:
                    self.read_integer(section)
                else:
                    raise SocpError(f"the section {quoted(title)} is not supported", tokens.last_line)
        tokens.take()
        if tokens.kind != "nothing":
            if not tokens.opens_line:
                tokens.refuse('nothing after "End" on its line')
            self.warnings.append(f'line {tokens.line}: the text after "End" was ignored')

    def read_objective(self) -> None:
        tokens = self.tokens
        if tokens.kind not in ("minimize", "maximize"):
            tokens.refuse('"Minimize" or "Maximize"')
        self.maximise = tokens.kind == "maximize"
        tokens.take()
        if tokens.kind == "label":
            tokens.take()
        self.objective = self.expression(is_objective=True)
        if list(self.columns)[:2] == ["multi", "objectives"]:
            raise SocpError("multi-objectives are not supported", tokens.last_line)
        if not tokens.ends_section:
            tokens.refuse('+, - or a section such as "Subject To"')

    def read_constraint(self) -> None:
        tokens = self.tokens
        line = tokens.line
        name = tokens.take() if tokens.kind == "label" else ""
        body = self.expression()
        sense = self.sense("+, -, <=, >= or =")
        if not body.is_number:
            ends = {sense: self.number()}
        elif (middle := self.expression(may_be_right_side=True)).is_number:
            ends = {sense: middle.constant}
        else:
            ends = self.range(body.constant, sense)
            body = middle
        if not (tokens.opens_line or tokens.kind == "label"):
            tokens.refuse("the end of the line after the one number on the right")
        if not math.isfinite(body.constant):
            raise SocpError("expected a finite constant beside the variables", line)
        if body.constant and not body.is_number:
            self.warn_once("constants beside the variables were moved across; CPLEX refuses them", line)
        stated = self.sides({sense: end - body.constant for sense, end in ends.items()})
        self.add_row(name, body, stated.get(">", -math.inf), stated.get("<", math.inf))

    def add_row(self, name: str, body: Expression, lower: float, upper: float) -> None:
        limits.check_size(len(self.row_names) + 1, "rows", limits.MAX_DIMENSION)
        limits.check_size(len(self.rows.values) + len(body.values), "nonzeros", limits.MAX_NONZEROS)
        self.products.add(len(self.row_names), body.products)
        self.row_names.append(name)
        self.rows.columns += body.columns
        self.rows.values += body.values
        self.row_starts.append(len(self.rows.values))
        self.row_ends[">"].append(lower)
        self.row_ends["<"].append(upper)

    def range(self, first: float, sense: str) -> Ends:
        """The rest of `first sense ... sense last`."""
        if sense == "=":
            raise SocpError("expected the variables on the left of = and a number on its right", self.tokens.last_line)
        if self.tokens.kind != "sense" or self.tokens.text.strip("=") != sense:
            self.tokens.refuse(f"a second {sense}=, since a number came first")
        self.tokens.take()
        return {FLIPPED[sense]: first, sense: self.number()}

    def read_bound(self) -> None:
        tokens = self.tokens
        if tokens.kind == "name":
            column = self.variable()
            if tokens.text.lower() == "free":
                tokens.take()
                ends = {">": -math.inf, "<": math.inf}
            else:
                ends = {self.sense('<=, >=, = or "free"'): self.number()}
        else:
            first = self.number()
            sense = self.sense("<=, >= or =")
            column = self.variable()
            ends = self.range(first, sense) if tokens.kind == "sense" else {FLIPPED[sense]: first}
        if not tokens.opens_line:
            tokens.refuse("the end of the line after a bound")
        for sense, end in self.sides(ends).items():
            self.bounds[sense][column] = end

    def read_integer(self, section: str) -> None:
        if self.tokens.text not in self.columns:  # It may be the title of a section, misspelt.
            self.warn_once("a list of integers names a variable not met before", self.tokens.line)
        self.integers[section].add(self.variable())

    def warn_once(self, cause: str, line: int) -> None:
        if cause not in self.told:
            self.told.add(cause)
            self.warnings.append(f"line {line}: {cause}")

    def sides(self, ends: Ends) -> Ends:
        """The same with only < and >."""
        ends = dict.fromkeys("<>", ends["="]) if "=" in ends else ends
        if ends.get(">") == math.inf or ends.get("<") == -math.inf:
            raise SocpError("this is infinite on the wrong side, so no number meets it", self.tokens.last_line)
        return ends

    def variable_ends(self, names: list[str]) -> tuple[Vector, Vector]:
        lower = np.zeros(len(names))
        upper = np.full(len(names), np.inf)
        for ends, given in ((lower, self.bounds[">"]), (upper, self.bounds["<"])):
            ends[list(given)] = list(given.values())
        if crossed := [j for j, end in self.bounds["<"].items() if end < 0 and j not in self.bounds[">"]]:
            self.warnings.append(f"{quoted(names[crossed[0]])} has a negative upper bound, yet keeps the lower bound 0")
        binaries = sorted(self.integers["binary"])
        if bounded := [j for j in binaries if lower[j] != 0 or upper[j] not in (1, np.inf)]:
            self.warnings.append(f"the bounds of binaries, as of {quoted(names[bounded[0]])}, were cut to [0, 1]")
        lower[binaries] = lower[binaries].clip(min=0)
        upper[binaries] = upper[binaries].clip(max=1)
        return lower, upper

    def ranged(self) -> Ranged:
        names = list(self.columns)
        n = len(names)
        row_names = legal_names(self.row_names, bool, "c")
        if repeated := next((old for old, new in zip(self.row_names, row_names) if old and old != new), None):
            self.warnings.append(f"rows that repeat a name, such as {quoted(repeated)}, were renamed")
        rows = np.repeat(np.arange(len(row_names), dtype=np.int32), np.diff(self.row_starts))
        A = sparse.csr_array((np.array(self.rows.values), (rows, np.array(self.rows.columns))), (len(row_names), n))
        A.eliminate_zeros()
        curvature = Products()
        curvature.add(0, self.objective.products)
        return Ranged(
            np.bincount(self.objective.columns, self.objective.values, n).astype(float),
            A,
            np.array(self.row_ends[">"]),
            np.array(self.row_ends["<"]),
            *self.variable_ends(names),
            P=curvature.matrix(n),
            quadratic=self.products.terms(),
            maximise=self.maximise,
            offset=self.objective.constant,
            integers=sorted(self.integers["general"] | self.integers["binary"]),
            variable_names=names,
            row_names=row_names,
        )
