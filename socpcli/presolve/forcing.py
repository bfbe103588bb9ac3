"""Rows that leave their variables no choice. As columns: variables that help everywhere and cost nothing."""

import numpy as np

from socpcli.cones import NONNEGATIVE, ZERO
from socpcli.presolve.step import Step, spread, unchanged
from socpcli.problem import Point, Problem


def drop_forcing_rows(problem: Problem) -> Step | None:
    """A sum of nonnegative terms that must be 0, or at most 0, fixes each at 0 and leaves no interior."""
    A, kinds, (m, n) = problem.A, problem.rows.kinds, problem.A.shape
    rows = np.flatnonzero((problem.b == 0) & ((kinds == ZERO) | (kinds == NONNEGATIVE)) & (np.diff(A.indptr) > 0))
    signed = problem.variables.kinds == NONNEGATIVE
    rows = rows[signed[A.indices[A.indptr[rows]]]]
    if not rows.size:
        return None
    block = A[rows]
    agreement = np.add.reduceat(np.sign(block.data) * signed[block.indices], block.indptr[:-1]) / np.diff(block.indptr)
    forcing = (agreement == -1) | ((agreement == 1) & (kinds[rows] == ZERO))
    if not forcing.any():
        return None
    rows, block, signs = rows[forcing], block[forcing], -agreement[forcing]
    kept, unforced = np.ones(m, bool), np.ones(n, bool)
    kept[rows] = unforced[block.indices] = False
    rest, c = A[kept], problem.c

    def undo(point: Point) -> Point:
        # Each row's multiplier grows until the reduced costs of all its variables are nonnegative.
        shortfalls = (rest.T @ point.y - point.tau * c)[block.indices] / abs(block.data)
        y = spread(point.y, kept, m)
        y[rows] = signs * np.maximum(np.maximum.reduceat(shortfalls, block.indptr[:-1]), 0)
        return Point(spread(point.x, unforced, n), y, point.tau)

    reduced = problem.changed(
        c=c[unforced],
        A=rest[:, unforced],
        b=problem.b[kept],
        variables=problem.variables[unforced],
        rows=problem.rows[kept],
    )
    return Step(reduced, undo, lambda point: Point(point.x[unforced], point.y[kept], point.tau))


def answer_homogeneous(problem: Problem) -> Step | None:
    """With b = 0, x = 0 is optimal as soon as any y is feasible, and there is no size to measure another x by."""
    if problem.b.any():
        return None
    return Step(problem, lambda point: point._replace(x=point.x * (not point.tau)), unchanged)
