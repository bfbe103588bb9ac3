"""The KKT system by a sparse L D L'.

With the rows of y negated the matrix is quasi-definite, once the free entries are regularised, so it has such a
factorisation in any order (Vanderbei, 1995). A large cone is scaled by a diagonal alone, and two further unknowns
carry the rest of its W.
"""

import numpy as np

from socpcli.base.matrix import Matrix
from socpcli.base.types import Vector, where
from socpcli.cones import Cones, Scaling
from socpcli.formats.indices import ranges
from socpcli.kkt.system import KKTSystem, Regularisation
from socpcli.linalg.ldl import LDL, Factorisation
from socpcli.linalg.structure import Structure


class Layout:
    """The unknowns of the factored matrix: x, y, one for each split cone's a a', and one for each one's -r r'."""

    def __init__(self, A: Matrix, cones: Cones) -> None:
        m, n = A.shape
        starts, sizes = cones.split_cones()
        size = n + m + 2 * starts.size
        rows = np.arange(n, n + m, dtype=np.int32).repeat(A.lengths)
        columns = A.indices
        self.signs = np.ones(size)
        self.signs[n : n + m] = -1
        opens = np.zeros(size + 1, bool)
        opens[cones.block_starts] = opens[n + m :] = True
        if starts.size:
            members = ranges(starts, sizes)
            owners = (n + m + np.arange(starts.size)).repeat(sizes)
            rows = np.concatenate([rows, owners, owners + starts.size], dtype=np.int32)
            columns = np.concatenate([columns, members, members], dtype=np.int32)
            self.signs[n + m :] = np.append(-self.signs[starts], self.signs[starts])
            opens[members] = True
        self.block_starts = where(opens).astype(np.int32)
        widths = np.subtract(self.block_starts[1:], self.block_starts[:-1], dtype=np.int64)
        self.block_entries = int(widths @ widths)
        waits = np.concatenate((cones.is_free, np.zeros(2 * starts.size, bool)))[self.block_starts[:-1]]
        self.structure = Structure(self.block_starts, rows, columns, waits)


class SparseKKTSystem(KKTSystem):
    def __init__(self, A: Matrix, cones: Cones, earlier: KKTSystem | None = None) -> None:
        super().__init__(A, cones)
        if isinstance(earlier, SparseKKTSystem) and A.same_pattern(earlier.A) and cones.same_as(earlier.cones):
            self.layout: Layout = earlier.layout
        else:
            self.layout = Layout(A, cones)
        self.structure = self.layout.structure
        self.factorisation = self._factorisation()
        self.values = np.empty(self.structure.slots.size)
        A.place_negated(self.structure.slots[: A.nnz], self.values)
        self.low_rank_slots = self.structure.slots[A.nnz :].astype(np.intp)
        self.low_rank = np.empty(self.low_rank_slots.size)
        self.blocks = np.ones(self.layout.block_entries)
        self.diagonal = np.ones(self.layout.signs.size)
        self.remainder: Scaling | None = None

    def _factorisation(self) -> Factorisation:
        return LDL(self.structure, self.layout.block_starts, self.layout.signs)

    def factor(self, W: Scaling, regularisation: Regularisation) -> None:
        self.remainder = W.write_blocks(regularisation.cones, self.blocks, self.low_rank)
        if self.low_rank.size:
            self.values[self.low_rank_slots] = self.low_rank
        self.diagonal[self.free_entries] = regularisation.free
        self.factorisation.factor(self.values, self.blocks, self.diagonal)

    def solve(self, rhs: Vector) -> Vector:
        if self.remainder:
            self.remainder.apply(rhs, inverse=True, transpose=True, out=rhs)
        self.factorisation.solve(rhs)
        if self.remainder:
            self.remainder.apply(rhs, inverse=True, out=rhs)
        return rhs
