"""Equalities that others imply. As columns: free variables that others can stand in for."""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from socpcli.cones import ZERO, Indices
from socpcli.presolve.step import Step, keep_rows
from socpcli.problem import Problem

LARGEST_CORE = 40_000  # Entries of the dense matrix. Past it the KKT system's regularisation is cheaper.
PEELINGS = 3
DEPENDENT = 1e-13  # Rounding in a combination of some hundred unit rows.


def drop_dependent_equalities(problem: Problem) -> Step | None:
    """Find them by a pivoted QR factorisation, on data that is scaled already.

    An equality that contradicts the others is left for the method, which turns it into a certificate.
    """
    rows = _core(problem)
    if rows.size < 2:
        return None
    core = problem.A[rows]
    columns = np.flatnonzero(np.bincount(core.indices))
    if rows.size * columns.size > LARGEST_CORE:
        return None
    dense = core[:, columns].toarray()
    lengths = np.linalg.norm(dense, axis=1)
    R, order, *_ = lapack.dgeqp3(dense.T / lengths)
    rank, order = np.count_nonzero(abs(np.diagonal(R)) > DEPENDENT), order - 1
    if rank == rows.size:
        return None
    weights = solve_triangular(R[:rank, :rank], R[:rank, rank:], check_finite=False)
    b = (problem.b[rows] / lengths)[order]
    agrees = abs(b[rank:] - b[:rank] @ weights) <= DEPENDENT * abs(b).max() * (1 + abs(weights).sum(axis=0))
    kept = np.ones(problem.b.size, bool)
    kept[rows[order[rank:][agrees]]] = False
    return keep_rows(problem, kept)


def _core(problem: Problem) -> Indices:
    """The equalities that could be dependent: one with a variable to itself cannot be."""
    rows = np.flatnonzero((problem.rows.kinds == ZERO) & (np.diff(problem.A.indptr) > 0))
    if np.diff(problem.A.indptr)[rows].sum() > 2 * LARGEST_CORE or rows.size**2 > 25 * LARGEST_CORE:
        return rows[:0]
    for _ in range(PEELINGS if rows.size > 1 else 0):
        core = problem.A[rows]
        is_private = np.bincount(core.indices)[core.indices] == 1
        rows = rows[~np.logical_or.reduceat(is_private, core.indptr[:-1])]
        if rows.size in (0, core.shape[0]):
            break
    return rows
