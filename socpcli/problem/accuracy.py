"""How far a point is from being optimal.

With r = A x + b and s = P x + c - A'y, a point is optimal when r, x, y and s lie in their cones and r'y + x's = 0.
"""

import math
from typing import NamedTuple

from socpcli.base.matrix import Matrix
from socpcli.base.status import Errors
from socpcli.base.types import Point, Vector
from socpcli.base.vectors import dot, dots, largest, norms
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
    return problem.add_product(point.stacked(), point.tau * problem.constants)


def terms(problem: Problem, point: Point) -> Vector:
    """For each entry of (s, r), the sum of the sizes of the terms that make it up."""
    sizes = problem.A.term_sizes(point.stacked()) + point.tau * abs(problem.constants)
    if problem.P:
        sizes[: point.x.size] += curved_terms(problem.P, point.x)
    return sizes


def curved_terms(P: Matrix, x: Vector) -> Vector:
    return P.with_values(abs(P.data)) @ abs(x)


def measure(problem: Problem, point: Point, excused: float = 0.0) -> Accuracy:
    """A violation does not count as far as a change of each number by the share `excused` would mend it."""
    cones = problem.cones
    n = problem.c.size
    u = point.stacked()
    v = problem.add_product(u, problem.constants.copy())
    off_u = cones.violation(cones.relaxed(u, excused * abs(u)) if excused else u)
    off_v = cones.dual.violation(cones.dual.relaxed(v, excused * terms(problem, point)) if excused else v)
    of_x, of_y = norms(off_u, n)
    of_s, of_r = norms(off_v, n)
    primal, by = dots(problem.constants, u, n)
    dual = -by
    largest_cost = problem.largest_c
    if problem.P:
        Px = problem.P @ point.x
        half = dot(point.x, Px) / 2
        primal += half
        dual -= half
        largest_cost = max(largest_cost, largest(Px))
    size = abs(primal) + abs(dual)
    errors = Errors(
        math.hypot(of_r, of_x) / (1 + problem.largest_b),
        math.hypot(of_y, of_s) / (1 + largest_cost),
        abs(primal - dual) / (1 + size),
    )
    # Violations times large multipliers can cancel the gap, and a constant can cancel the objective.
    by_s, by_r = dots(off_v, u, n)
    by_x, by_y = dots(off_u, v, n)
    moves = abs(by_r + by_x), abs(by_s + by_y), abs(primal - dual)
    objective = problem.objective(primal)
    dual_objective = problem.objective(dual)
    with_constant = (abs(objective) + abs(dual_objective)) / abs(problem.unit)
    drift = max(moves) / (1 + min(size, max(with_constant, DEEPEST_CANCELLATION * size)))
    worst = max(*errors, drift) if math.isfinite(sum(errors) + sum(moves)) else math.inf
    v[:n][problem.variables.is_free] = 0
    violation = of_r + of_x + of_y + of_s
    uncertainty = max(moves) * abs(problem.unit)
    return Accuracy(objective, dual_objective, errors, uncertainty, worst, violation, violation + abs(dot(u, v)))
