"""Optimality as one equation, and its linearisation.

For u = (x, y) and its slack v = (P x + c - A'y, A x + b), optimality says that u is the projection of z = u - v onto
the cones. The projection is smooth almost everywhere, and its linearisation has the KKT system's pattern.
"""

import math
from typing import NamedTuple

import numpy as np

from socpcli.base.types import Point, Vector
from socpcli.base.vectors import norm
from socpcli.cones import Scaling
from socpcli.kkt import KKTSystem
from socpcli.problem import Problem

CONVERGED = 1e-14  # Of the relative residual: a few roundings.


class Residual(NamedTuple):
    """At u: z, its projection, the distance from u to that, and the same relative to z."""

    u: Vector
    z: Vector
    projection: Vector
    size: float
    error: float


class Equation:
    """`best` is the point with the least residual so far, or None while that is the first."""

    def __init__(self, problem: Problem, kkt: KKTSystem) -> None:
        self.problem = problem
        self.cones = problem.cones
        self.kkt = kkt
        self.best: Point | None = None
        self.least_error = math.inf

    def z(self, u: Vector) -> Vector:
        return u - self.problem.add_product(u, self.problem.constants.copy())

    def residual(self, u: Vector) -> Residual:
        z = self.z(u)
        projection = self.cones.project(z)
        size = norm(projection - u)
        error = size / (1 + norm(z))
        if error < self.least_error:
            self.best = self.problem.split(u) if self.least_error < math.inf else None
            self.least_error = error
        return Residual(u, z, projection, size, error)

    def mean_square(self, size: float) -> float:
        return size * size / (self.cones.degree + 1)

    def step(self, W: Scaling, u: Vector, v: Vector, refine: bool = False) -> Vector:
        """Move from the pair (u, v) along the linearised projection until v is the slack of u."""
        return u - self.solve(W, self.problem.add_product(u, self.problem.constants - v), refine)

    def solve(self, W: Scaling, residual: Vector, refine: bool = False) -> Vector:
        """With the factors for W. A step of iterative refinement takes their regularisation back out."""
        rhs = W.apply(residual, transpose=True)
        if not refine:
            return W.apply(self.kkt.solve(rhs))
        scaled = self.kkt.solve(rhs.copy())
        image = self.problem.add_product(W.apply(scaled), np.zeros(rhs.size))
        rhs -= self.kkt.in_cone * scaled + W.apply(image, transpose=True)
        return W.apply(scaled + self.kkt.solve(rhs))
