"""Optima that are 0 because every term of the objective is.

No point short of 0 itself can tell such an optimum from a tiny one, or from an infimum that is not attained. An
interior-point method leaves small entries where 0 is meant, so they are rounded.
"""

from collections.abc import Callable

import numpy as np

from socpcli.base.types import Mask, Point, Vector
from socpcli.check import PointCheck
from socpcli.check.feasibility import is_feasible_to_round_off
from socpcli.check.tolerances import REDUCED
from socpcli.problem import Problem

NEGLIGIBLE = (0.0, 1e-13, 1e-10, 1e-7, 1e-4, 1e-2)  # In scaled units. Under a p-th power, an entry is near a p-th root.


def in_objective(problem: Problem) -> Mask:
    """The variables that the objective holds."""
    return (problem.c != 0) | (problem.P.lengths > 0) if problem.P else problem.c != 0


def checked(problem: Problem, point: Point, tol: float, units: Callable[[], Vector] | None = None) -> PointCheck:
    """The check of the point, or else of the point rounded, if that shows an optimum of 0.

    `units` gives the factors that scale the stacked (x, y), unless the problem is scaled already.
    """
    if not problem.has_objective:
        point = point._replace(y=0 * point.y)
    elif problem.is_homogeneous:
        point = point._replace(x=0 * point.x)
    check = PointCheck(problem, point)
    if not (check.objective_error > tol and check.may_be_zero and check.errors.gap <= REDUCED * tol) or problem.offset:
        return check
    sizes = problem.split(abs(point.stacked()) / (units() if units else 1))
    x = rounded(problem, point.x, sizes.x)
    y = None if x is None else rounded(problem.dual, point.y, sizes.y)
    return check if x is None or y is None else PointCheck(problem, Point(x, y))


def rounded(problem: Problem, x: Vector, sizes: Vector) -> Vector | None:
    """x with 0 for its variables in the objective and for its least entries, if that is feasible to round-off."""
    constraints = problem.changed(c=0 * problem.c, P=None, D=None)
    tried = -1
    for level in NEGLIGIBLE:
        kept = (sizes > level) & ~in_objective(problem)
        if np.count_nonzero(kept) != tried:
            tried = int(np.count_nonzero(kept))
            if is_feasible_to_round_off(constraints, Point(x * kept, 0 * problem.b)):
                return x * kept
    return None
