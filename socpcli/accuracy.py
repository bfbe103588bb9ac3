"""The only judge of any method's answer.

With r = A x + b and s = c - A'y, a point is optimal when r, x, y and s lie in their cones and r'y + x's = 0.
"""

import math
from dataclasses import dataclass

import numpy as np

from formats.model import Vector
from socpcli.cones import FREE
from socpcli.linalg._products import skew_product
from socpcli.linalg.vectors import largest, norm
from socpcli.problem import Point, Problem
from socpcli.result import Errors, Status

LEAST_GAIN = 1e-12  # A gain this small beside the terms that make it up could be rounding in the data.
DEEPEST_CANCELLATION = 1e-4  # Of c'x by the constant; a gap measured against less would be rounding.


@dataclass(frozen=True)
class Accuracy:
    """`drift` is how far the objective may move, relative to its size, when the point is made feasible."""

    objective: float
    dual_objective: float
    errors: Errors
    drift: float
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


def measure(problem: Problem, point: Point) -> Accuracy:
    x, y, _ = point
    s, r, _ = problem.split(slacks(problem, point))
    off_r, off_x = problem.rows.violation(r), problem.variables.violation(x)
    off_y, off_s = problem.rows.dual.violation(y), problem.variables.dual.violation(s)
    distances = [norm(off) for off in (off_r, off_x, off_y, off_s)]
    primal, dual = float(problem.c @ x), -float(problem.b @ y)
    size = abs(primal) + abs(dual)
    errors = Errors(
        math.hypot(*distances[:2]) / (1 + problem.largest_b),
        math.hypot(*distances[2:]) / (1 + problem.largest_c),
        abs(primal - dual) / (1 + size),
    )
    # Violations times large multipliers can cancel the gap, and a constant can cancel the objective.
    drift = largest(np.array([off_r @ y + off_x @ s, off_s @ x + off_y @ r, primal - dual]))
    with_constant = (abs(problem.objective(primal)) + abs(problem.objective(dual))) / abs(problem.unit)
    drift /= 1 + min(size, max(with_constant, DEEPEST_CANCELLATION * size))
    e_xy = sum(distances) + abs(r @ y + x @ (s * (problem.variables.kinds != FREE)))
    return Accuracy(problem.objective(primal), problem.objective(dual), errors, float(drift), float(e_xy))


def certificate_error(problem: Problem, point: Point, claim: Status) -> float:
    """The violation of a Farkas ray for each unit that it gains; infinite if it gains nothing.

    y proves that no x is feasible if y and -A'y lie in the dual cones and b'y < 0.
    x is an improving ray if x and A x lie in the cones and c'x < 0.
    """
    if claim == Status.PRIMAL_INFEASIBLE:
        data, ray, cones = problem.b, point.y, (problem.rows.dual, problem.variables.dual)
    else:
        data, ray, cones = problem.c, point.x, (problem.variables, problem.rows)
    gain = -float(data @ ray)
    if not gain > LEAST_GAIN * (abs(data) @ abs(ray)):
        return math.inf
    image = -(problem.A.T @ ray) if claim == Status.PRIMAL_INFEASIBLE else problem.A @ ray
    violation = math.hypot(norm(cones[0].violation(ray)), norm(cones[1].violation(image)))
    error = violation * min(1.0, largest(data)) / gain
    return error if math.isfinite(error) else math.inf
