"""Newton's method on the optimality conditions: the last digits of any method's answer, and warm starts.

For u = (x, y) and its slack v = (c - A'y, A x + b), optimality says that u is the projection of z = u - v onto
the cones. The projection is smooth almost everywhere, and its linearisation has the KKT system's pattern.
"""

import math
from collections.abc import Iterator

import numpy as np

from socpcli.base.vectors import norm
from socpcli.cones import Scaling
from socpcli.formats.model import Vector
from socpcli.kkt.system import KKTSystem, Regularisation
from socpcli.problem import Point, Problem

CONVERGED = 1e-14  # Of the relative residual: a few roundings.
DIVERGED = 1e6  # Times the least residual so far.
# The damping falls with the residual, as Levenberg and Marquardt's does. That keeps convergence quadratic,
# and keeps steps short along a face of optima. Below the floor, rounding in the factors would outgrow it.
DAMPING, LEAST_DAMPING, MOST_DAMPING = 1e-2, 1e-11, 1e-3
# A step that multiplies the residual so, under so little damping, was lost to rounding: it is retaken with more.
BLOWN_UP, FRAGILE = 1e5, 1e-7
SHARP_STEPS, SETBACKS = 12, 2  # A setback fails to halve the residual; the active set needs one or two to settle.
FAST = 1e-3  # After a step that leaves no more of the residual than this, its factors serve for the next.
# The smoothed run starts with the corners rounded over SMOOTHING times the residual. It sharpens them by
# SHARPENING a step, as long as they stay CAUTION times the square residual of the smoothed equations.
SMOOTHED_STEPS, PATIENCE, SMOOTHING, SHARPENING, CAUTION = 60, 8, 3.0, 0.2, 100.0
RAY_SHIFTS = (0.0, 1e-6, 1e-3)


def sharpened(problem: Problem, kkt: KKTSystem, ray: Point) -> Iterator[Point]:
    """Ever more exact rays. With b = 0 and c = 0 the optimality conditions are those of a ray, but for its gain.

    A ray on an edge of the set of rays is degenerate. Started a little way inside the cones, the steps end on a face.
    """
    homogeneous = problem.changed(c=0 * problem.c, b=0 * problem.b)
    u = np.concatenate(ray[:2])
    is_side = np.repeat([ray.x.any(), ray.y.any()], [ray.x.size, ray.y.size])
    for shift in RAY_SHIFTS:
        newton = Newton(homogeneous, kkt)
        for _ in newton.run(problem.split(u + shift * is_side * problem.cones.centre()), persist=False):
            pass
        if newton.best:
            yield newton.best._replace(tau=0.0)


class Newton:
    """Runs from starts on one problem. After each, `best` is its best point, or None if that is the start."""

    def __init__(self, problem: Problem, kkt: KKTSystem) -> None:
        self.problem, self.cones, self.q = problem, kkt.cones, np.concatenate([problem.c, problem.b])
        self.kkt = kkt
        self.best: Point | None = None
        self.least, self.floor = math.inf, LEAST_DAMPING

    def run(self, start: Point, persist: bool) -> Iterator[None]:
        """Take steps, pausing after each. Without strict complementarity only the smoothed run gets far."""
        self.best, self.least = None, math.inf
        yield from self._sharp(np.concatenate(start[:2]), SETBACKS if persist else 1)
        if persist and self.least > 100 * CONVERGED:
            yield from self._smoothed(np.concatenate((self.best or start)[:2]))

    def _sharp(self, u: Vector, setbacks: int) -> Iterator[None]:
        W, damping, best = None, MOST_DAMPING, u
        for _ in range(SHARP_STEPS):
            least = self.least
            z, inside, error = self._assess(u)
            if error > BLOWN_UP * least and damping < FRAGILE:
                self.floor, W, u = 100 * damping, None, best
                z, inside, error = self._assess(u)
            else:
                setbacks -= not error < least / 2
                best = u if error < least else best
            if setbacks < 0 or not CONVERGED < error < DIVERGED * least or least < 10 * CONVERGED:
                return
            if W is None or error > FAST * least:
                damping = min(max(DAMPING * error, self.floor), MOST_DAMPING)
                W = self._linearise(z, self._mean_square(inside - u), damping)
            u = self._step(W, inside, inside - z)
            yield

    def _smoothed(self, u: Vector) -> Iterator[None]:
        mu, idle, record = math.inf, 0, math.inf
        for _ in range(SMOOTHED_STEPS):
            z, inside, error = self._assess(u)
            mu = SMOOTHING**2 * self._mean_square(inside - u) if mu == math.inf else mu
            record, idle = (mu, 0) if mu < record / 2 else (record, idle + 1)
            if idle > PATIENCE or not CONVERGED < error < DIVERGED * max(self.least, 1e-6) or mu < CONVERGED**2:
                return
            inside, slack = self.cones.central_pair(z, mu)
            share = min(1.0, max(SHARPENING, CAUTION * self._mean_square(inside - u) / mu))
            u, mu = self._step(self._linearise(z, mu, self.floor), inside, share * slack), share * mu
            yield

    def _assess(self, u: Vector) -> tuple[Vector, Vector, float]:
        """z, its projection, and the relative residual."""
        z = u - self.kkt.add_product(u, self.q.copy())
        inside = self.cones.project(z)
        error = norm(inside - u) / (1 + norm(z))
        if error < self.least:
            self.best, self.least = self.problem.split(u) if self.least < math.inf else None, error
        return z, inside, error

    def _mean_square(self, residual: Vector) -> float:
        return float(residual @ residual) / (self.cones.degree + 1)

    def _linearise(self, z: Vector, mu: float, damping: float) -> Scaling:
        W = Scaling.of_projection(self.cones, z, mu, damping)
        self.kkt.factor(W, Regularisation(damping))
        return W

    def _step(self, W: Scaling, u: Vector, v: Vector) -> Vector:
        """Move from the pair (u, v) along the linearised projection until v is the slack of u."""
        return u - W.apply(self.kkt.solve(W.apply(self.kkt.add_product(u, self.q - v), transpose=True)))
