"""From a TOML document of variables, an objective and constraints to a Model."""

import contextlib
import math
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from socpcli.formats import bounds, limits
from socpcli.formats.algebra.affine import Affine, Interval, add_up
from socpcli.formats.algebra.epigraphs import require_at_most, upper_bound
from socpcli.formats.algebra.formulas import Formula
from socpcli.formats.algebra.program import STYLES, Names, Program
from socpcli.formats.algebra.scopes import Budget, NestedList
from socpcli.formats.algebra.statements import Constraint, Statements
from socpcli.formats.cones import merged
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import Model, Vector

DEFAULT_STYLE = "large"  # The fastest on the paper's problems.
SENSES = {"minimize": 1.0, "minimise": 1.0, "maximize": -1.0, "maximise": -1.0}
KEYS = (*SENSES, "subject_to", "parameters", "variables", "name", "description")


@contextlib.contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except SocpError as error:
        raise SocpError(f"{place}: {error}") from None
    except RecursionError:
        raise SocpError(f"{place}: it is nested too deeply, or is too long a sum: use a generator") from None


def read(text: bytes, parameters: Mapping[str, Any], style: str | None) -> Model:
    if style not in (None, *STYLES):
        raise SocpError(f"cones must be one of {', '.join(STYLES)}, found {quoted(style)}")
    with _at("not valid TOML"):
        try:
            document = tomllib.loads(text.decode())
        except ValueError as error:
            raise SocpError(str(error)) from None
    return _Formulas(document, parameters).model(style or DEFAULT_STYLE)


