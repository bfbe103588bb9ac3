"""Equalities that others imply, or nearly. As columns: free variables that others can stand in for.

A nearly dependent set, such as the powers in a polynomial fit, has a huge solution that a small residual does not
reveal: a point far from optimal would pass the accuracy check. Orthonormal combinations of the set have no such flaw.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular

from socpcli.base.vectors import accurate_product
from socpcli.cones import ZERO, Indices
from socpcli.presolve.step import Step, keep_rows, probe
from socpcli.problem import Point, Problem, compact

LARGEST_CORE = 40_000  # Entries of the dense matrix. Past it the KKT system's regularisation is cheaper,
FEW_ROWS, DENSE = 200, 0.25  # unless the rows are this few and this full: their QR then costs about one iteration.
PEELINGS = 3
DEPENDENT = 1e-14  # Rounding in a combination of some hundred unit rows.
NEARLY_DEPENDENT = 1e-5  # The KKT system sees the square of this, which its regularisation would drown.
CLIFF = 1e-6  # From one pivot to the next.


def separate_equalities(problem: Problem, stop_at_cliff: bool = False, drop: bool = True) -> Step | None:
    """Drop or orthogonalise them by a pivoted QR factorisation, on data that is scaled already.

    An equality that contradicts the others is left for the method, which turns it into a certificate.
    So is, with `stop_at_cliff`, one that others imply up to its printed digits: it says nothing new.
    """
    rows = _core(problem)
    if rows.size < 2:
        return None
    core = problem.A[rows] if rows.size < problem.b.size else problem.A
    columns = np.flatnonzero(np.bincount(core.indices))
    if rows.size * columns.size > LARGEST_CORE and not _is_worth_factoring(core, columns.size):
        return None
    dense = core[:, columns].toarray()
    lengths = np.exp2(np.rint(np.log2(np.linalg.norm(dense, axis=1))))
    R, order, *_ = lapack.dgeqp3(dense.T / lengths)
    order -= 1
    pivots = abs(np.diagonal(R))
    if pivots.size == rows.size and pivots[-1] > NEARLY_DEPENDENT:
        return None
    rows, lengths = rows[order], lengths[order]
    cliffs = np.flatnonzero(pivots[1:] < CLIFF * pivots[:-1]) + 1
    rank = int(np.count_nonzero(pivots > DEPENDENT))
    rank = min([rank, *cliffs[stop_at_cliff | (pivots[cliffs] <= 10 * DEPENDENT)]])
    inverse = solve_triangular(R[:rank, :rank], np.eye(rank), check_finite=False)

    weights = inverse @ R[:rank, rank:]
    b = problem.b[rows] / lengths
    is_implied = np.linalg.norm(np.triu(R[rank : rows.size, rank:]), axis=0) <= 10 * DEPENDENT
    agrees = abs(b[rank:] - b[:rank] @ weights) <= 10 * DEPENDENT * abs(b).max() * (1 + abs(weights).sum(axis=0))
    kept = np.ones(problem.b.size, bool)
    kept[rows[rank:][is_implied & agrees]] = not drop
    if pivots[rank - 1] > NEARLY_DEPENDENT:
        return keep_rows(problem, kept)
    step = _combine(problem, rows[:rank], inverse.T / lengths[:rank], columns)
    return step.then(lambda combined: keep_rows(combined, kept))


def _combine(problem: Problem, rows: Indices, T: np.ndarray, columns: Indices) -> Step:
    """Replace these equalities by the combinations T of them, which is lower triangular."""
    combined = accurate_product(T, np.column_stack([problem.A[rows][:, columns].toarray(), problem.b[rows]]))
    # Powers of two keep the largest constant near 1, as scaling left it.
    of_b = np.exp2(-np.rint(np.log2(max(abs(combined[:, -1]).max(), 1))))
    others = np.ones(problem.b.size)
    others[rows] = 0
    places = np.repeat(rows, columns.size), np.tile(columns, rows.size)
    A = sparse.diags_array(others) @ problem.A + sparse.csr_array((combined[:, :-1].ravel(), places), problem.A.shape)
    b = problem.b.copy()
    b[rows] = combined[:, -1]

    def undo(point: Point) -> Point:
        y = point.y.copy()
        y[rows] = accurate_product(T.T, y[rows, None])[:, 0]
        return Point(point.x / of_b, y, point.tau)

    def carry(point: Point) -> Point:
        y = point.y.copy()
        y[rows] = solve_triangular(T.T, y[rows], check_finite=False)
        return Point(point.x * of_b, y, point.tau)

    return Step(problem.changed(A=compact(A), b=of_b * b, unit=problem.unit / of_b), undo, carry)


def _is_worth_factoring(core: sparse.csr_array, width: int) -> bool:
    """Rows are no better apart than their sums over a few random groups of columns, and those are cheap to test."""
    height = core.shape[0]
    if height > FEW_ROWS or core.nnz < DENSE * height * width:
        return False
    groups = 2 * height + 20
    noise = probe(core.shape[1]) - 1
    grouping = (np.sign(noise * 1000 % 1 - 0.5), (noise * groups).astype(np.int32), np.arange(noise.size + 1))
    sketch = (core @ sparse.csr_array(grouping, (noise.size, groups))).toarray()
    sketch /= np.linalg.norm(sketch, axis=1, keepdims=True)
    return bool(lapack.dpstrf(sketch @ sketch.T, tol=NEARLY_DEPENDENT**2)[2] < height)


def _core(problem: Problem) -> Indices:
    """The equalities that could be dependent: one with a sizeable variable to itself cannot be."""
    lengths = np.diff(problem.A.indptr)
    rows = np.flatnonzero((problem.rows.kinds == ZERO) & (lengths > 0))
    if lengths[rows].sum() > 2 * LARGEST_CORE or rows.size**2 > 25 * LARGEST_CORE:
        return rows if rows.size <= FEW_ROWS else rows[:0]
    for _ in range(PEELINGS if rows.size > 1 else 0):
        core = problem.A[rows]
        is_private = (np.bincount(core.indices)[core.indices] == 1) & (abs(core.data) > 100 * NEARLY_DEPENDENT)
        rows = rows[~np.logical_or.reduceat(is_private, core.indptr[:-1])]
        if rows.size in (0, core.shape[0]):
            break
    return rows
