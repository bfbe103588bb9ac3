"""How far a point is from being optimal.

With r = A x + b and s = c - A'y, a point is optimal when r, x, y and s lie in their cones and r'y + x's = 0.
"""

import math
from typing import NamedTuple

from socpcli.base.status import Errors
from socpcli.base.types import Point, Vector
from socpcli.base.vectors import dot, norm
from socpcli.problem.problem import Problem

DEEPEST_CANCELLATION = 1e-4  # Of c'x by the constant; a gap measured against less would be rounding.


class Accuracy(NamedTuple):
    """`uncertainty` is how far the objective may move when the point is made feasible and the gap is closed.

    `worst` is the largest of the errors and the drift, which is that uncertainty on the scale of the gap.
    `violation` is the point's distance from feasibility.
    """

    objective: float
    dual_objective: float
    errors: Errors
    uncertainty: float
    worst: float
    violation: float
    e_xy: float


def slacks(problem: Problem, point: Point) -> Vector:
    """(s, r), which lies in the dual of `problem.cones` when the point is feasible."""
    return problem.A.add_skew(point.stacked(), point.tau * problem.constants)


def terms(problem: Problem, point: Point) -> Vector:
    """For each entry of (s, r), the sum of the sizes of the terms that make it up."""
    return problem.A.term_sizes(point.stacked()) + point.tau * abs(problem.constants)


def measure(problem: Problem, point: Point, excused: float = 0.0) -> Accuracy:
    """A violation does not count as far as a change of each number by the share `excused` would mend it."""
    cones = problem.cones
    n = problem.c.size
    u = point.stacked()
    v = problem.A.add_skew(u, problem.constants.copy())
    off_u = cones.violation(cones.relaxed(u, excused * abs(u)) if excused else u)
    off_v = cones.dual.violation(cones.dual.relaxed(v, excused * terms(problem, point)) if excused else v)
    x, y, _ = point
    s, r = v[:n], v[n:]
    off_x, off_y = off_u[:n], off_u[n:]
    off_s, off_r = off_v[:n], off_v[n:]
    distances = norm(off_r), norm(off_x), norm(off_y), norm(off_s)
    primal = dot(problem.c, x)
    dual = -dot(problem.b, y)
    size = abs(primal) + abs(dual)
    errors = Errors(
        math.hypot(*distances[:2]) / (1 + problem.largest_b),
        math.hypot(*distances[2:]) / (1 + problem.largest_c),
        abs(primal - dual) / (1 + size),
    )
    # Violations times large multipliers can cancel the gap, and a constant can cancel the objective.
    moves = abs(dot(off_r, y) + dot(off_x, s)), abs(dot(off_s, x) + dot(off_y, r)), abs(primal - dual)
    objective = problem.objective(primal)
    dual_objective = problem.objective(dual)
    with_constant = (abs(objective) + abs(dual_objective)) / abs(problem.unit)
    drift = max(moves) / (1 + min(size, max(with_constant, DEEPEST_CANCELLATION * size)))
    worst = max(*errors, drift) if math.isfinite(sum(errors) + sum(moves)) else math.inf
    s[problem.variables.is_free] = 0
    complementarity = dot(r, y) + dot(x, s)
    violation = sum(distances)
    uncertainty = max(moves) * abs(problem.unit)
    return Accuracy(objective, dual_objective, errors, uncertainty, worst, violation, violation + abs(complementarity))
