"""From a TOML document of variables, an objective and constraints to a Model."""

import tomllib
from collections.abc import Iterator
from typing import Any

import numpy as np

from socpcli.formats import bounds
from socpcli.formats.algebra.affine import Affine, Interval, add_up
from socpcli.formats.algebra.declarations import Declarations, at
from socpcli.formats.algebra.epigraphs import require_at_most, upper_bound
from socpcli.formats.algebra.program import STYLES, Program
from socpcli.formats.algebra.quadratic import hessian, split_quadratic
from socpcli.formats.algebra.statements import Constraint, Statements
from socpcli.formats.cones import merged
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import Model
from socpcli.formats.tables.sources import Sources

DEFAULT_STYLE = "large"  # The fastest on the paper's problems.
SENSES = {"minimize": 1.0, "minimise": 1.0, "maximize": -1.0, "maximise": -1.0}
KEYS = (*SENSES, "subject_to", "parameters", "variables", "name", "description")


def read(text: bytes, sources: Sources, style: str | None) -> Model:
    if style not in (None, *STYLES):
        raise SocpError(f"cones must be one of {', '.join(STYLES)}, found {quoted(style)}")
    with at("not valid TOML"):
        try:
            document = tomllib.loads(text.decode())
        except ValueError as error:
            raise SocpError(str(error)) from None
    return _Formulas(document, sources).model(style)


class _Formulas(Declarations):
    """A model's variables, objective and constraints, as expressions."""

    def __init__(self, document: dict[str, Any], sources: Sources) -> None:
        super().__init__()
        if unknown := [key for key in document if key not in KEYS]:
            raise SocpError(f"the key {quoted(unknown[0])} is unknown: a model has {', '.join(KEYS)}")
        self.define_parameters(_table(document, "parameters"), sources)
        for name, declaration in _table(document, "variables").items():
            with at(f"variables.{name}"):
                self.declare(name, declaration)
        if not self.variables:
            raise SocpError("the model has no [variables]")
        self.box = Interval(*map(np.concatenate, zip(*self.bounds)))
        bounds.check(*self.box, lambda j: f"variables.{self.variable_names[j]}")

        if len(senses := [key for key in document if key in SENSES]) > 1:
            raise SocpError("a model has one objective: minimize or maximize")
        self.has_objective = bool(senses)
        self.sense_key = senses[0] if senses else "minimize"
        with at(self.sense_key):
            self.objective = self.formula(document.get(self.sense_key, "0")).scalar()
        self.constraints: list[Constraint] = []
        self.places: dict[str, str] = {}  # Where each constraint stands in the file.
        for place, label, text in _constraints(document):
            with at(place):
                self.places[label] = place
                self.constraints += self.formula(text).comparisons(label)

    def implied_box(self) -> Interval:
        """The declared bounds, tightened by the constraints on one variable. Signs are proved from it."""
        low = self.box.low.copy()
        high = self.box.high.copy()
        for constraint in self.constraints:
            if constraint.excess.terms or constraint.cone == "PSD":
                continue
            affine = constraint.excess.affine
            single = (affine.lengths()[affine.rows] == 1) & (affine.values != 0)
            columns = affine.columns[single]
            slopes = affine.values[single]
            edges = -affine.constants[affine.rows[single]] / slopes
            is_equality = constraint.cone == "L="
            np.maximum.at(low, columns, np.where((slopes < 0) | is_equality, edges, -np.inf))
            np.minimum.at(high, columns, np.where((slopes > 0) | is_equality, edges, np.inf))
        return Interval(low, high)

    def model(self, style: str | None) -> Model:
        """Without a style, the objective's squares of affine functions become P."""
        program = Program(self.variable_names, self.implied_box(), style or DEFAULT_STYLE)
        sense = SENSES[self.sense_key]
        entries = self._add_constraints(program)
        first_row = len(program.row_names)
        with at(self.sense_key):
            program.label = "objective"
            rest, squares = (self.objective * sense, []) if style else split_quadratic(program, self.objective * sense)
            objective = upper_bound(program, rest) * sense
        objective_rows = slice(first_row, len(program.row_names))
        self._add_bounds(program)

        A, b, shifts = program.matrix(entries)
        n = A.shape[1]
        P = hessian(squares, n)
        signs = [("L+" if end == 0 else "F", 1) for end in self.box.low.tolist()]
        whole = [variable.columns.ravel() for variable in self.variables.values() if variable.is_integer]
        stated = self.objective, self.constraints, self.variables, self.variable_names, self.box, self.numbers
        return Model(
            c=add_up(objective.columns, objective.values, n),
            A=A,
            b=b,
            variables=merged([*signs, ("F", n - len(signs))]),
            constraints=program.cones,
            maximise=sense < 0,
            offset=float(objective.constants[0]),
            integers=np.unique(np.concatenate(whole)).tolist() if whole else (),
            format="formulas",
            variable_names=self.variable_names,
            row_names=program.row_names,
            warnings=self.warnings,
            P=None if P is None else sense * P,
            statements=Statements(*stated, A, program.cones, shifts, objective_rows, self.has_objective),
        )

    def _add_constraints(self, program: Program) -> int:
        """Returns the number of their entries."""
        entries = 0
        for constraint in self.constraints:
            with at(self.places[constraint.label]):
                program.label = constraint.label
                excess = constraint.excess
                giving = Affine.of_variables(-1 - entries - np.arange(excess.size))
                entries += excess.size
                if constraint.cone == "L=":
                    program.add_rows("L=", excess.affine - giving)
                elif constraint.cone == "PSD":
                    program.add_matrices(giving - excess.affine, constraint.shape[-1])
                else:
                    require_at_most(program, excess, giving)
        return entries

    def _add_bounds(self, program: Program) -> None:
        low, high = self.box
        for cone, word, ends, needs_row in (("L+", "lower", low, low != 0), ("L-", "upper", high, True)):
            columns = np.flatnonzero(needs_row & ~bounds.is_absent(cone, -ends))
            program.add_bounds(cone, word, columns, ends[columns])
        for name, variable in self.variables.items():
            if variable.is_psd:
                program.label = f"{name} is semidefinite"
                program.add_matrices(Affine.of_variables(variable.columns.ravel()), len(variable.columns))


def _constraints(document: dict[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """The place, the name and the text of each."""
    given = document.get("subject_to", [])
    if not isinstance(given, dict):
        for k, text in enumerate(given if isinstance(given, list) else [given]):
            yield f"subject_to[{k}]", f"subject_to[{k}]", text
        return
    for name, texts in _table(document, "subject_to").items():
        labelled = {f"{name}[{k}]": text for k, text in enumerate(texts)} if isinstance(texts, list) else {name: texts}
        for label, text in labelled.items():
            yield f"subject_to.{label}", label, text


def _table(document: dict[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(table := document.get(key, {}), dict):
        raise SocpError(f"{key} must be a table, under the line [{key}]")
    if misplaced := [name for name in table if name in (*SENSES, "subject_to")]:
        raise SocpError(f"{misplaced[0]} stands under [{key}]: in TOML it must come before the first table")
    return table
