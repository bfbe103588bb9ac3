"""The views of a problem that some methods want: a linear objective, all rows equalities, or all variables free."""

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.types import Point, where
from socpcli.cones import Cones
from socpcli.formats.quadratic.convexity import square_root
from socpcli.formats.quadratic.lifting import with_epigraph
from socpcli.presolve.reduction import Reduction, on_columns
from socpcli.problem import Problem


def conic_form(problem: Problem) -> Reduction | None:
    """With P = F'F, a new variable t stands for x'Px/2 in the objective, and (t, 1, F x) lies in a rotated cone."""
    return Epigraph(problem, square_root(problem.P.scipy())) if problem.P else None


class Epigraph(Reduction):
    def __init__(self, original: Problem, F: sparse.csr_array) -> None:
        self.original = original
        self.F = F
        A, b, cone = with_epigraph(original.A.scipy(), original.b, F)
        self.problem = original.changed(
            c=np.append(original.c, 1.0),
            A=Matrix.from_scipy(A),
            b=b,
            variables=original.variables + Cones.free(1),
            rows=original.rows + Cones.from_list(cone),
            P=None,
        )

    def postsolve(self, point: Point) -> Point:
        return Point(point.x[:-1], point.y[: self.original.b.size], point.tau)

    def forward(self, point: Point) -> Point:
        root = self.F @ point.x
        t = root @ root / 2
        return Point(np.append(point.x, t), np.concatenate((point.y, (1.0, t), -root)), point.tau)


def equality_form(problem: Problem) -> Reduction | None:
    """Give every row that is not an equality a slack variable in the row's cone."""
    return None if problem.rows.is_zero.all() else Slacks(problem)


inequality_form = on_columns(equality_form)  # Every cone of variables becomes a cone of rows.


class Slacks(Reduction):
    def __init__(self, original: Problem) -> None:
        self.original = original
        self.rows = where(~original.rows.is_zero)
        count = self.rows.size
        slacks = sparse.csr_array((-np.ones(count), (self.rows, np.arange(count))), (original.b.size, count))
        self.problem = original.changed(
            c=np.append(original.c, np.zeros(count)),
            A=Matrix.from_scipy(sparse.hstack([original.A.scipy(), slacks], format="csr")),
            variables=original.variables + original.rows[self.rows],
            rows=Cones.zero(original.b.size),
        )

    def postsolve(self, point: Point) -> Point:
        return point._replace(x=point.x[: self.original.c.size])

    def forward(self, point: Point) -> Point:
        values = self.original.A @ point.x + point.tau * self.original.b
        return point._replace(x=np.append(point.x, values[self.rows]))
