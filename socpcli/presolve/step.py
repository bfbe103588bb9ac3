"""A change of a problem, with the maps that take points there and back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from socpcli.cones import Indices, Mask
from socpcli.formats.model import Vector
from socpcli.problem import Point, Problem

PointMap = Callable[[Point], Point]


@dataclass(frozen=True)
class Step:
    """`undo` takes an answer or a ray of `problem` back; `carry` takes a start forward."""

    problem: Problem
    undo: PointMap
    carry: PointMap

    @classmethod
    def nothing(cls, problem: Problem) -> "Step":
        return cls(problem, unchanged, unchanged)

    def then(self, *transforms: "Transform") -> "Step":
        step = self
        for transform in transforms:
            if (later := transform(step.problem)) is not None:
                step = Step(later.problem, _chain(later.undo, step.undo), _chain(step.carry, later.carry))
        return step


Transform = Callable[[Problem], Step | None]  # None when it finds nothing to do.


def unchanged(point: Point) -> Point:
    return point


def _chain(first: PointMap, second: PointMap) -> PointMap:
    return lambda point: second(first(point))


def dualise(problem: Problem) -> Step:
    return Step(problem.dual, Point.swapped, Point.swapped)


def on_columns(transform: Transform) -> Transform:
    """The same transform for columns: they are the rows of the dual problem."""

    def mirrored(problem: Problem) -> Step | None:
        step = dualise(problem).then(transform)
        return None if step.problem is problem.dual else step.then(dualise)

    return mirrored


def spread(values: Vector, entries: Mask | Indices, size: int) -> Vector:
    """A vector with these values at these entries, and 0 elsewhere."""
    full = np.zeros(size)
    full[entries] = values
    return full


def keep_rows(problem: Problem, kept: Mask) -> Step | None:
    """Leave out rows that restrict nothing, so that their multipliers are 0."""
    if kept.all():
        return None
    reduced = problem.changed(A=problem.A[kept], b=problem.b[kept], rows=problem.rows[kept])
    return Step(
        reduced,
        lambda point: point._replace(y=spread(point.y, kept, kept.size)),
        lambda point: point._replace(y=point.y[kept]),
    )


def probe(size: int) -> Vector:
    """Fixed numbers with no pattern: rows that give one product with them are almost surely equal."""
    return 1 + np.modf(1e4 * np.sqrt(np.arange(size) + np.pi))[0]
