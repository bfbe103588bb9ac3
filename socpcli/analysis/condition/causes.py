"""What makes a side ill-posed, in the file's own rows and variables. The dual side's rows are the variables."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from socpcli.analysis.condition.distance import Distance
from socpcli.analysis.condition.patterns import patterns
from socpcli.base.types import Point, Vector
from socpcli.formats.model import Model
from socpcli.presolve import Reduction
from socpcli.problem import Problem
from socpcli.problem.names import NEGLIGIBLE, Side

NAMED = 6  # Even, so that no pair is cut in two.
FIXED = "fixed variable"
KINDS = {
    "empty": {"primal": "empty row", "dual": "unused variable"},
    "repeated": {"primal": "repeated equality", "dual": "repeated free variable"},
    "at zero": {"primal": FIXED, "dual": "variable that can grow at no cost"},
    "forcing": {"primal": "row that forces its variables to 0", "dual": "variable that can grow at no cost"},
    "bounds meet": {"primal": FIXED, "dual": "split free variable"},
    "opposed": {"primal": "equality written as two inequalities", "dual": "split free variable"},
    "dependent": {"primal": "dependent equalities", "dual": "dependent free variables"},
    "flat": {"primal": "constraints with no interior", "dual": "variables that can grow together at no cost"},
}


class Cause(NamedTuple):
    """`rows` and `variables` name the first few of those at fault, and `more` counts the others."""

    side: str
    kind: str
    rows: tuple[str, ...]
    variables: tuple[str, ...]
    more: int

    def __str__(self) -> str:
        more = f" and {self.more:,} more" if self.more else ""
        return f"{self.kind} ({', '.join(self.variables + self.rows)}{more})"


def causes(problem: Problem, name: str, distance: Distance) -> Iterator[Cause]:
    """The patterns that the data shows, and then what else the witness exposes."""
    model = problem.source.model
    side = problem if name == "primal" else problem.dual
    found: dict[str, list[int]] = {}
    for pattern, members in patterns(side, distance.side.M):
        if members.size:
            found.setdefault(KINDS[pattern][name], []).extend(members.tolist())

    y, slack = distance.exposing()
    y = y / distance.side.row_factors  # What is negligible must not depend on a row's units.
    unexplained = y * (abs(y) > NEGLIGIBLE * abs(y).max())
    for kind, entries in found.items():
        entries = list(dict.fromkeys(entries))
        unexplained[entries] = 0
        columns = np.unique(side.A.take(np.array(entries)).indices).tolist() if kind == FIXED else []
        rows, variables = (entries, columns) if name == "primal" else (columns, entries)
        yield _cause(
            name, kind, list(map(Side.rows(model).name, rows)), list(map(Side.variables(model).name, variables))
        )
    if unexplained.any():
        slack = slack * (distance.side.magnitudes @ abs(unexplained) > 0)[:-1]
        is_dependence = side.rows.is_zero[unexplained != 0].all() and not slack.any()
        yield _exposed(model, name, is_dependence, as_ray(name, unexplained, slack))


def reduced_cause(model: Model, name: str, distance: Distance, way_back: Reduction) -> Cause:
    """What the witness of a reduced problem exposes in the file."""
    y, slack = distance.exposing()
    return _exposed(model, name, distance.is_dependence, way_back.postsolve(as_ray(name, y, 0 * slack)))


def as_ray(name: str, of_rows: Vector, of_variables: Vector) -> Point:
    """A vector over a side's rows and one over its variables, in the primal problem's terms."""
    ray = Point(of_variables, of_rows, 0.0)
    return ray if name == "primal" else ray.swapped()


def _exposed(model: Model, name: str, is_dependence: bool, ray: Point) -> Cause:
    rows = [entry["name"] for entry in Side.rows(model).support(ray.y)]
    variables = [entry["name"] for entry in Side.variables(model).support(ray.x)]
    return _cause(name, KINDS["dependent" if is_dependence else "flat"][name], rows, variables)


def _cause(name: str, kind: str, rows: list[str], variables: list[str]) -> Cause:
    more = len(rows[NAMED:] + variables[NAMED:])
    return Cause(name, kind, tuple(rows[:NAMED]), tuple(variables[:NAMED]), more)
