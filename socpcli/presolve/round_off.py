"""Round-off in the data: entries such as cos 90 degrees or 0.3 - 0.1 - 0.2, which stand for 0.

Left in, round-off would set the problem's units and hide its structure from presolve. Taking it out is safe,
because every answer is checked on the data as given.
"""

import math
from typing import NamedTuple

import numpy as np

from socpcli.base.types import Mask, Vector, where
from socpcli.base.vectors import largest, smallest
from socpcli.presolve.scaling import Rescaling, choose_units
from socpcli.problem import Problem
from socpcli.problem.round_off_rows import NEGLIGIBLE

ROUNDING = 1e-15  # Beside A, for a constant that has no other beside it.
STILL_TINY = 1e-8  # In units fitted to the other entries, which are good to a few digits only.
FEW = 3  # Entries. A row of more, all tiny, is in small units: round-off seldom strikes one row so often.
TAME = 1e-3  # Of the typical size of a row or column.
ROUNDS = 3  # Entries that are cleared of suspicion improve the units, which may clear more.


class Entries(NamedTuple):
    """A choice among the entries of A, b and c, and the rows of P."""

    A: Mask
    b: Mask
    c: Mask
    P: Mask

    def size(self) -> int:
        return int(sum(map(np.count_nonzero, self)))


def without_round_off(problem: Problem, most: float = math.inf) -> Problem:
    """Drop the entries up to `most` that are tiny in the file's units, and in units fitted to the others too."""
    size = largest(problem.A.data)
    is_clean = (
        smallest(problem.A.data) > NEGLIGIBLE * size
        and smallest(problem.b) > NEGLIGIBLE * max(size, problem.largest_b)
        and smallest(problem.c) > NEGLIGIBLE * max(size, problem.largest_c)
        and not (problem.P and _tiny_squares(problem).any())
    )
    if is_clean:
        return problem
    squares = _tiny_squares(problem)
    costs = _tiny_constants(problem.dual, size)
    if problem.P:  # A variable with a tiny cost and a tiny, true square may be in small units.
        costs &= ~(squares & (problem.P.diagonal() > 0))
    suspects = Entries(_tiny_entries(problem), _tiny_constants(problem, size), costs, squares)
    sizes = (abs(values) for values in (problem.A.data, problem.b, problem.c, _curvatures(problem)))
    suspects = Entries(*(chosen & (size <= most) for chosen, size in zip(suspects, sizes)))
    for _ in range(ROUNDS):
        if not suspects.size():
            break
        cleaned = _without(problem, suspects)
        scaled = Rescaling(problem, choose_units(cleaned)).problem
        still_tiny = (abs(values) <= STILL_TINY for values in (scaled.A.data, scaled.b, scaled.c, _curvatures(scaled)))
        confirmed = Entries(*map(np.logical_and, suspects, still_tiny))
        if confirmed.size() == suspects.size():
            return cleaned
        suspects = confirmed
    return problem


def _without(problem: Problem, entries: Entries) -> Problem:
    P = problem.P and problem.P.without(entries.P[problem.P.indices] | entries.P.repeat(problem.P.lengths))
    return problem.changed(
        c=np.where(entries.c, 0, problem.c),
        A=problem.A.without(entries.A),
        b=np.where(entries.b, 0, problem.b),
        P=P if P and P.nnz else None,
    )


def _curvatures(problem: Problem) -> Vector:
    """The largest size in each row of P."""
    n = problem.c.size
    return problem.P.largest_entries(np.ones(2 * n))[:n] if problem.P else np.zeros(n)


def _tiny_squares(problem: Problem) -> Mask:
    """The rows of P that are tiny throughout. Round-off in any other row does no harm."""
    sizes = _curvatures(problem)
    return (sizes > 0) & (sizes <= NEGLIGIBLE * max(largest(sizes), problem.largest_c))


def _tiny_entries(problem: Problem) -> Mask:
    """The entries of A that are tiny beside both their row and their column, a cone's rows counting as one."""
    A = problem.A
    tiny = abs(A.data) <= NEGLIGIBLE * largest(A.data)
    if not (entries := where(tiny)).size:
        return tiny
    sizes = abs(A.data[entries])
    columns = A.indices[entries]
    rows = A.shape[1] + A.indptr.searchsorted(entries, "right") - 1
    around = problem.cones.block_maxima(A.largest_entries(np.ones(problem.cones.size)))

    def tiny_beside(around: Vector) -> Mask:
        return sizes <= NEGLIGIBLE * np.minimum(around[columns], around[rows])

    # A row or column with only a few tiny entries was meant to be empty, if the matrix has round-off of that size
    # elsewhere. So was one with a single entry, unless the others show that the units are wild.
    counts = np.append(A.dual.lengths, A.lengths)
    typical = np.median(around[around > 0])
    is_faint = (counts <= FEW) & (around <= NEGLIGIBLE * typical)
    is_tame = smallest(around[~is_faint]) >= TAME * typical and smallest(around) >= TAME * ROUNDING * typical
    is_hollow = is_faint & ((around <= 100 * largest(sizes[tiny_beside(around)])) | (is_tame & (counts == 1)))
    tiny[entries] = tiny_beside(np.where(is_hollow, typical, around))
    return tiny


def _tiny_constants(problem: Problem, largest_entry: float) -> Mask:
    """The entries of b that are tiny beside the others."""
    sizes = abs(problem.b)
    noise = NEGLIGIBLE * largest_entry
    is_alone = (problem.A.lengths == 0) & problem.rows.is_linear
    is_loose = problem.rows.is_nonnegative & (problem.b > 0)
    forcing = largest(sizes[~is_loose])
    # A bound that 0 satisfies may be far away, so a low one of them is the measure, and only for want of a better.
    bounds = np.sort(sizes[is_loose & (sizes > noise)])
    widest = max(forcing, bounds[(bounds.size - 1) // 4] if bounds.size else 0)
    if not sizes[~is_alone].any():
        widest = max(widest, largest_entry * ROUNDING / NEGLIGIBLE)
    return (sizes > 0) & (sizes <= NEGLIGIBLE * np.where(is_alone | (forcing <= noise), widest, forcing))
