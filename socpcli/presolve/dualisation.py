"""A matrix constraint that is a matrix variable in disguise, as [X x; x' 1] is. As columns: the reverse.

Stated in d variables, it leaves a Schur complement of order d. As a variable under m rows, it leaves one of order m
(Lofberg, 2009). These reductions make each of its rows a single variable, which `singletons.py` then sees through.
"""

import numpy as np
from scipy import sparse

from socpcli.base.types import marked, where
from socpcli.kkt.elimination import Elimination
from socpcli.presolve.lifting import NamedRows
from socpcli.presolve.linear_maps import MappedVariables
from socpcli.presolve.reduction import Chain, Reduction
from socpcli.problem import Problem

SMALLEST_SIDE = 8  # Below it either form is quick.
LEAST_PIVOT = 1e-3  # Of its row's largest entry.


def isolate_entries(problem: Problem) -> Reduction | None:
    """Where most rows of a matrix have a free variable of their own, the row's value takes that variable's place.
    Each of the other rows gets a new variable, and an equality."""
    if not problem.rows.has_matrices:
        return None
    A = problem.A
    m, n = A.shape
    cones = problem.rows
    rows = np.arange(m).repeat(A.lengths)
    is_in_matrix = cones.is_in_matrix[rows]
    is_private = problem.variables.is_free & (np.bincount(A.indices[is_in_matrix], minlength=n) == 1)
    if 2 * np.count_nonzero(is_private) <= SMALLEST_SIDE**2 // 2:
        return None
    is_sizeable = abs(A.data) >= LEAST_PIVOT * A.largest_entries(np.ones(n + m))[n + rows]
    entries = where(is_in_matrix & is_private[A.indices] & is_sizeable)
    entries = entries[np.lexsort((A.dual.lengths[A.indices[entries]], rows[entries]))]
    entries = entries[np.diff(rows[entries], prepend=-1) != 0]
    has_pivot = marked(rows[entries], m)
    sizes = cones.block_sizes
    is_chosen = ((2 * cones.block_sums(has_pivot) > sizes) & (2 * sizes > SMALLEST_SIDE**2))[cones.block_of_entry]
    is_chosen = cones.throughout_block(problem.without_soft(is_chosen))
    if not (entries := entries[is_chosen[rows[entries]]]).size:
        return None

    pivots = A.indices[entries]
    placed = sparse.csr_array((np.ones(pivots.size), (pivots, np.arange(pivots.size))), (n, pivots.size))
    identity = sparse.eye_array(n, format="csr")
    is_other = sparse.diags_array(1.0 * ~marked(pivots, n))
    defining = placed @ A.take(rows[entries]).scipy()
    divisors = np.ones(n)
    divisors[pivots] = A.data[entries]
    T = sparse.diags_array(1 / divisors) @ (identity - defining @ is_other)
    chain = Chain(problem).followed_by(MappedVariables(problem, T, problem.variables, is_other + defining))
    unnamed = where(is_chosen & ~has_pivot)
    return chain.followed_by(NamedRows(chain.problem, unnamed)) if unnamed.size else chain


def schur_work(problem: Problem) -> float:
    """What the blocks' cliques would cost to factor if they lay apart, up to a constant."""
    if not problem.cones.has_matrices:
        return 0.0
    return float((Elimination(problem.A, problem.P, problem.cones).counts.astype(float) ** 3).sum())
