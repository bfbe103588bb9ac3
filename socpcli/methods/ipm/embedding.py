"""The homogeneous self-dual embedding (Ye, Todd and Mizuno, 1994; with P, Andersen and Ye, 1999).

With u = (x, y), its slack v = (s, r), q = (c, b) and the matrix Q = [P -A'; A 0], it asks for

    v = Q u + q tau,    kappa = -q'u - x'Px / tau,    u in K,  v in K*,  tau >= 0,  kappa >= 0.

Since u'Q u = x'Px, any solution has u'v + tau kappa = 0. One with tau > 0 is an optimum times tau; one with
kappa > 0 holds a certificate.
"""

from typing import NamedTuple

from socpcli.base.status import Errors
from socpcli.base.types import Point, Vector
from socpcli.base.vectors import dots, minus, norms
from socpcli.problem import Problem


class Iterate(NamedTuple):
    u: Vector
    v: Vector
    tau: float
    kappa: float


class Position:
    """An iterate, how it was reached, and how far it is from a solution. `residual` is Q u + q tau - v."""

    def __init__(self, problem: Problem, point: Iterate, iteration: int = 0, step_length: float = 0.0) -> None:
        u, v, tau, _ = point
        n = problem.c.size
        self.problem = problem
        self.point = point
        self.iteration = iteration
        self.step_length = step_length
        self.residual = problem.add_product(u, minus(tau, problem.constants, v))
        dual_residual, primal_residual = norms(self.residual, n)
        cx, by = dots(problem.constants, u, n)
        half = problem.curvature(u) / (2 * tau)
        self.primal = (cx + half) / tau
        self.dual = -(by + half) / tau
        self.errors = Errors(
            primal_residual / tau / (1 + problem.largest_b),
            dual_residual / tau / (1 + problem.largest_c),
            abs(self.primal - self.dual) / (1 + abs(self.primal) + abs(self.dual)),
        )

    def retreated(self, previous: Iterate, share: float) -> "Position":
        """After only this share of the step from `previous`."""
        point = Iterate(*(old + share * (new - old) for old, new in zip(previous, self.point)))  # type: ignore[operator]
        return Position(self.problem, point, self.iteration, share * self.step_length)

    def answer(self) -> Point:
        return self.problem.split(self.point.u / self.point.tau)
