"""The KKT system that interior-point and Newton steps share."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from socpcli.cones import FREE, LORENTZ, Cones, Scaling
from socpcli.formats.indices import ranges
from socpcli.formats.model import Vector
from socpcli.linalg._products import place_negated, skew_product
from socpcli.linalg.ldl import LDL, Factorisation
from socpcli.linalg.structure import Structure

LARGEST_BLOCK = 12  # A cone past this size is a diagonal plus rank two, not a dense block.


class Regularisation(NamedTuple):
    """What is added to the diagonal, before scaling, at the free entries and at those in cones."""

    free: float
    cones: float = 0.0


def same_pattern(A: sparse.csr_array, B: sparse.csr_array) -> bool:
    return A.shape == B.shape and np.array_equal(A.indptr, B.indptr) and np.array_equal(A.indices, B.indices)


class Layout:
    """The unknowns of the factored matrix: x, y, then for the large cones the adders and then the removers."""

    def __init__(self, A: sparse.csr_array, cones: Cones) -> None:
        m, n = A.shape
        kinds, starts, stops = cones.segments.T
        self.large = np.flatnonzero((kinds >= LORENTZ) & (stops - starts > LARGEST_BLOCK))
        starts, sizes = starts[self.large], (stops - starts)[self.large]
        members, adders = ranges(starts, sizes), np.repeat(n + m + np.arange(starts.size), sizes)

        opens = np.ones(n + m + 2 * starts.size + 1, bool)
        opens[: n + m] = False
        opens[cones.block_starts] = opens[members] = True
        self.block_starts = np.flatnonzero(opens).astype(np.int32)
        self.block_entries = int((np.diff(self.block_starts).astype(np.int64) ** 2).sum())
        sides = np.where(starts < n, 1.0, -1.0)
        self.signs = np.concatenate([np.ones(n), -np.ones(m), -sides, sides])

        rows_of_A = np.repeat(np.arange(n, n + m, dtype=np.int32), np.diff(A.indptr))
        rows = np.concatenate([rows_of_A, adders, adders + starts.size], dtype=np.int32)
        columns = np.concatenate([A.indices, members, members], dtype=np.int32)
        waits = np.append(cones.kinds == FREE, np.zeros(2 * starts.size, bool))[self.block_starts[:-1]]
        self.structure = Structure(self.block_starts, rows, columns, waits)


class KKTSystem:
    """Solves (E + W'Q W) z = rhs for z = (x, y), where

        Q = [0  -A']    E = the identity on the entries in cones, 0 on the free ones,
            [A   0 ]    W = a scaling of the cones.

    With the rows of y negated the matrix is quasi-definite, once the free entries are regularised, so it
    has an L D L' factorisation in any order. Scaling A by W, rather than putting (W W')^-1 on the diagonal,
    keeps a cone's small eigenvalue from drowning in its large one.
    A large cone is scaled by a diagonal alone, and two further unknowns carry the rest of its W.
    """

    A: sparse.csr_array
    cones: Cones

    def __init__(self, A: sparse.csr_array, cones: Cones, earlier: "KKTSystem | None" = None) -> None:
        """The analysis of an `earlier` system is used again if the pattern is the same."""
        reusable = earlier and same_pattern(A, earlier.A) and cones.same_as(earlier.cones)
        self.A, self.cones = A, earlier.cones if earlier and reusable else cones
        self.layout: Layout = earlier.layout if earlier and reusable else Layout(A, cones)
        self.structure, self.large = self.layout.structure, self.layout.large
        self.free = cones.kinds == FREE
        self.free_entries, self.in_cone = np.flatnonzero(self.free), (~self.free).astype(float)
        self.factorisation = self._factorisation()
        self.values = np.empty(self.structure.slots.size)
        place_negated(A.data, self.structure.slots, self.values)
        self.low_rank_slots = self.structure.slots[A.nnz :].reshape(2, -1)
        self.blocks, self.diagonal = np.ones(self.layout.block_entries + 1), np.ones(self.layout.signs.size)

    def _factorisation(self) -> Factorisation:
        return LDL(self.structure, self.layout.block_starts, self.layout.signs)

    def add_product(self, u: Vector, out: Vector) -> Vector:
        """out += Q u."""
        skew_product(self.A.indptr, self.A.indices, self.A.data, u, out)
        return out

    def factor(self, W: Scaling, regularisation: Regularisation) -> None:
        self.remainders = []
        if regularisation.cones:
            W, remainder = W.softened(regularisation.cones)
            self.remainders.append(remainder)
        W.write_blocks(LARGEST_BLOCK, self.blocks)
        if self.large.size:
            low_rank = np.empty(self.low_rank_slots.shape)
            W.on(self.large).write_low_rank(*low_rank)
            self.values[self.low_rank_slots] = low_rank
            self.remainders.append(W.on(self.large).without_diagonal())
        self.diagonal[self.free_entries] = regularisation.free
        self.factorisation.factor(self.values, self.blocks, self.diagonal)

    def solve(self, rhs: Vector) -> Vector:
        """The solution of the regularised system, in place of `rhs`."""
        for remainder in self.remainders:
            remainder.apply(rhs, inverse=True, transpose=True, out=rhs)
        self.factorisation.solve(rhs, rhs)
        for remainder in reversed(self.remainders):
            remainder.apply(rhs, inverse=True, out=rhs)
        return rhs
