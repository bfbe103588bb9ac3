"""New variables z, with x = T z."""

from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.types import Point, Vector
from socpcli.cones import Cones
from socpcli.presolve.reduction import Reduction
from socpcli.presolve.singletons import CANCELLED
from socpcli.problem import Problem


def product(A: sparse.csr_array, T: sparse.sparray) -> Matrix:
    """Without what is left of the terms that cancel."""
    matrix = A @ T
    return Matrix.from_scipy(matrix.multiply(abs(matrix) > CANCELLED * (abs(A) @ abs(T))).tocsr())


def without_cancelled(sums: Vector, terms: Vector) -> Vector:
    return sums * (abs(sums) > CANCELLED * terms)


class MappedVariables(Reduction):
    """The multipliers stay as they are. Without the `inverse` of T there is no way forward."""

    def __init__(
        self, original: Problem, T: sparse.sparray, variables: Cones, inverse: sparse.sparray | None = None
    ) -> None:
        self.T = T = sparse.csr_array(T)
        self.inverse = inverse
        self.problem = original.changed(
            c=without_cancelled(original.c @ T, abs(original.c) @ abs(T)),
            A=product(original.A.scipy(), T),
            variables=variables,
            P=original.P and Matrix.from_scipy(T.T @ original.P.scipy() @ T),
        )

    def postsolve(self, point: Point) -> Point:
        return point._replace(x=self.T @ point.x)

    def forward(self, point: Point) -> Point:
        assert self.inverse is not None
        return point._replace(x=self.inverse @ point.x)