class _Formulas:
    """A model's variables, objective and constraints, as expressions."""

    def __init__(self, document: dict[str, Any], overrides: Mapping[str, Any]) -> None:
        if unknown := [key for key in document if key not in KEYS]:
            raise SocpError(f"the key {quoted(unknown[0])} is unknown: a model has {', '.join(KEYS)}")
        self.budget = Budget()
        self.names = {"pi": NestedList.of_numbers(math.pi)}
        self.shapes: dict[str, tuple[int, ...]] = {}
        self.scalars: dict[str, float | None] = {}
        self.variable_names = Names()
        self.bounds: list[Interval] = []
        self.define_parameters(_table(document, "parameters"), overrides)
        for name, declaration in _table(document, "variables").items():
            with _at(f"variables.{name}"):
                self.declare(name, declaration)
        if not self.shapes:
            raise SocpError("the model has no [variables]")
        self.box = Interval(*map(np.concatenate, zip(*self.bounds)))
        bounds.check(*self.box, lambda j: f"variables.{self.variable_names[j]}")

        if len(senses := [key for key in document if key in SENSES]) > 1:
            raise SocpError("a model has one objective: minimize or maximize")
        self.sense_key = senses[0] if senses else "minimize"
        with _at(self.sense_key):
            self.objective = self.formula(document.get(self.sense_key, "0")).scalar()
        texts = document.get("subject_to", [])
        self.constraints: list[Constraint] = []
        for k, text in enumerate(texts if isinstance(texts, list) else [texts]):
            with _at(label := f"subject_to[{k}]"):
                self.constraints += self.formula(text).comparisons(label)

    def formula(self, text: Any) -> Formula:
        if not isinstance(text, str | int | float):
            raise SocpError(f"expected a formula in quotes, found {quoted(text)}")
        return Formula(str(text), self.names, self.budget)

    def define_parameters(self, given: dict[str, Any], overrides: Mapping[str, Any]) -> None:
        if unknown := [name for name in overrides if name not in given]:
            raise SocpError(
                f"there is no parameter {quoted(unknown[0])} to set: the model has {', '.join(given) or 'none'}"
            )
        for name, value in {**given, **overrides}.items():
            with _at(f"parameters.{name}"):
                self.names[name] = NestedList.of_numbers(value.tolist() if hasattr(value, "tolist") else value)
                self.scalars[name] = None if self.names[name].levels else float(value)

    def numbers(self, value: Any) -> Vector:
        if isinstance(value, float) and math.isinf(value):
            return np.array([value])
        if isinstance(value, list):
            return np.concatenate([np.zeros(0), *map(self.numbers, value)])
        if isinstance(value, int | float) and abs(value) < 1e308:
            return np.array([value], float)
        if not (found := self.formula(value).values()).is_constant:
            raise SocpError(f"{quoted(value)} must not depend on the variables")
        return found.affine.constants

    def declare(self, name: str, declaration: Any) -> None:
        if not isinstance(declaration, dict) or not set(declaration) <= {"size", "lower", "upper"}:
            raise SocpError('expected a table such as { size = "n", lower = 0, upper = 1 }, with no other keys')
        if not name.isidentifier() or (name in self.names and name != "pi"):
            raise SocpError("the name is a parameter's too, or is not a valid name")
        sizes = self.numbers(declaration.get("size", []))
        if not (np.isfinite(sizes) & (sizes >= 0) & (sizes == np.floor(sizes))).all() or sizes.size > 8:
            raise SocpError("size must be a whole number that is not negative, or a short list of them")
        shape = tuple(int(size) for size in sizes)
        first = len(self.variable_names)
        limits.check_size(first + math.prod(max(size, 1) for size in shape), "variables")
        count = math.prod(shape)
        self.budget.spend(items=count)
        ends = [self.numbers(declaration.get(key, end)) for key, end in (("lower", -math.inf), ("upper", math.inf))]
        if any(end.size not in (1, count) for end in ends):
            raise SocpError(f"lower and upper must each be one number or {count} of them")
        self.bounds.append(Interval(*(np.broadcast_to(end, count) for end in ends)))
        self.shapes[name] = shape
        self.names[name] = NestedList.of_variables(shape, first)
        self.variable_names.add(count, lambda k: name + "".join(f"[{i}]" for i in np.unravel_index(k, shape)))

    def implied_box(self) -> Interval:
        """The declared bounds, tightened by the constraints on one variable. Signs are proved from it."""
        low = self.box.low.copy()
        high = self.box.high.copy()
        for constraint in self.constraints:
            if constraint.excess.terms:
                continue
            affine = constraint.excess.affine
            single = (affine.lengths()[affine.rows] == 1) & (affine.values != 0)
            columns = affine.columns[single]
            slopes = affine.values[single]
            edges = -affine.constants[affine.rows[single]] / slopes
            np.maximum.at(low, columns, np.where((slopes < 0) | constraint.is_equality, edges, -np.inf))
            np.minimum.at(high, columns, np.where((slopes > 0) | constraint.is_equality, edges, np.inf))
        return Interval(low, high)

    def model(self, style: str) -> Model:
        program = Program(self.variable_names, self.implied_box(), style)
        sense = SENSES[self.sense_key]
        low, high = self.box
        entries = 0
        for constraint in self.constraints:
            with _at(constraint.label):
                program.label = constraint.label
                excess = constraint.excess
                giving = Affine.of_variables(-1 - entries - np.arange(excess.size))
                entries += excess.size
                if constraint.is_equality:
                    program.add_rows("L=", excess.affine - giving)
                else:
                    require_at_most(program, excess, giving)
        first_row = len(program.row_names)
        with _at(self.sense_key):
            program.label = "objective"
            objective = upper_bound(program, self.objective * sense) * sense
        objective_rows = slice(first_row, len(program.row_names))
        for cone, word, ends, needs_row in (("L+", "lower", low, low != 0), ("L-", "upper", high, True)):
            columns = np.flatnonzero(needs_row & ~bounds.is_absent(cone, -ends))
            program.add_bounds(cone, word, columns, ends[columns])

        A, b, shifts = program.matrix(entries)
        signs = [("L+" if end == 0 else "F", 1) for end in low.tolist()]
        return Model(
            c=add_up(objective.columns, objective.values, A.shape[1]),
            A=A,
            b=b,
            variables=merged([*signs, ("F", A.shape[1] - low.size)]),
            constraints=program.cones,
            maximise=sense < 0,
            offset=float(objective.constants[0]),
            format="formulas",
            variable_names=self.variable_names,
            row_names=program.row_names,
            evaluate=self.evaluate,
            statements=Statements(
                self.constraints, self.shapes, self.scalars, A, program.cones, shifts, objective_rows
            ),
        )

    def evaluate(self, x: Vector) -> dict[str, object]:
        """A point of the cone program, judged by the formulas themselves."""
        x = x[: self.box.low.size]
        with np.errstate(all="ignore"):
            excesses = [abs(c.excess.at(x)) if c.is_equality else c.excess.at(x) for c in self.constraints]
            violation = np.concatenate([self.box.low - x, x - self.box.high, *excesses]).max(initial=0)
            is_free = not self.constraints and not np.isfinite(self.box).any()
            slope = np.linalg.norm(self.objective.gradient(x, np.ones(1))) if is_free else math.nan
            objective = self.objective.at(x)[0]
        return {
            "variables": {
                name: x[self.names[name].first_column :][: math.prod(shape)].reshape(shape).tolist()
                for name, shape in self.shapes.items()
            },
            "objective": float(objective),
            "violation": float(violation) + 0.0,
            "gradient_norm": float(slope) if math.isfinite(slope) else None,
        }


def _table(document: dict[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(table := document.get(key, {}), dict):
        raise SocpError(f"{key} must be a table, under the line [{key}]")
    if misplaced := [name for name in table if name in (*SENSES, "subject_to")]:
        raise SocpError(f"{misplaced[0]} stands under [{key}]: in TOML it must come before the first table")
    return table
