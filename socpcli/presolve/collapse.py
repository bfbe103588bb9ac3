"""Exponential and power cones with a steep entry that is 0, as a zero in the prior of a relative entropy is."""

import numpy as np

from socpcli.base.types import Mask, Point
from socpcli.cones.steep import collapsed, completed, steep_entries
from socpcli.presolve.reduction import Reduction
from socpcli.problem import Problem
from socpcli.problem.steepness import turned


def collapse_cones(problem: Problem) -> Reduction | None:
    """Such a cone has no interior, and a method would never reach the linear face that is left of it."""
    if problem.rows.is_symmetric:
        return None
    is_zero = problem.without_soft(steep_entries(problem.rows) & (problem.A.lengths == 0) & (problem.b == 0))
    return CollapsedCones(problem, is_zero) if is_zero.any() else None


class CollapsedCones(Reduction):
    def __init__(self, original: Problem, is_zero: Mask) -> None:
        self.original = original
        self.is_zero = is_zero
        self.signs, rows, _ = collapsed(original.rows, is_zero)
        self.problem = turned(original, np.ones(original.c.size), self.signs).changed(rows=rows)

    def postsolve(self, point: Point) -> Point:
        """The multiplier of a row that is 0 costs nothing, so it can be as large as the dual cone asks."""
        return point._replace(y=completed(self.original.rows.dual, self.signs * point.y, self.is_zero))

    def forward(self, point: Point) -> Point:
        return point._replace(y=self.signs * point.y * ~self.is_zero)
