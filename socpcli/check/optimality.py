"""How far a point is from being optimal.

With r = A x + b and s = P x + c - A'y, the point is optimal when x, r, y and s lie in their cones, and the objective
p = x'Px/2 + c'x equals the dual objective d = -x'Px/2 - b'y. Below, u = (x, y) and v = (s, r). The violation of a
vector is the vector less its projection onto its cones.
"""

import math

import numpy as np

from socpcli.base.status import Errors
from socpcli.base.types import Point, Vector, cached
from socpcli.base.vectors import dot, dots, largest, norms
from socpcli.check.feasibility import feasible_sides, is_feasible_to_round_off
from socpcli.check.tolerances import CANCELLATION, EPSILON, VANISHING
from socpcli.problem import Problem
from socpcli.problem.slacks import quadratic_terms, slacks, terms


def objective_scale(objective: float, terms: float) -> float:
    """What an error in an objective is compared with, where the absolute values of its terms add up to `terms`."""
    return abs(objective) + min(1.0, CANCELLATION * terms)


class PointCheck:
    """The figures of a point. It is optimal when `error`, the largest of them, is within the tolerance.

    Objectives are in the user's terms. Each figure past the `errors` is worked out when it is first asked for.
    """

    def __init__(self, problem: Problem, point: Point) -> None:
        self.problem = problem
        self.point = point
        self.u = point.stacked()
        self.v = slacks(problem, point)
        self.violation_of_u = problem.cones.violation(self.u)
        self.violation_of_v = problem.cones.dual.violation(self.v)

        n = problem.c.size
        cx, by = dots(problem.constants, self.u, n)
        half = 0.0
        self.largest_cost = problem.largest_c
        if problem.P:
            Px = problem.P @ point.x
            half = dot(point.x, Px) / 2
            self.largest_cost = max(self.largest_cost, largest(Px))
        p, d = cx + half, -by - half
        self.objective = problem.objective(p)
        self.dual_objective = problem.objective(d)
        self.gap = abs(problem.unit * (p - d))

        of_x, of_y = norms(self.violation_of_u, n)
        of_s, of_r = norms(self.violation_of_v, n)
        self.total_violation = of_x + of_y + of_s + of_r
        self.errors = Errors(
            math.hypot(of_r, of_x) / (1 + problem.largest_b),
            math.hypot(of_y, of_s) / (1 + self.largest_cost),
            abs(p - d) / (1 + abs(p) + abs(d)),
        )

    @cached
    def error(self) -> float:
        figures = (*self.errors, self.backward_error, self.objective_error)
        return math.inf if math.isnan(sum(figures)) else max(figures)

    @cached
    def normwise_error(self) -> float:
        """The largest of the `errors` and of the objective's error beside 1. It tells a method how far it has to go."""
        scale = (
            abs(self.problem.unit)
            + abs(self.objective - self.problem.offset)
            + abs(self.dual_objective - self.problem.offset)
        )
        figures = (*self.errors, self.objective_bound / scale)
        return math.inf if math.isnan(sum(figures)) else max(figures)

    @cached
    def backward_error(self) -> float:
        """The largest violation of any constraint, relative to its own terms plus its norm.

        A side whose data are 0 has no size to be measured by, and 0 solves it.
        """
        if not self.total_violation:
            return 0.0
        of_u, of_v = self._norms
        cones = self.problem.cones
        of_u = cones.backward_errors(self.violation_of_u, abs(self.u) + of_u)
        of_v = cones.backward_errors(self.violation_of_v, self._terms + of_v)
        n = self.problem.c.size
        of_x = 0.0 if self.problem.is_homogeneous else max(largest(of_u[:n]), largest(of_v[n:]))
        of_y = max(largest(of_u[n:]), largest(of_v[:n])) if self.problem.has_objective else 0.0
        return max(of_x, of_y)

    @cached
    def feasible_sides(self) -> tuple[bool, bool]:
        """Whether x, and whether y, is feasible to round-off. Terms that vanish count as large as their norm."""
        if not self.total_violation:
            return True, True
        sizes = (
            np.where(own < VANISHING * norm, norm, own) for own, norm in zip((abs(self.u), self._terms), self._norms)
        )
        of_x, of_y = feasible_sides(self.problem, self.u, self.v, *sizes)
        return of_x or self.problem.is_homogeneous, of_y or not self.problem.has_objective

    @cached
    def objective_error(self) -> float:
        """`objective_bound`, relative to the objective."""
        if not self.problem.has_objective or (self.problem.is_homogeneous and not self.point.x.any()):
            return 0.0
        if not self.objective_terms:  # Nothing is small beside 0.
            return 0.0 if is_feasible_to_round_off(self.problem, self.point) else math.inf
        return self.objective_bound / self.objective_scale

    @cached
    def objective_bound(self) -> float:
        """How far the objective may be from the optimum, to first order: the gap, each violation times its multiplier,
        and the rounding of the objective itself."""
        cones = self.problem.cones
        by_violations = 0.0
        if self.total_violation:
            for violation, sizes, multipliers in (
                (self.violation_of_u, abs(self.u), self.v),
                (self.violation_of_v, self._terms, self.u),
            ):
                by_violations += cones.block_products(
                    violation * (cones.backward_errors(violation, sizes) > 4 * EPSILON), multipliers
                )
        return self.gap + abs(self.problem.unit) * by_violations + EPSILON / 2 * self.objective_terms

    @cached
    def objective_scale(self) -> float:
        return objective_scale(self.objective, self.objective_terms)

    @cached
    def objective_terms(self) -> float:
        """The sum of the absolute values of all the terms of p and d."""
        problem = self.problem
        sizes = dot(abs(problem.constants), abs(self.u))
        if problem.P:
            sizes += dot(quadratic_terms(problem.P, self.point.x), abs(self.point.x))
        return abs(problem.unit) * sizes + abs(problem.offset)

    @property
    def may_be_zero(self) -> bool:
        return abs(self.objective) <= 10 * self.objective_bound

    @property
    def e_xy(self) -> float:
        """Ito and Hayashi's measure: the four violations, plus the complementarity without the free variables."""
        is_counted: Vector = np.concatenate((~self.problem.variables.is_free, np.ones(self.problem.b.size)))
        return self.total_violation + abs(dot(self.u * is_counted, self.v))

    @cached
    def _terms(self) -> Vector:
        return terms(self.problem, self.point)

    @cached
    def _norms(self) -> tuple[Vector, Vector]:
        """For each entry of u and of v, how large it could be: |x| for a variable and |A_i| |x| for row i, by their
        largest entries (Arioli, Demmel and Duff, 1989). x counts as no less than |b| / |A|; and likewise for y."""
        problem = self.problem
        n = problem.c.size
        of_lines = problem.A.largest_entries(np.ones(self.u.size))
        of_A = largest(of_lines) or math.inf
        of_P: Vector = problem.P.largest_entries(np.ones(2 * n))[:n] if problem.P else np.zeros(n)
        least = problem.largest_b / of_A or problem.largest_c / (largest(of_P) or math.inf)
        of_x = max(largest(self.point.x), least)
        of_y = max(largest(self.point.y), self.largest_cost / of_A)
        of_u = np.repeat((of_x, of_y), (n, problem.b.size))
        return of_u, np.concatenate((of_y * of_lines[:n] + of_x * of_P, of_x * of_lines[n:]))
