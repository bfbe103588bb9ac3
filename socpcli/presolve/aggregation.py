"""Variables that an equality defines, as modelling layers leave them: copies, constants and slacks."""

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Mask, Point, Vector, spread, where
from socpcli.presolve.linear_maps import product, without_cancelled
from socpcli.presolve.reduction import Reduction
from socpcli.problem import Problem


def aggregate(problem: Problem, protected: Mask) -> "Aggregation | None":
    """Substitute for those whose equality is short, or that stand in one other row at most, so that A cannot grow.

    All variables must be free, and the objective linear.
    """
    A = problem.A
    rows = np.arange(A.shape[0]).repeat(A.lengths)
    columns = A.indices
    counts = A.dual.lengths[columns]
    is_short = A.lengths[rows] <= 2
    is_in_cone = np.bincount(columns, ~problem.rows.is_linear[rows], A.shape[1]) > 0
    is_slack = (counts <= 2) & ~is_in_cone[columns]  # A long row in a cone would make each of its cuts long.
    entries = where(problem.rows.is_zero[rows] & ~protected[columns] & (A.data != 0) & (is_short | is_slack))
    entries = entries[np.argsort(counts[entries], kind="stable")]
    for owners in (rows, columns):
        entries = entries[np.sort(np.unique(owners[entries], return_index=True)[1])]
    # A definition may use no variable that is itself defined. Of two that clash, the earlier stays.
    clashes = A.scipy()[rows[entries]][:, columns[entries]].tocoo()
    entries = np.delete(entries, np.maximum(clashes.row, clashes.col)[clashes.row != clashes.col])
    return Aggregation(problem, rows[entries], columns[entries], A.data[entries]) if entries.size else None


class Aggregation(Reduction):
    """x = shift + T z, where z is the variables that are kept. The equalities' multipliers are not recovered."""

    def __init__(self, original: Problem, rows: Indices, columns: Indices, pivots: Vector) -> None:
        m, n = original.A.shape
        A = original.A.scipy()
        self.original = original
        self.rows = np.delete(np.arange(m), rows)
        self.kept = np.delete(np.arange(n), columns)
        solved = sparse.csr_array((-1 / pivots, (columns, np.arange(rows.size))), (n, rows.size))
        self.T = (sparse.eye_array(n, format="csr") + solved @ A[rows])[:, self.kept]
        self.shift = solved @ original.b[rows]
        rest = A[self.rows]
        b = original.b[self.rows]
        self.problem = original.changed(
            c=without_cancelled(original.c @ self.T, abs(original.c) @ abs(self.T)),
            A=product(rest, self.T),
            b=without_cancelled(b + rest @ self.shift, abs(b) + abs(rest) @ abs(self.shift)),
            variables=original.variables[self.kept],
            rows=original.rows[self.rows],
            offset=original.objective(original.c @ self.shift),
        )

    def postsolve(self, point: Point) -> Point:
        x = point.tau * self.shift + self.T @ point.x
        return Point(x, spread(point.y, self.rows, self.original.b.size), point.tau)

    def forward(self, point: Point) -> Point:
        return Point(point.x[self.kept], point.y[self.rows], point.tau)
