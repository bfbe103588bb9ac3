"""Rows in other coordinates: where a cone's entries would cancel, and where a small cone is linear."""

import numpy as np

from socpcli.base.matrix import Matrix
from socpcli.base.types import Point
from socpcli.cones.coordinates import Coordinates, as_linear, with_constant_first, without_cancellation
from socpcli.presolve.reduction import Reduction, probe
from socpcli.problem import Problem


def avoid_cancellation(problem: Problem) -> Reduction | None:
    """Rewrite each cone that has two rows with the same entries, signs apart."""
    A = problem.A
    coordinates = without_cancellation(problem.rows, lambda: A.with_values(abs(A.data)) @ probe(problem.c.size))
    return NewCoordinates(problem, coordinates) if coordinates else None


def linearise_rows(problem: Problem) -> Reduction | None:
    coordinates = as_linear(problem.rows)
    return NewCoordinates(problem, coordinates) if coordinates else None


def put_constants_first(problem: Problem) -> Reduction | None:
    coordinates = with_constant_first(problem.rows, problem.A.lengths == 0)
    return NewCoordinates(problem, coordinates) if coordinates else None


class NewCoordinates(Reduction):
    """The rows become T (A x + b)."""

    def __init__(self, original: Problem, coordinates: Coordinates, earlier: "NewCoordinates | None" = None) -> None:
        self.original = original
        self.coordinates = coordinates
        self.T: Matrix = earlier.T if earlier else Matrix.from_scipy(coordinates.T)
        A = earlier.problem.A if earlier else Matrix.from_scipy(coordinates.T @ original.A.scipy())
        D = original.D and Matrix.from_scipy(coordinates.T @ original.D.scipy() @ coordinates.T.T)
        self.problem = original.changed(A=A, b=self.T @ original.b, rows=coordinates.cones, D=D)

    def postsolve(self, point: Point) -> Point:
        return Point(point.x, self.T.transposed_product(point.y), point.tau)

    def forward(self, point: Point) -> Point:
        square_lengths = self.T.with_values(self.T.data**2) @ np.ones(point.y.size)
        return Point(point.x, self.T @ point.y / square_lengths, point.tau)

    def update(self, original: Problem) -> Reduction | None:
        return NewCoordinates(original, self.coordinates, self) if original.A is self.original.A else None
