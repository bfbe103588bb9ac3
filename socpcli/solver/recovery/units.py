"""Other units after a stall. No scaling of the data can foresee a solution of 1e12, but the last point shows it."""

import numpy as np

from socpcli.base.types import Point
from socpcli.base.vectors import largest
from socpcli.check import PointCheck
from socpcli.check.tolerances import VANISHING
from socpcli.presolve import Chain
from socpcli.presolve.scaling import Rescaling, Units
from socpcli.presolve.shears import shear_for
from socpcli.problem import Problem
from socpcli.problem.slacks import terms

NOTABLE = 2.0**4


def around(scaled: Chain, point: Point) -> Chain | None:
    """The chain continued to units that suit this point of its problem. None if its own do."""
    point = point._replace(x=np.nan_to_num(point.x), y=np.nan_to_num(point.y))
    sheared = Chain(scaled.problem).then(lambda problem: shear_for(problem, point.stacked()))
    rescaling = Rescaling(sheared.problem, _units_around(sheared.problem, sheared.forward(point)))
    factors = np.append(rescaling.to_x, rescaling.to_y)
    if not (sheared.links or largest(np.maximum(factors, 1 / factors)) >= NOTABLE):
        return None
    return scaled.followed_by(sheared).followed_by(rescaling)


def by_terms(scaled: Chain, check: PointCheck) -> Chain:
    """The chain continued to units in which every entry and term of the less feasible side of the point is near 1."""
    problem = scaled.problem
    cones = problem.cones
    is_primal = not check.feasible_sides[0]
    is_own = (np.arange(cones.size) < problem.c.size) == is_primal
    sizes = np.where(is_own, cones.extent(check.u), cones.dual.extent(terms(problem, check.point)))
    logs = np.log2(sizes.clip(min=VANISHING * largest(sizes))) * np.where(is_own, 1, -1)
    logs = cones.whole_log_scaling(cones.nearest_log_scaling(logs, np.ones(cones.size)))
    columns, rows, _ = problem.split(np.exp2(logs))
    other = largest(columns * problem.c if is_primal else rows * problem.b)
    factor = float(np.exp2(-np.rint(np.log2(other or 1))))
    return scaled.followed_by(
        Rescaling(problem, Units(columns, rows, *((1.0, factor) if is_primal else (factor, 1.0))))
    )


def _units_around(problem: Problem, point: Point) -> Units:
    """Those in which no entry of u = (x, y), and no term of its slack, is much above 1, and some product of the two is
    near 1. Entries that can meet this with their present unit keep it."""
    cones = problem.cones
    sizes = cones.extent(point.stacked())
    of_slacks = cones.dual.extent(terms(problem, point))
    level = largest(sizes * of_slacks) or 1.0
    wanted = np.clip(np.sqrt(level), sizes, level / of_slacks) / np.sqrt(level)
    logs = cones.whole_log_scaling(cones.nearest_log_scaling(np.log2(wanted).clip(-200, 200), np.ones(cones.size)))
    columns, rows, _ = problem.split(np.exp2(logs))
    root = float(np.exp2(-np.rint(np.log2(level) / 2)))
    return Units(columns, rows, root, root)
