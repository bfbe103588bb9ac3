"""Newton's method on the optimality conditions: the last digits of any method's answer, and warm starts.

For u = (x, y) and its slack v = (c - A'y, A x + b), optimality says that u is the projection of z = u - v onto
the cones. The projection is smooth almost everywhere (Qi and Sun, 1993), and its linearisation has the KKT system's
pattern.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from socpcli.base.types import Point, Vector
from socpcli.base.vectors import norm
from socpcli.cones import Scaling
from socpcli.kkt import KKTSystem, Regularisation
from socpcli.problem import Problem

CONVERGED = 1e-14  # Of the relative residual: a few roundings.
DIVERGED = 1e6  # Times the least residual so far.
# The damping falls with the residual, as Levenberg and Marquardt's does. That keeps convergence quadratic,
# and keeps steps short along a face of optima. On a degenerate problem, rounding in the factors outgrows a damping
# below the root of the rounding unit. So it goes lower only when steps at that floor are slow.
DAMPING, MOST_DAMPING, SAFE_DAMPING, LEAST_DAMPING = 1e-2, 1e-3, 1e-7, 1e-11
SLOW = 0.05  # Of the residual, left by one step.
BLOWN_UP = 1e3  # A step that multiplies the residual so, under unsafe damping, is retaken with more.
SEMISMOOTH_STEPS = 12
SLOW_STEPS = 2  # That may fail to halve the residual: the active set needs one or two to settle.
FAST = 1e-3  # After a step that leaves no more of the residual than this, its factors serve for the next.
# The smoothed run starts with the corners rounded over SMOOTHING times the residual. It sharpens them by
# SHARPENING a step, as long as they stay CAUTION times the square residual of the smoothed equations.
SMOOTHED_STEPS, PATIENCE, SMOOTHING, SHARPENING, CAUTION = 60, 8, 3.0, 0.2, 100.0
RAY_SHIFTS = (0.0, 1e-6, 1e-3)


class Residual(NamedTuple):
    """At u: z, its projection, the distance from u to that, and the same relative to z."""

    u: Vector
    z: Vector
    projection: Vector
    size: float
    error: float


class Newton:
    """A run from one start. `best` is its best point so far, or None while that is the start."""

    def __init__(self, problem: Problem, kkt: KKTSystem) -> None:
        self.problem = problem
        self.cones = problem.cones
        self.kkt = kkt
        self.best: Point | None = None
        self.least_error = math.inf
        self.least_damping = SAFE_DAMPING
        self.has_blown_up = False

    def run(self, start: Point, persist: bool) -> Iterator[None]:
        """Take steps, pausing after each. Without strict complementarity only the smoothed run gets far."""
        yield from self._semismooth(start.stacked(), SLOW_STEPS if persist else 1)
        if persist and self.least_error > 100 * CONVERGED:
            yield from self._smoothed((self.best or start).stacked())

    def _semismooth(self, u: Vector, slow_steps: int) -> Iterator[None]:
        W = None
        damping = MOST_DAMPING
        for _ in range(SEMISMOOTH_STEPS):
            least = self.least_error
            at = self._residual(u)
            if at.error > BLOWN_UP * least and damping < SAFE_DAMPING and self.best:
                self.least_damping = 100 * damping
                self.has_blown_up = True
                W = None
                at = self._residual(self.best.stacked())
            elif SLOW * least < at.error < least and damping == self.least_damping and not self.has_blown_up:
                self.least_damping = max(damping / 100, LEAST_DAMPING)
                slow_steps -= damping == LEAST_DAMPING
            elif not at.error < least / 2:
                slow_steps -= 1
            if slow_steps < 0 or not CONVERGED < at.error < DIVERGED * least or least < 10 * CONVERGED:
                return
            if W is None or at.error > FAST * least:
                damping = min(max(DAMPING * at.error, self.least_damping), MOST_DAMPING)
                W = self._linearise(at.z, self._mean_square(at.size), damping)
            u = self._step(W, at.projection, at.projection - at.z)
            yield

    def _smoothed(self, u: Vector) -> Iterator[None]:
        at = self._residual(u)
        mu = least_mu = SMOOTHING**2 * self._mean_square(at.size)
        idle_steps = 0
        for _ in range(SMOOTHED_STEPS):
            if idle_steps > PATIENCE or mu < CONVERGED**2:
                return
            if not CONVERGED < at.error < DIVERGED * max(self.least_error, 1e-6):
                return
            u, v = self.cones.central_pair(at.z, mu)
            share = min(1.0, max(SHARPENING, CAUTION * self._mean_square(norm(u - at.u)) / mu))
            at = self._residual(self._step(self._linearise(at.z, mu, self.least_damping), u, share * v))
            mu *= share
            idle_steps += 1
            if mu < least_mu / 2:
                least_mu = mu
                idle_steps = 0
            yield

    def _residual(self, u: Vector) -> Residual:
        z = u - self.problem.A.add_skew(u, self.problem.constants.copy())
        projection = self.cones.project(z)
        size = norm(projection - u)
        error = size / (1 + norm(z))
        if error < self.least_error:
            self.best = self.problem.split(u) if self.least_error < math.inf else None
            self.least_error = error
        return Residual(u, z, projection, size, error)

    def _mean_square(self, size: float) -> float:
        return size * size / (self.cones.degree + 1)

    def _linearise(self, z: Vector, mu: float, damping: float) -> Scaling:
        W = self.cones.projection_scaling(z, mu, damping)
        self.kkt.factor(W, Regularisation(damping))
        return W

    def _step(self, W: Scaling, u: Vector, v: Vector) -> Vector:
        """Move from the pair (u, v) along the linearised projection until v is the slack of u."""
        residual = self.problem.A.add_skew(u, self.problem.constants - v)
        return u - W.apply(self.kkt.solve(W.apply(residual, transpose=True)))


def sharpened(problem: Problem, kkt: KKTSystem, ray: Point) -> Iterator[Point]:
    """Ever more exact rays. With b = 0 and c = 0 the optimality conditions are those of a ray, but for its gain.

    A ray on an edge of the set of rays is degenerate. Started a little way inside the cones, the steps end on a face.
    """
    homogeneous = problem.changed(c=0 * problem.c, b=0 * problem.b)
    inward = np.repeat([ray.x.any(), ray.y.any()], [ray.x.size, ray.y.size]) * problem.cones.centre()
    for shift in RAY_SHIFTS:
        newton = Newton(homogeneous, kkt)
        for _ in newton.run(problem.split(ray.stacked() + shift * inward), persist=False):
            pass
        if newton.best:
            yield newton.best._replace(tau=0.0)
