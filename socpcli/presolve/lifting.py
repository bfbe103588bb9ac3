"""Cones of rows made small and sparse, so that few and short cuts describe them."""

import numpy as np
from scipy import sparse

from socpcli.base.types import Point, where
from socpcli.cones import Cones
from socpcli.cones.cuts import Lifting, idle_tails
from socpcli.presolve.reduction import DroppedRows, Reduction, enlarged, with_new_variables
from socpcli.problem import Problem

LONGEST = 4  # Entries in a cone's row. Each of its many cuts would repeat them.


def shorten_cones(problem: Problem) -> Reduction | None:
    idle = idle_tails(problem.rows, (problem.A.lengths == 0) & (problem.b == 0))
    return DroppedRows(problem, idle) if idle.any() else None


def name_long_rows(problem: Problem) -> Reduction | None:
    rows = where(~problem.rows.is_linear & (problem.A.lengths > LONGEST))
    return NamedRows(problem, rows) if rows.size else None


class NamedRows(Reduction):
    """A new variable stands for each of these rows, and a new equality defines it."""

    def __init__(self, original: Problem, rows: np.ndarray) -> None:
        m = original.b.size
        count = rows.size
        self.original = original
        self.rows = rows
        places = np.arange(m)
        places[rows] = m + np.arange(count)
        moved = sparse.csr_array((np.ones(m), (places, np.arange(m))), (m + count, m))
        names = sparse.csr_array(
            (np.repeat([1.0, -1.0], count), (np.append(rows, places[rows]), np.tile(np.arange(count), 2)))
        )
        self.problem = with_new_variables(
            original,
            moved @ original.A.scipy(),
            names,
            b=moved @ original.b,
            rows=original.rows + Cones.zero(count),
            D=enlarged(original.D, m + count),
        )

    def postsolve(self, point: Point) -> Point:
        return Point(point.x[: self.original.c.size], point.y[: self.original.b.size], point.tau)

    def forward(self, point: Point) -> Point:
        values = self.original.A @ point.x + point.tau * self.original.b
        return Point(np.append(point.x, values[self.rows]), np.append(point.y, point.y[self.rows]), point.tau)


def lift_cones(problem: Problem) -> Reduction | None:
    lifting = Lifting(problem.rows)
    return LiftedRows(problem, lifting) if lifting.count else None


class LiftedRows(Reduction):
    """The linear rows stay. The others become L (A x + b, p), for new variables p."""

    def __init__(self, original: Problem, lifting: Lifting) -> None:
        m = original.b.size
        self.original = original
        self.lifting = lifting
        self.linear = where(original.rows.is_linear)
        L = sparse.vstack([sparse.eye_array(m, m + lifting.count, format="csr")[self.linear], lifting.L], format="csr")
        self.L = L[:, :m]
        rows = original.rows[self.linear] + lifting.cones
        self.problem = with_new_variables(
            original, self.L @ original.A.scipy(), L[:, m:], b=self.L @ original.b, rows=rows
        )

    def postsolve(self, point: Point) -> Point:
        return Point(point.x[: self.original.c.size], self.L.T @ point.y, point.tau)

    def forward(self, point: Point) -> Point:
        values = self.original.A @ point.x + point.tau * self.original.b
        p = self.lifting.point(values)[values.size :]
        return Point(
            np.append(point.x, p), np.append(point.y[self.linear], self.lifting.multipliers(point.y)), point.tau
        )
