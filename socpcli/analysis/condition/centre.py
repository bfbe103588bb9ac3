"""Pena's lower bound: the analytic centre of a side, and the shortest axis of an ellipsoid around it.

The barrier's unit ellipsoid at any interior point lies inside the feasible set. Its image under (z, r) -> M z - r
is the ellipsoid of N = M H_z^-1 M' + H_r^-1, and no perturbation shorter than its shortest axis can do harm.
Cai and Freund print H for H^-1 in their M_D, which is the second term here; that would not be a bound.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from socpcli.analysis.condition.side import Feasibility
from socpcli.analysis.deadline import Deadline
from socpcli.base.types import Vector
from socpcli.base.vectors import norm
from socpcli.cones import LARGEST_DENSE_BLOCK, Scaling
from socpcli.kkt import KKTSystem, Regularisation
from socpcli.linalg.lanczos import largest_eigenpairs

MOST_STEPS = 200
CENTRED = 8  # Newton steps that would fit before the boundary. The bound holds off centre too.
STEP_FRACTION = 0.9  # A short step goes only half way to the boundary, or the next would be shorter still.
LIGHTENING = 3
REFINEMENTS, ACCURATE, USELESS = 3, 1e-4, 0.05  # The last two are a correction's size beside the solution's.
NULL_SHIFT, NULL_ITERATIONS = 1e-14, 5
CONVERGED = 1e-4


@dataclass(frozen=True)
class CentringStep:
    u: Vector
    v: Vector
    is_centre: bool


class Barrier:
    """The Newton system of the barrier of `side.in_ball`."""

    def __init__(self, side: Feasibility, kkt: KKTSystem, regularisation: Regularisation, deadline: Deadline) -> None:
        self.side = side
        self.kkt = kkt
        self.regularisation = regularisation
        self.deadline = deadline
        self.problem = side.in_ball
        self.n = self.problem.c.size
        self.ball = slice(-self.n - 1, None)
        self.degree = self.problem.cones.degree - 2

    def solve(self, W: Scaling, rhs: Vector) -> Vector | None:
        """None if refinement shows that rounding has taken the solution."""
        self.deadline.check()
        z = self.kkt.solve(rhs.copy())
        for _ in range(REFINEMENTS):
            image = W.apply(self.problem.A.add_skew(W.apply(z), np.zeros(z.size)), transpose=True)
            correction = self.kkt.solve(rhs - self.kkt.in_cone * z - image)
            z += correction
            if (change := norm(correction) / max(norm(z), 1e-300)) < ACCURATE:
                break
        return z if change < USELESS else None

    def first_point(self) -> CentringStep:
        centre = self.problem.cones.centre()
        size = 1 / math.sqrt(2 * self.degree)
        scale = np.repeat([size, 1 / size], [self.n, centre.size - self.n])
        u = scale * centre
        v = centre / scale
        u[self.ball] = self.degree * centre[self.ball]
        v[self.ball] = centre[self.ball]
        return CentringStep(u, v, False)

    def approach_centre(self, at: CentringStep) -> Iterator[CentringStep]:
        """Primal-dual Newton steps to the central point for mu = 1. Without an interior, y grows along a witness.

        The ball's barrier is weighted like all the others together. That only shortens the centre, as the rest is
        homogeneous, and keeps the steps from being cut short at the ball's surface. Other large cones
        start heavy for the same reason, and are lightened as the steps succeed.
        """
        u = at.u
        v = at.v
        cones = self.problem.cones
        weights = np.maximum(cones.block_sizes / LARGEST_DENSE_BLOCK, 1)[cones.block_of_entry]
        for _ in range(MOST_STEPS):
            if (W := cones.scaling(u, v)) is None:
                return
            self.kkt.factor(W, self.regularisation)
            dsum = W.corrector(np.zeros(u.size), 1.0)
            weights[self.ball] = self.degree
            dsum += (weights - 1) * (dsum + W.point)
            residual = self.problem.A.add_skew(u, self.problem.constants - v)
            if (du := self.solve(W, dsum - W.apply(residual, transpose=True))) is None:
                return
            longest = W.longest_step(du, dsum)
            step = min(1.0, longest * (STEP_FRACTION if longest > 0.5 else 0.5))
            u = u + step * W.apply(du)
            v = v + step * W.apply((dsum - du) * self.kkt.in_cone, inverse=True, transpose=True)
            yield CentringStep(u, v, bool(longest > CENTRED and (weights[: self.ball.start] == 1).all()))
            weights = np.maximum(weights / LIGHTENING, 1) if step == 1 else weights

    def flattest_direction(self, at: CentringStep) -> Vector | None:
        """Inverse iteration with the regularised N. Where N itself is singular, this finds its null vector."""
        if (W := self.problem.cones.scaling(at.u, at.v)) is None:
            return None
        self.kkt.factor(W, Regularisation(NULL_SHIFT, NULL_SHIFT))
        y = at.u[self.n :] + np.random.default_rng(0).normal(size=self.problem.b.size)
        for _ in range(NULL_ITERATIONS):
            rhs = np.concatenate([np.zeros(self.n), y[: self.side.binding.size], np.zeros(self.n + 1)])
            y = W.apply(self.kkt.solve(W.apply(rhs, transpose=True)))[self.n :]
            y /= norm(y)
        return self.side.from_ball(y)

    def shortest_axes(self, centre: CentringStep, count: int) -> tuple[float, list[Vector]]:
        """The lower bound, and the directions of the shortest axes; 0 and none if rounding hides them."""
        side = self.side
        cones = self.problem.cones
        n = self.n
        primal = np.append(centre.u[:n], centre.v[n:])
        primal *= math.sqrt(self.degree / (self.degree + 2)) / norm(primal[:n])  # The unweighted centre's length.
        primal[self.ball] = np.append(1, primal[:n])
        dual = cones.inverse(primal)
        # The Nesterov-Todd scaling of a point and its inverse is the root of the barrier's inverse Hessian.
        if (W := cones.scaling(np.append(primal[:n], dual[n:]), np.append(dual[:n], primal[n:]))) is None:
            return 0.0, []
        self.kkt.factor(W, self.regularisation)

        def inverse_of_N(w: Vector) -> Vector | None:
            z = self.solve(W, W.apply(np.append(np.zeros(n), side.to_ball(w)), transpose=True))
            return None if z is None else side.from_ball(W.apply(z)[n:])

        largest, uncertainty, directions = largest_eigenpairs(inverse_of_N, ~side.rows.is_free, CONVERGED, count)
        if not largest > 0:
            return 0.0, []
        # The centre misses its equations by a little, which moves the ellipsoid off the origin.
        miss = (self.problem.A @ primal[:n] + self.problem.b - primal[n:])[: side.binding.size]
        miss = side.from_ball(miss) / side.row_factors**2
        image = inverse_of_N(miss) if miss.any() else miss
        offset = 1.0 if image is None else math.sqrt(abs(miss @ image))
        return max(1 - offset - 10 * CONVERGED, 0) / math.sqrt(largest + uncertainty), directions
