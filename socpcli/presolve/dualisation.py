"""A matrix constraint that is a matrix variable in disguise, as [X x; x' 1] is. As columns: the reverse.

Stated in d variables, it leaves a Schur complement of order d. As a variable under m rows, it leaves one of order m
(Lofberg, 2009). These reductions make each of its rows a single variable, which `singletons.py` then sees through.
"""

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Mask, marked, where
from socpcli.kkt.elimination import Elimination
from socpcli.presolve.hermitian import untie_twins
from socpcli.presolve.lifting import NamedRows
from socpcli.presolve.linear_maps import MappedVariables
from socpcli.presolve.reduction import Chain, Reduction
from socpcli.problem import Problem

LEAST_ENTRIES = 36  # Of a matrix. Below it either form is quick.
LEAST_SHARE = 0.4  # Of its rows, that must have a pivot. With fewer the other form is no smaller.
LEAST_PIVOT = 1e-3  # Of its row's largest entry.


def isolate_entries(problem: Problem) -> Reduction | None:
    """Where many rows of a matrix have a free variable of their own, the row's value takes that variable's place.
    Each of the other rows gets a new variable, and an equality."""
    if not problem.rows.has_matrices:
        return None
    chain = Chain(problem).then(untie_twins)
    for _ in range(1 + len(chain.links)):  # The first pass frees the variables of the twins for the second.
        rows, entries, is_chosen = _pivots(chain.problem)
        if not rows.size:
            return None
        chain = chain.followed_by(_pivoted(chain.problem, rows, entries))
    is_chosen[rows] = False
    return chain.followed_by(NamedRows(chain.problem, where(is_chosen))) if is_chosen.any() else chain


def _pivots(problem: Problem) -> tuple[Indices, Indices, Mask]:
    """The rows that have one, their places among A's entries, and all the rows of their matrices."""
    A = problem.A
    m, n = A.shape
    cones = problem.rows
    rows = np.arange(m).repeat(A.lengths)
    is_in_matrix = cones.is_in_matrix[rows]
    is_private = problem.variables.is_free & (np.bincount(A.indices[is_in_matrix], minlength=n) == 1)
    if np.count_nonzero(is_private) < LEAST_SHARE * LEAST_ENTRIES:
        return rows[:0], rows[:0], np.zeros(m, bool)
    is_sizeable = abs(A.data) >= LEAST_PIVOT * A.largest_entries(np.ones(n + m))[n + rows]
    entries = where(is_in_matrix & is_private[A.indices] & is_sizeable)
    entries = entries[np.lexsort((A.dual.lengths[A.indices[entries]], rows[entries]))]
    entries = entries[np.diff(rows[entries], prepend=-1) != 0]
    sizes = cones.block_sizes
    has_many = (cones.block_sums(marked(rows[entries], m)) >= LEAST_SHARE * sizes) & (sizes >= LEAST_ENTRIES)
    is_chosen = cones.throughout_block(problem.without_soft(has_many[cones.block_of_entry]))
    entries = entries[is_chosen[rows[entries]]]
    return rows[entries], entries, is_chosen


def _pivoted(problem: Problem, rows: Indices, entries: Indices) -> MappedVariables:
    A = problem.A
    n = problem.c.size
    pivots = A.indices[entries]
    placed = sparse.csr_array((np.ones(pivots.size), (pivots, np.arange(pivots.size))), (n, pivots.size))
    is_other = sparse.diags_array(1.0 * ~marked(pivots, n))
    defining = placed @ A.take(rows).scipy()
    divisors = np.ones(n)
    divisors[pivots] = A.data[entries]
    T = sparse.diags_array(1 / divisors) @ (sparse.eye_array(n, format="csr") - defining @ is_other)
    return MappedVariables(problem, T, problem.variables, is_other + defining)


def schur_work(problem: Problem) -> float:
    """What the blocks' cliques would cost to factor if they lay apart, up to a constant."""
    if not problem.cones.has_matrices:
        return 0.0
    return float((Elimination(problem.A, problem.P, problem.cones).counts.astype(float) ** 3).sum())
