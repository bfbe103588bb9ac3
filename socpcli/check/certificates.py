"""Farkas certificates, and how far a ray is from being one.

y proves that no x is feasible if y and -A'y lie in the dual cones and b'y < 0. x is an improving ray if x and A x lie
in the cones, P x = 0 and c'x < 0. A ray that violates its cones by v for each unit of its objective, -b'y or -c'x,
excludes only the solutions shorter than 1 / v, and compound growth makes longer ones out of ordinary data. So a
certificate must be feasible to round-off. That test does not loosen as solutions grow.
"""

import math

import numpy as np

from socpcli.base.status import Status
from socpcli.base.types import Point, Vector, cached
from socpcli.base.vectors import dot, largest, norm
from socpcli.check.feasibility import is_feasible_to_round_off
from socpcli.check.tolerances import EPSILON, LEAST_OBJECTIVE, REDUCED, ROUND_OFF
from socpcli.problem import Problem
from socpcli.problem.slacks import quadratic_terms, slacks, terms

CLAIMS = (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE)


def ray_of(point: Point, claim: Status) -> Point:
    """The side of the point that bears on the claim, with a largest entry of 1."""
    x, y, _ = point
    if claim == Status.PRIMAL_INFEASIBLE:
        return Point(np.zeros(x.size), y / largest(y), 0.0)
    return Point(x / largest(x), np.zeros(y.size), 0.0)


class RayCheck:
    """The figures of a ray, of which either x or y is 0."""

    def __init__(self, problem: Problem, ray: Point) -> None:
        self.problem = problem
        self.ray = ray
        self.u = ray.stacked()
        self.objective = -dot(problem.constants, self.u)
        self.margin = self.objective / (dot(abs(problem.constants), abs(self.u)) or 1.0)

    def is_certificate(self, tol: float) -> bool:
        """The tolerance is the reduced one, since the rounding of A'y or A x alone can exceed the full one."""
        return self.error <= REDUCED * tol and self.is_feasible_to_round_off and self._has_real_objective

    @cached
    def excluded_size(self) -> float:
        """The ray proves that the other side has no solution shorter than this."""
        return self._excluded_size(slacks(self.problem, self.ray))

    @property
    def error(self) -> float:
        """The violation for each unit of the ray's objective. Tiny data is not held against it."""
        return self._error(self.excluded_size)

    @property
    def error_beyond_round_off(self) -> float:
        margins = ROUND_OFF * terms(self.problem, self.ray)
        return self._error(
            self._excluded_size(self.problem.cones.dual.relaxed(slacks(self.problem, self.ray), margins))
        )

    @property
    def is_feasible_to_round_off(self) -> bool:
        problem, x = self.problem, self.ray.x
        if not problem.P:
            return is_feasible_to_round_off(problem, self.ray)
        is_flat = (abs(problem.P @ x) <= ROUND_OFF * quadratic_terms(problem.P, x)).all()
        return bool(is_flat) and is_feasible_to_round_off(problem.changed(P=None), self.ray)

    @property
    def _has_real_objective(self) -> bool:
        """An entry that is lost in the round-off of every constraint could have any sign, and does not count."""
        problem = self.problem
        sizes = terms(problem, self.ray)
        shares = problem.A.largest_entries(np.where(self.u != 0, abs(self.u), 1 / np.where(sizes > 0, sizes, np.inf)))
        is_lost = (shares > 0) & (shares <= EPSILON)
        return dot(problem.constants, self.u * ~is_lost) < 0

    def _excluded_size(self, v: Vector) -> float:
        if not self.margin > LEAST_OBJECTIVE:
            return 0.0
        problem = self.problem
        violation = math.hypot(norm(problem.cones.violation(self.u)), norm(problem.cones.dual.violation(v)))
        if problem.P:
            violation = math.hypot(violation, norm(problem.P @ self.ray.x))
        return self.objective / violation if violation else math.inf

    def _error(self, excluded_size: float) -> float:
        data = self.problem.largest_b if self.ray.y.any() else self.problem.largest_c
        return min(1.0, data) / excluded_size if excluded_size > 0 else math.inf
