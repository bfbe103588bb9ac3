"""Rows that leave their variables no choice. As columns: variables that help everywhere and cost nothing."""

import numpy as np

from socpcli.base.types import Indices, Point, Vector, spread, where
from socpcli.presolve._search import one_sided_rows
from socpcli.presolve.reduction import Reduction
from socpcli.problem.problem import Problem, principal


def drop_forcing_rows(problem: Problem) -> Reduction | None:
    """A sum of nonnegative terms that must be 0, or at most 0, fixes each at 0 and leaves no interior."""
    rows = problem.rows
    if not np.count_nonzero(problem.variables.is_nonnegative):
        return None
    candidates = problem.without_soft((problem.b == 0) & rows.is_linear)
    signs = one_sided_rows(problem.A, candidates, problem.variables.is_nonnegative)
    forcing = where(np.where(rows.is_zero, signs != 0, rows.is_nonnegative & (signs < 0)))
    return ForcingRows(problem, forcing, signs[forcing]) if forcing.size else None


class ForcingRows(Reduction):
    def __init__(self, original: Problem, rows: Indices, signs: Vector) -> None:
        m, n = original.A.shape
        self.original = original
        self.rows = rows
        self.signs = signs
        self.block = original.A.take(rows)
        self.kept = np.delete(np.arange(m), rows)
        self.unforced = np.delete(np.arange(n), self.block.indices)
        self.problem = original.changed(
            c=original.c[self.unforced],
            A=original.A.take(self.kept, self.unforced),
            b=original.b[self.kept],
            variables=original.variables[self.unforced],
            rows=original.rows[self.kept],
            P=principal(original.P, self.unforced),
            D=principal(original.D, self.kept),
        )

    def postsolve(self, point: Point) -> Point:
        """Each row's multiplier grows until the reduced costs of all its variables are nonnegative."""
        m, n = self.original.A.shape
        x = spread(point.x, self.unforced, n)
        y = spread(point.y, self.kept, m)
        reduced_costs = self.original.reduced_costs(Point(x, y, point.tau))
        shortfalls = -reduced_costs[self.block.indices] / abs(self.block.data)
        y[self.rows] = -self.signs * np.maximum(np.maximum.reduceat(shortfalls, self.block.indptr[:-1]), 0)
        return Point(x, y, point.tau)

    def forward(self, point: Point) -> Point:
        return Point(point.x[self.unforced], point.y[self.kept], point.tau)


def answer_homogeneous(problem: Problem) -> Reduction | None:
    """With b = 0, x = 0 is optimal as soon as any y is feasible, and there is no size to measure another x by."""
    return None if problem.largest_b or problem.P or problem.D else Homogeneous(problem.changed())


class Homogeneous(Reduction):
    def postsolve(self, point: Point) -> Point:
        return Point(0 * point.x, point.y, point.tau) if point.tau else point
