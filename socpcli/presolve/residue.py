"""Rounding residue: entries such as cos 90 degrees or 0.3 - 0.1 - 0.2, which stand for 0.

Left in, residue would set the problem's units and hide its structure from presolve. Taking it out is safe,
because every answer is judged on the data as given.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from socpcli.base.vectors import largest
from socpcli.cones import NONNEGATIVE, ZERO, Cones, Mask
from socpcli.formats.model import Vector
from socpcli.linalg._products import largest_entries
from socpcli.presolve.scaling import choose_units
from socpcli.presolve.step import Step, unchanged
from socpcli.problem import Problem, compact

RESIDUE = 1e-12  # Beside the data around it. Long sums leave thousands of roundings, not one.
ROUNDING = 1e-15  # Beside A, for a constant that has no other beside it.
STILL_TINY = 1e-8  # In units fitted to the other entries, which are good to a few digits only.
FEW = 3  # Entries. A row of more, all tiny, is in small units: residue seldom strikes one row so often.
ROUNDS = 3  # Entries that are cleared of suspicion improve the units, which may clear more.


class Entries(NamedTuple):
    """A choice among the entries of A, b and c."""

    A: Mask
    b: Mask
    c: Mask

    def size(self) -> int:
        return sum(map(np.count_nonzero, self))


def drop_residue(problem: Problem) -> Step | None:
    """Drop the entries that are tiny in the file's units, and still tiny in units fitted to the others."""
    A = problem.A
    suspects = Entries(
        _tiny_entries(problem),
        _tiny_constants(problem, problem.b, problem.rows, lambda: np.diff(A.indptr) == 0),
        _tiny_constants(
            problem, problem.c, problem.variables.dual, lambda: np.bincount(A.indices, minlength=A.shape[1]) == 0
        ),
    )
    for _ in range(ROUNDS):
        if not suspects.size():
            return None
        cleaned = _without(problem, suspects)
        scaled = choose_units(cleaned)(problem).problem
        still_tiny = (abs(values) <= STILL_TINY for values in (scaled.A.data, scaled.b, scaled.c))
        confirmed = Entries(*map(np.logical_and, suspects, still_tiny))
        if confirmed.size() == suspects.size():
            return Step(cleaned, unchanged, unchanged)
        suspects = confirmed
    return None


def _without(problem: Problem, entries: Entries) -> Problem:
    A = problem.A
    if entries.A.any():
        A = A.copy()
        A.data[entries.A] = 0
    return problem.changed(c=np.where(entries.c, 0, problem.c), A=compact(A), b=np.where(entries.b, 0, problem.b))


def _tiny_entries(problem: Problem) -> Mask:
    """The entries of A that are tiny beside both their row and their column, a cone's rows counting as one."""
    A, cones, n = problem.A, problem.cones, problem.c.size
    sizes = abs(A.data)
    if not sizes.min(initial=np.inf) <= RESIDUE * sizes.max(initial=0):
        return np.zeros(A.nnz, bool)
    around = np.zeros(cones.size)
    largest_entries(A.indptr, A.indices, A.data, np.ones(cones.size), around)
    around = cones.block_maxima(around)
    lengths = np.diff(A.indptr)

    def tiny_beside(around: Vector) -> Mask:
        return sizes <= RESIDUE * np.minimum(around[A.indices], np.repeat(around[n:], lengths))

    tiny = tiny_beside(around)
    # Where the matrix shows residue, a row or column with only a few entries of that size was meant to be empty.
    counts = np.append(np.bincount(A.indices, minlength=n), lengths)
    typical = np.median(around[around > 0])
    hollow = (counts > 0) & (counts <= FEW) & (around <= min(100 * sizes[tiny].max(initial=0), RESIDUE * typical))
    return tiny_beside(np.where(hollow, typical, around)) if hollow.any() else tiny


def _tiny_constants(problem: Problem, constants: Vector, cones: Cones, is_empty: Callable[[], Mask]) -> Mask:
    """The entries of b, or of c, that are tiny beside the others."""
    sizes = abs(constants)
    noise = RESIDUE * largest(problem.A.data)
    if not sizes.min(initial=np.inf, where=sizes > 0) <= max(RESIDUE * sizes.max(initial=0), noise):
        return np.zeros(sizes.size, bool)
    kinds = cones.kinds
    is_alone = is_empty() & ((kinds == ZERO) | (kinds == NONNEGATIVE))
    is_loose = (kinds == NONNEGATIVE) & (constants > 0)
    forcing = sizes[~is_loose].max(initial=0)
    # A bound that 0 satisfies may be far away, so a low one of them is the measure, and only for want of a better.
    bounds = sizes[is_loose & (sizes > noise)]
    widest = max(forcing, np.quantile(bounds, 0.25, method="lower") if bounds.size else 0)
    if not sizes[~is_alone].any():
        widest = max(widest, largest(problem.A.data) * ROUNDING / RESIDUE)
    return (sizes > 0) & (sizes <= RESIDUE * np.where(is_alone | (forcing <= noise), widest, forcing))
