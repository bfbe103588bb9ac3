"""How far a point is from being optimal.

With r = A x + b and s = c - A'y, a point is optimal when r, x, y and s lie in their cones and r'y + x's = 0.
"""

import math
from dataclasses import dataclass

import numpy as np

from socpcli.base.vectors import largest, norm
from socpcli.cones import FREE
from socpcli.formats.model import Vector
from socpcli.linalg._products import skew_product
from socpcli.problem import Point, Problem
from socpcli.solver.result import Errors

DEEPEST_CANCELLATION = 1e-4  # Of c'x by the constant; a gap measured against less would be rounding.


@dataclass(frozen=True)
class Accuracy:
    """`uncertainty` is how far the objective may move when the point is made feasible and the gap is closed.

    `drift` is the same on the scale of the gap. `violation` is the point's distance from feasibility.
    """

    objective: float
    dual_objective: float
    errors: Errors
    uncertainty: float
    drift: float
    violation: float
    e_xy: float

    @property
    def worst(self) -> float:
        figures = (*self.errors, self.drift)
        return max(figures) if math.isfinite(sum(figures)) else math.inf


def slacks(problem: Problem, point: Point) -> Vector:
    """(s, r), which lies in the dual of `problem.cones` when the point is feasible."""
    out = point.tau * np.concatenate([problem.c, problem.b])
    skew_product(problem.A.indptr, problem.A.indices, problem.A.data, np.concatenate(point[:2]), out)
    return out


def terms(problem: Problem, point: Point) -> Vector:
    """For each entry of (s, r), the sum of the sizes of the terms that make it up."""
    A = problem.absolute_A
    products = np.concatenate([A.T @ abs(point.y), A @ abs(point.x)])
    return products + point.tau * abs(np.concatenate([problem.c, problem.b]))


def measure(problem: Problem, point: Point, excused: float = 0.0) -> Accuracy:
    """A violation does not count as far as a change of each number by the share `excused` would mend it."""
    u, v = np.concatenate(point[:2]), slacks(problem, point)
    cones = problem.cones
    off_u = cones.violation(cones.relaxed(u, excused * abs(u)) if excused else u)
    off_v = cones.dual.violation(cones.dual.relaxed(v, excused * terms(problem, point)) if excused else v)
    x, y, _ = point
    s, r, _ = problem.split(v)
    off_x, off_y, _ = problem.split(off_u)
    off_s, off_r, _ = problem.split(off_v)
    distances = [norm(off) for off in (off_r, off_x, off_y, off_s)]
    primal = float(problem.c @ x)
    dual = -float(problem.b @ y)
    size = abs(primal) + abs(dual)
    errors = Errors(
        math.hypot(*distances[:2]) / (1 + problem.largest_b),
        math.hypot(*distances[2:]) / (1 + problem.largest_c),
        abs(primal - dual) / (1 + size),
    )
    # Violations times large multipliers can cancel the gap, and a constant can cancel the objective.
    uncertainty = largest(np.array([off_r @ y + off_x @ s, off_s @ x + off_y @ r, primal - dual]))
    with_constant = (abs(problem.objective(primal)) + abs(problem.objective(dual))) / abs(problem.unit)
    drift = uncertainty / (1 + min(size, max(with_constant, DEEPEST_CANCELLATION * size)))
    return Accuracy(
        objective=problem.objective(primal),
        dual_objective=problem.objective(dual),
        errors=errors,
        uncertainty=uncertainty * abs(problem.unit),
        drift=drift,
        violation=sum(distances),
        e_xy=float(sum(distances) + abs(r @ y + x @ (s * (problem.variables.kinds != FREE)))),
    )
