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


def without_cancelled(sums: Vector, terms: Vector, cancelled: float = CANCELLED) -> Vector:
    return sums * (abs(sums) > cancelled * terms)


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


def sheared(
    problem: Problem, of_variables: sparse.csr_array | None, of_rows: sparse.csr_array | None, cancelled: float
) -> Problem:
    """The data for the variables z with x = (I + of_variables) z, and the rows (I - of_rows) (A x + b).

    An entry that is under the share `cancelled` of its terms becomes 0, or scaling would magnify its error.
    """
    if of_variables is None and of_rows is None:
        return problem
    m, n = problem.A.shape
    left, right = sparse.eye_array(m, format="csr"), sparse.eye_array(n, format="csr")
    left = left if of_rows is None else left - of_rows
    right = right if of_variables is None else right + of_variables

    def mapped(first: sparse.sparray, middle: Matrix, last: sparse.sparray) -> Matrix:
        matrix = first @ middle.scipy() @ last
        is_kept = abs(matrix) > cancelled * (abs(first) @ abs(middle.scipy()) @ abs(last))
        return Matrix.from_scipy(sparse.csr_array(matrix.multiply(is_kept)))

    return problem.changed(
        c=without_cancelled(problem.c @ right, abs(problem.c) @ abs(right), cancelled),
        A=mapped(left, problem.A, right),
        b=without_cancelled(left @ problem.b, abs(left) @ abs(problem.b), cancelled),
        P=problem.P and mapped(right.T, problem.P, right),
        D=problem.D and mapped(left, problem.D, left.T),
    )
