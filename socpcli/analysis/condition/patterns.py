"""Linear rows that leave no interior alone or in pairs. On the dual problem they are variables."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, where
from socpcli.presolve.faces import exposing_rows
from socpcli.presolve.reduction import probe
from socpcli.problem import Problem

ALIKE = 1e-13  # Rounding in the entries of a row, and in the sum of some hundred that it is divided by.


def patterns(side: Problem, M: sparse.csr_array) -> Iterator[tuple[str, Indices]]:
    """Each pattern's name and its rows, with partners next to each other. M is [A b]."""
    M = M @ sparse.diags_array(np.append(~side.variables.is_zero, True).astype(float))
    is_equality = side.rows.is_zero
    is_linear = is_equality | side.rows.is_nonnegative
    is_empty = abs(M).sum(axis=1) == 0
    is_bound = side.A.lengths == 1
    yield "empty", where(is_linear & is_empty)
    forcing, _ = exposing_rows(side)
    forcing = forcing[is_linear[forcing] & (abs(M[forcing]) @ np.append(~side.variables.is_linear, False) == 0)]
    yield "at zero", forcing[is_bound[forcing]]
    yield "forcing", forcing[~is_bound[forcing]]
    for pair, is_opposed in _multiples(M, where(is_linear & ~is_empty)):
        if is_equality[pair].any():
            yield "repeated", pair
        elif is_opposed:
            yield "bounds meet" if is_bound[pair].all() else "opposed", pair


def _multiples(M: sparse.csr_array, rows: Indices) -> list[tuple[Indices, bool]]:
    """Pairs of rows that are multiples of each other, and whether the factor is negative.

    Brought to one size and sign, such rows are equal, so sorting by any product puts them side by side.
    """
    if rows.size < 2:
        return []
    M = M[rows]
    weights = probe(M.shape[1])
    signs = np.where(M @ weights < 0, -1, 1)
    U = sparse.diags_array(signs / (abs(M) @ weights)) @ M
    order = (U @ weights**2).argsort(kind="stable")
    first, second = U[order[:-1]], U[order[1:]]
    differences = (abs(first - second) > ALIKE * abs(first)).sum(axis=1)
    pairs = sorted(sorted(order[k : k + 2]) for k in where(differences == 0))
    return [(rows[pair], signs[pair].prod() < 0) for pair in pairs]
