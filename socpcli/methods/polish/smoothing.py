"""The smoothing Newton method, for starts that are rough and optima that are degenerate.

The projection's corners are rounded over sqrt(mu), and sharpened as fast as the point can follow (Burke and Xu, 1998;
Chen and Tseng, 2003). Unlike an interior-point method it may start, and step, outside the cones.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from socpcli.base.types import Point, Vector
from socpcli.base.vectors import dot, norm
from socpcli.kkt import Regularisation
from socpcli.methods.polish.equation import CONVERGED, Equation

# Measured on the DIMACS and CBLIB files, which take up to 75 steps from ALPN's first projection.
STEPS = 120
PATIENCE = 15  # Steps in which mu neither halves nor reaches a new height.
FIRST_SMOOTHING = 10.0  # mu over the mean square residual of the start.
NEAR, WIDE = 0.03, 0.3  # The deviations allowed after a full step, and after a shortened one.
CENTRED = 1e-6  # A deviation at which the point's infeasibility is below its gap.
SHARES = (1e-3, 0.01, 0.04, 0.1, 0.2, 0.4, 0.7)  # Of mu, that a full step may keep.
FAST = 0.05  # A share that shows superlinear convergence.
CAUTIOUS = 0.4  # The share that a shortened step aims at.
LENGTHS = tuple(0.5**k for k in range(10))
SHORT = 0.3  # After a shorter step than this toward a distant path, mu is raised.
DAMPING, REGULARISATION = 1e-14, Regularisation(1e-10)


class Trial(NamedTuple):
    """`deviation` is the mean square residual of the smoothed equation at u, over mu."""

    u: Vector
    mu: float
    deviation: float


def trial(equation: Equation, u: Vector, mu: float) -> Trial:
    smoothed, _ = equation.cones.central_pair(equation.z(u), mu)
    return Trial(u, mu, equation.mean_square(norm(smoothed - u)) / mu)


def smoothing_steps(equation: Equation, u: Vector, tol: float) -> Iterator[Point | None]:
    """Pause after each step, with its point once the gap on the path is within `tol`.

    Off the path, infeasibility is of the order of sqrt(mu). So from there on, centring gains more than sharpening.
    """
    problem = equation.problem
    at = equation.residual(u)
    mu = lowest = highest = FIRST_SMOOTHING * equation.mean_square(at.size)
    is_fast = False
    idle_steps = 0
    for _ in range(STEPS):
        if idle_steps > PATIENCE or not (CONVERGED**2 < mu < math.inf and at.error > CONVERGED):
            return
        gap = mu * equation.cones.degree / (1 + abs(dot(problem.c, at.u[: problem.c.size])))
        steps = Steps(equation, trial(equation, at.u, mu))
        if gap <= tol and not is_fast and steps.start.deviation > CENTRED:
            end = steps.shortened(share=1.0)
        else:
            end = steps.full() or steps.shortened(CAUTIOUS if steps.start.deviation <= NEAR else 1.0)
        is_fast = end.mu < FAST * mu
        at = equation.residual(end.u)
        mu = end.mu
        idle_steps += 1
        if not lowest / 2 <= mu <= highest:
            lowest = mu
            highest = max(highest, mu)
            idle_steps = 0
        yield problem.split(at.u) if not is_fast and min(gap, at.error) <= tol else None


class Steps:
    """Newton's steps from one point, for every share of mu that is to be kept. One factorisation gives them all."""

    def __init__(self, equation: Equation, start: Trial) -> None:
        self.equation = equation
        self.start = start
        z = equation.z(start.u)
        W = equation.cones.projection_scaling(z, start.mu, DAMPING)
        equation.kkt.factor(W, REGULARISATION)
        u, v = equation.cones.central_pair(z, start.mu)
        self.centring = equation.step(W, u, v, refine=True) - start.u
        self.sharpening = -equation.solve(W, v, refine=True)

    def _end(self, share: float, length: float) -> Trial:
        u = self.start.u + length * (self.centring + (1 - share) * self.sharpening)
        return trial(self.equation, u, self.start.mu * (1 - length * (1 - share)))

    def full(self) -> Trial | None:
        """The boldest that ends near the path."""
        ends = (self._end(share, 1.0) for share in SHARES)
        return next((end for end in ends if end.deviation <= NEAR), None)

    def shortened(self, share: float) -> Trial:
        """By backtracking. Where that gets nowhere the corners are too sharp, and are rounded again."""
        start = self.start
        for length in LENGTHS:
            end = self._end(share, length)
            if end.deviation < max(start.deviation, WIDE):
                is_stuck = length < SHORT and start.deviation > NEAR
                return trial(self.equation, end.u, 10 * start.mu) if is_stuck else end
        return trial(self.equation, start.u, 10 * start.mu)
