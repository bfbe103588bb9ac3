"""The views of a problem that some methods want: all rows equalities, or all variables free."""

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.types import Point, where
from socpcli.cones import Cones
from socpcli.presolve.reduction import Reduction, on_columns
from socpcli.problem import Problem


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
