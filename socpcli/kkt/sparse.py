"""The KKT system by a sparse L D L'.

With the rows of y negated the matrix is quasi-definite, once the free entries are regularised, so it has such a
factorisation in any order (Vanderbei, 1995). A large cone is scaled by a diagonal alone, and two further unknowns
carry the rest of its W. Bounds and the second ends of ranges are folded in beforehand.
"""

import numpy as np

from socpcli.base.matrix import Matrix
from socpcli.base.types import Vector
from socpcli.cones import Cones, Scaling
from socpcli.kkt._folding import Folding
from socpcli.kkt.layout import Layout, Pairs
from socpcli.kkt.system import KKTSystem, Regularisation
from socpcli.linalg.ldl import LDL, Factorisation
from socpcli.problem.problem import same_pattern


def folding_of(A: Matrix, cones: Cones) -> Folding | None:
    folding = Folding(A, cones.is_nonnegative, cones.is_linear)
    return folding if folding.count else None


class SparseKKTSystem(KKTSystem):
    may_fold = True

    def __init__(
        self,
        A: Matrix,
        cones: Cones,
        earlier: KKTSystem | None = None,
        P: Matrix | None = None,
        pairs: Pairs | None = None,
    ) -> None:
        super().__init__(A, cones, earlier, P)
        self.folding = folding_of(A, cones) if self.may_fold else None
        if isinstance(earlier, SparseKKTSystem) and self._has_pattern_of(earlier):
            self.layout: Layout = earlier.layout
        else:
            self.layout = Layout(A, P, cones, self.folding, pairs)
        self.structure = self.layout.structure
        self.factorisation = self._factorisation()
        self.values = self.layout.values(A, P)
        self.low_rank_slots = self.structure.slots[self.layout.low_rank].astype(np.intp)
        self.low_rank = np.empty(self.low_rank_slots.size)
        self.blocks = np.ones(self.layout.block_entries)
        self.diagonal = np.ones(self.layout.signs.size)
        self.remainder: Scaling | None = None

    def _has_pattern_of(self, other: "SparseKKTSystem") -> bool:
        return (
            self.A.same_pattern(other.A)
            and same_pattern(self.P, other.P)
            and self.cones.same_as(other.cones)
            and other.layout.folded == (self.folding.is_folded.tobytes() if self.folding else b"")
        )

    def _factorisation(self) -> Factorisation:
        return LDL(self.structure, self.layout.block_starts, self.layout.signs)

    def factor(self, W: Scaling, regularisation: Regularisation) -> None:
        self.remainder = W.write_blocks(regularisation.cones, self.blocks, self.low_rank)
        if self.low_rank.size:
            self.values[self.low_rank_slots] = self.low_rank
        diagonal = self.diagonal
        diagonal[self.free_entries] = regularisation.free
        if self.folding:
            self.folding.fold_matrix(self.blocks, self.layout.places, diagonal := diagonal.copy())
        self.factorisation.factor(self.values, self.blocks, diagonal)

    def solve(self, rhs: Vector) -> Vector:
        if self.remainder:
            self.remainder.apply(rhs, inverse=True, transpose=True, out=rhs)
        if self.folding:
            self.folding.fold(rhs)
        self.factorisation.solve(rhs)
        if self.folding:
            self.folding.unfold(rhs)
        if self.remainder:
            self.remainder.apply(rhs, inverse=True, out=rhs)
        return rhs
