"""The KKT system of a problem with semidefinite cones, through the Schur complement of their blocks.

What is left is the KKT system of the other cones, to which each block adds a clique. That is factored by a dense
Cholesky where it is one full, definite matrix, and otherwise by the sparse L D L'.
"""

import numpy as np
from scipy.linalg import lapack

from socpcli.base import machine
from socpcli.base.matrix import Matrix
from socpcli.base.types import Vector, marked, where
from socpcli.cones import Cones, Scaling
from socpcli.formats.indices import ranges
from socpcli.formats.matrices import packed_size
from socpcli.kkt._schur import Cliques
from socpcli.kkt.elimination import Elimination
from socpcli.kkt.sparse import SparseKKTSystem
from socpcli.kkt.system import KKTSystem, Regularisation
from socpcli.linalg.cliques import PAIR_WORK, iteration_work
from socpcli.problem.problem import principal

ALWAYS_DENSE = 200  # Unknowns. Analysing their pattern would cost more than it could save.
DENSE = 0.3  # The share of the pairs of unknowns that must lie in cliques.
BYTES_PER_PAIR = 60  # In the sparse system: its value, its slot, and its edges in the graph.
LARGE_SIDE, MANY_UNKNOWNS = 140, 500  # From here on, BLAS gains by threads of its own.
WORTH_RECENTRING = 0.7  # The work of a factorisation over that of the blocks, each of which needs its eigenvalues.
LEAST_SHIFT, MOST_SHIFT = 1e-15, 1e-4  # Of the diagonal, when rounding has made the complement indefinite.


class SchurKKTSystem(KKTSystem):
    def __init__(self, A: Matrix, cones: Cones, earlier: KKTSystem | None = None, P: Matrix | None = None) -> None:
        super().__init__(A, cones, earlier, P)
        n = A.shape[1]
        elimination = Elimination(A, P, cones)
        left = self.left = elimination.left
        self.is_matrix_entry = elimination.is_matrix_entry
        self.left_cones = cones[left].renamed(self.is_matrix_entry, "F")
        self.cliques = elimination.cliques()
        columns, rows = left[left < n], left[left >= n] - n
        is_definite = not (P or (columns.size and rows.size)) and self.left_cones.is_linear.all()
        self.rest: _DenseRest | _SparseRest
        if is_definite and (left.size <= ALWAYS_DENSE or 2 * elimination.pair_count >= DENSE * left.size**2):
            machine.check_memory(8 * left.size**2, f"a Schur complement of order {left.size:,}")
            self.rest = _DenseRest(self.left_cones, elimination, self.cliques)
        else:
            largest = elimination.counts.max()
            machine.check_memory(BYTES_PER_PAIR * elimination.pair_count, f"a Schur complement of order {largest:,}")
            self.rest = _SparseRest(
                A.take(rows, columns), self.left_cones, principal(P, columns), elimination, self.cliques
            )
        self.eliminated = ~marked(left, cones.size)
        sides = cones.matrices.sides.astype(float)
        self.recentrings = int(min(self.rest.work / iteration_work(sides, 0).sum() / WORTH_RECENTRING, 2))
        is_large = isinstance(self.rest, _DenseRest) and left.size >= MANY_UNKNOWNS
        self.wants_threads = is_large or cones.matrices.sides.max() >= LARGE_SIDE

    def figures(self) -> dict[str, float]:
        """Of the factorisation."""
        size = self.left.size
        if isinstance(self.rest, _DenseRest):
            return {"size": size, "nonzeros": packed_size(size), "flops": size**3 / 3}
        return {"size": size, "nonzeros": self.rest.structure.nonzeros, "flops": self.rest.structure.flops}

    def factor(self, W: Scaling, regularisation: Regularisation) -> None:
        if self.wants_threads:
            machine.give_threads_to_blas()
        self.W = W
        self.left_W = W.restricted(self.left_cones, self.left)
        self.rest.factor_with(W, self.left_W, regularisation)

    def solve(self, rhs: Vector) -> Vector:
        self.cliques.fold(self.W, rhs, folded := np.zeros(self.left.size))
        own = np.where(self.is_matrix_entry, 0, rhs[self.left])
        solution = self.rest.solve(own + self.left_W.apply(folded, transpose=True))
        rhs[self.left] = solution
        self.cliques.unfold(self.W, self.left_W.apply(solution), rhs)
        return rhs


class _SparseRest(SparseKKTSystem):
    may_fold = False

    def __init__(self, A: Matrix, cones: Cones, P: Matrix | None, elimination: Elimination, cliques: Cliques) -> None:
        rows, columns = elimination.pairs()
        # Within the block of one small cone, an entry does not stand for its mirror.
        blocks = cones.block_of_entry
        is_small = cones.block_sizes[blocks] > 1
        is_small[ranges(*cones.split_cones())] = False
        mirrored = where((blocks[rows] == blocks[columns]) & (rows != columns) & is_small[rows])
        pairs = np.append(rows, columns[mirrored]), np.append(columns, rows[mirrored])
        super().__init__(A, cones, None, P, pairs)
        self.met = elimination.members[cones.is_free[elimination.members]]
        self.free_entries = np.setdiff1d(self.free_entries, self.met)
        slots = self.structure.slots[self.structure.slots.size - pairs[0].size :]
        self.work = self.structure.flops + PAIR_WORK * rows.size
        self.cliques = cliques
        self.slots = slots[: rows.size]
        self.mirrors = slots[rows.size :], slots[mirrored]

    def factor_with(self, whole: Scaling, W: Scaling, regularisation: Regularisation) -> None:
        self.cliques.write_sparse(whole, self.values, self.slots, self.layout.signs)
        self.values[self.mirrors[0]] = self.values[self.mirrors[1]]
        self.diagonal[self.met] = regularisation.cones
        self.factor(W, regularisation)


class _DenseRest:
    """The unknowns are linear entries of one side, so W is diagonal and the matrix is M + E / W^2."""

    def __init__(self, cones: Cones, elimination: Elimination, cliques: Cliques) -> None:
        self.is_free = cones.is_free
        self.is_unmet = cones.is_free & ~marked(elimination.members, cones.size)
        self.cliques = cliques
        self.M = np.empty((cones.size, cones.size))
        self.work = cones.size**3 / 3 + PAIR_WORK * elimination.pair_count
        self.shift = 0.0

    def factor_with(self, whole: Scaling, W: Scaling, regularisation: Regularisation) -> None:
        self.w = W.apply(np.ones(self.is_free.size))
        added = np.where(self.is_unmet, regularisation.free, regularisation.cones) + ~self.is_free / self.w**2
        self.shift = self.shift / 10 if self.shift > LEAST_SHIFT else 0.0
        while True:
            self.M[:] = 0
            self.cliques.add_to_dense(whole, self.M)
            np.fill_diagonal(self.M, (1 + self.shift) * self.M.diagonal() + added)
            if not self.w.size or not lapack.dpotrf(self.M.T, lower=True, clean=False, overwrite_a=True)[1]:
                return
            if self.shift > MOST_SHIFT:
                self.M[:] = np.nan
                return
            self.shift = max(10 * self.shift, LEAST_SHIFT)

    def solve(self, rhs: Vector) -> Vector:
        return lapack.dpotrs(self.M.T, rhs / self.w, lower=True)[0] / self.w if rhs.size else rhs
