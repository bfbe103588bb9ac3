"""The simplex method for cones of dimension 2 at most, after Xia.

(x0, x1) is in the cone exactly when (x0 + x1, x0 - x1) / sqrt(2) >= 0. That orthogonal map makes the problem an LP,
whose two entries are the distances of the block from its (+) and (-) boundaries.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from socpcli.analysis.support import Side
from socpcli.base.settings import Settings
from socpcli.formats.errors import SocpError
from socpcli.presolve.rotation import rotate
from socpcli.presolve.step import Step, on_columns
from socpcli.problem import Point, Problem
from socpcli.solver.preparation import Setup
from socpcli.solver.result import Progress, Start


def check(problem: Problem) -> None:
    model = problem.source.model
    for side, cones in ((Side.variables(model), problem.variables), (Side.rows(model), problem.rows)):
        if (large := np.flatnonzero(cones.block_sizes > 2)).size:
            start, size = int(cones.block_starts[large[0]]), int(cones.block_sizes[large[0]])
            raise SocpError(
                f"the simplex method takes cones of dimension 2 at most, and the cone on {side.name(start, size)} "
                f"has dimension {size}: use --method ipm, alpn or dspe"
            )


def needs(problem: Problem, setup: Setup) -> dict[str, Point]:
    """The file's numbers of the variables and rows that are left, for the textbook's log."""
    x, y = (problem.source.model.first_index + np.arange(size, dtype=float) for size in problem.A.shape[::-1])
    return {"numbers": setup.given.carry(Point(x, y))}


def linear_form(problem: Problem) -> Step:
    return Step.nothing(problem).then(_turn_rows, on_columns(_turn_rows))


def _turn_rows(problem: Problem) -> Step | None:
    heads = problem.rows.quadratic_segments[:, 1]
    return rotate(problem, heads, heads + 1, np.sqrt(0.5), np.sqrt(0.5)) if heads.size else None


def iterate(
    problem: Problem, settings: Settings, start: Start | None = None, numbers: Point | None = None
) -> Iterator[Progress]:
    """A state is the basis: which variables and rows of the LP are basic. `numbers` are theirs in the file."""
    view = linear_form(problem)
    basis = start.state if start else None
    if basis is not None and (basis.size, basis.sum()) != (sum(problem.A.shape), problem.b.size):
        basis = None
    if settings.textbook:
        from socpcli.methods.simplex.bland import Narrator, pivots

        events, basis = pivots(view.problem, Narrator(problem, numbers)), None
    else:
        from socpcli.methods.simplex import highs

        events = highs.pivots(view.problem, settings, basis)
    for event in events:
        point = event.point and functools.partial(view.undo, event.point())
        yield replace(event, point=point, cold=basis is None)
