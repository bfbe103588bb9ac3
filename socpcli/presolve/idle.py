"""Rows that restrict nothing. As columns: variables fixed at 0, and those that no row needs."""

from collections.abc import Callable

from numpy import count_nonzero

from socpcli.base.types import Mask, where
from socpcli.presolve.reduction import DroppedRows, Reduction
from socpcli.problem import Problem


def drop_free_rows(problem: Problem) -> Reduction | None:
    return _drop(problem, _free_rows)


def drop_idle_rows(problem: Problem) -> Reduction | None:
    """Drop free rows, constant rows that hold, and bounds that a variable's sign implies.

    A constant row that fails is left for the method, which turns it into a certificate.
    """
    return _drop(problem, _idle_rows)


def _drop(problem: Problem, select: Callable[[Problem], Mask]) -> Reduction | None:
    dropped = select(problem)
    return DroppedRows(problem, dropped, select) if count_nonzero(dropped) else None


def _free_rows(problem: Problem) -> Mask:
    return problem.rows.is_free


def _idle_rows(problem: Problem) -> Mask:
    A = problem.A
    rows = problem.rows
    idle = rows.is_free
    if A.has_row_of(0):
        is_constant = rows.throughout_block(A.lengths == 0)
        if count_nonzero(is_constant):
            idle = idle | rows.throughout_block(is_constant & (rows.violation(problem.b) == 0))
    if A.has_row_of(1) and count_nonzero(rows.is_nonnegative) and count_nonzero(problem.variables.is_nonnegative):
        bounds = where((A.lengths == 1) & rows.is_nonnegative & (problem.b >= 0))
        entries = A.indptr[bounds]
        idle = idle.copy()
        idle[bounds] |= (A.data[entries] > 0) & problem.variables.is_nonnegative[A.indices[entries]]
    return rows.is_free | rows.throughout_block(problem.without_soft(idle)) if problem.D else idle
