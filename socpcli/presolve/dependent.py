"""Equalities that others imply, or nearly. As columns: free variables that others can stand in for.

A nearly dependent set, such as the powers in a polynomial fit, has a huge solution that a small residual does not
reveal: a point far from optimal would pass the accuracy check. Orthonormal combinations of the set have no such flaw.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular

from socpcli.base.matrix import Matrix
from socpcli.base.types import Indices, Point, where
from socpcli.linalg.products import accurate_product
from socpcli.presolve._search import peel
from socpcli.presolve.reduction import Chain, DroppedRows, Reduction
from socpcli.problem import Problem

LARGEST_CORE = 40_000  # Entries of the dense matrix. Past it the KKT system's regularisation is cheaper,
FEW_ROWS, DENSE = 200, 0.25  # unless the rows are this few and this full: their QR then costs about one iteration.
DEPENDENT = 1e-13  # Rounding in a combination of some hundred unit rows.
NEARLY_DEPENDENT = 1e-5  # The KKT system sees the square of this, which its regularisation would drown.
CLIFF = 1e-6  # From one pivot to the next.


def separate_equalities(
    problem: Problem, stop_at_cliff: bool = False, drop: bool = True, dependent: float = DEPENDENT
) -> Reduction | None:
    """Drop or orthogonalise them by a pivoted QR factorisation, on data that is scaled already.

    An equality that contradicts the others is left for the method, which turns it into a certificate.
    So is, with `stop_at_cliff`, one that others imply up to its printed digits: it says nothing new.
    """
    if np.count_nonzero(problem.rows.is_zero) < 2:
        return None
    rows = where(peel(problem.A, problem.without_soft(problem.rows.is_zero), 100 * NEARLY_DEPENDENT))
    if rows.size < 2:
        return None
    core = problem.A.take(rows) if rows.size < problem.b.size else problem.A
    is_dense = rows.size <= FEW_ROWS and core.nnz >= DENSE * rows.size * core.shape[1]
    if is_dense and _are_apart(core.toarray()):
        return None
    columns = where(np.bincount(core.indices))
    is_dense = rows.size <= FEW_ROWS and core.nnz >= DENSE * rows.size * columns.size
    if not is_dense and rows.size * columns.size > LARGEST_CORE:
        return None
    dense = core.take(np.arange(rows.size), columns).toarray()
    if _are_apart(dense):
        return None

    lengths = np.exp2(np.rint(np.log2(np.linalg.norm(dense, axis=1))))
    R, order, *_ = lapack.dgeqp3(dense.T / lengths)
    rows = rows[order - 1]
    lengths = lengths[order - 1]
    pivots = abs(np.diagonal(R))
    # Pivots that fall gradually are real even a little below rounding's usual reach.
    cliffs = where(pivots[1:] < CLIFF * pivots[:-1]) + 1
    cliffs = cliffs[stop_at_cliff | (pivots[cliffs] <= dependent)]
    rank = int(cliffs.min(initial=np.count_nonzero(pivots > dependent / 10)))
    inverse = solve_triangular(R[:rank, :rank], np.eye(rank), check_finite=False)

    weights = inverse @ R[:rank, rank:]
    b = problem.b[rows] / lengths
    is_implied = np.linalg.norm(np.triu(R[rank : rows.size, rank:]), axis=0) <= dependent
    agrees = abs(b[rank:] - b[:rank] @ weights) <= dependent * abs(b).max() * (1 + abs(weights).sum(axis=0))
    dropped = np.zeros(problem.b.size, bool)
    dropped[rows[rank:][is_implied & agrees]] = drop
    chain = Chain(problem)
    if pivots[rank - 1] <= NEARLY_DEPENDENT:
        chain = chain.followed_by(CombinedRows(problem, rows[:rank], columns, inverse.T / lengths[:rank]))
    if dropped.any():
        chain = chain.followed_by(DroppedRows(chain.problem, dropped))
    return chain if chain.links else None


def _are_apart(rows: np.ndarray) -> bool:
    """A pivoted Cholesky factorisation of their products tells this far sooner than a QR."""
    products = rows @ rows.T
    inverse_lengths = products.diagonal() ** -0.5
    products *= inverse_lengths[:, None] * inverse_lengths
    return bool(lapack.dpstrf(products, tol=NEARLY_DEPENDENT**2)[2] == len(rows))


class CombinedRows(Reduction):
    """Some equalities, whose entries lie in `columns`, become the combinations T of them. T is lower triangular."""

    def __init__(self, original: Problem, rows: Indices, columns: Indices, T: np.ndarray) -> None:
        self.rows = rows
        self.T = T
        combined = accurate_product(T, np.column_stack([original.A.take(rows, columns).toarray(), original.b[rows]]))
        b = original.b.copy()
        b[rows] = combined[:, -1]
        self.of_b = float(np.exp2(-np.rint(np.log2(max(abs(b[rows]).max(), 1)))))  # Keeps the largest near 1.
        is_other = np.ones(b.size)
        is_other[rows] = 0
        places = rows.repeat(columns.size), np.tile(columns, rows.size)
        A = sparse.diags_array(is_other) @ original.A.scipy()
        A += sparse.csr_array((combined[:, :-1].ravel(), places), A.shape)
        self.problem = original.changed(
            A=Matrix.from_scipy(A),
            b=self.of_b * b,
            unit=original.unit / self.of_b,
            P=original.P and original.P.with_values(original.P.data / self.of_b),
            D=original.D and original.D.with_values(original.D.data * self.of_b),
        )

    def postsolve(self, point: Point) -> Point:
        y = point.y.copy()
        y[self.rows] = accurate_product(self.T.T, y[self.rows, None])[:, 0]
        return Point(point.x / self.of_b, y, point.tau)

    def forward(self, point: Point) -> Point:
        y = point.y.copy()
        y[self.rows] = solve_triangular(self.T.T, y[self.rows], check_finite=False)
        return Point(point.x * self.of_b, y, point.tau)
