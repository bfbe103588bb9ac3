"""Rows that restrict nothing. As columns: variables fixed at 0, and those that no row needs."""

import numpy as np

from socpcli.cones import FREE, NONNEGATIVE
from socpcli.presolve.step import Step, keep_rows
from socpcli.problem import Problem


def drop_free_rows(problem: Problem) -> Step | None:
    return keep_rows(problem, problem.rows.kinds != FREE)


def drop_idle_rows(problem: Problem) -> Step | None:
    """Drop constant rows that hold, and bounds that a variable's sign implies.

    A constant row that fails is left for the method, which turns it into a certificate.
    """
    A, b, rows = problem.A, problem.b, problem.rows
    lengths = np.diff(A.indptr)
    idle = lengths == 0
    if idle.any():
        idle = rows.throughout_block(idle & (rows.violation(b) == 0))
    bounds = np.flatnonzero((lengths == 1) & (rows.kinds == NONNEGATIVE) & (b >= 0))
    entries = A.indptr[bounds]
    idle[bounds] = (A.data[entries] > 0) & (problem.variables.kinds[A.indices[entries]] == NONNEGATIVE)
    return keep_rows(problem, ~idle & (rows.kinds != FREE))
