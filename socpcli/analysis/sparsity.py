"""The sparsity of the Schur complement (Kobayashi, Kim and Kojima, section 4), and the cost of our factorisation.

Two unknowns meet in the Schur complement when one cone or one linear constraint holds both; that pattern is the
csp matrix. A large cone is a sparse part, with the pattern of its rows taken one by one, plus rank two.
"""

from typing import Any

import numpy as np
from scipy import sparse

from socpcli.cones import LARGEST_DENSE_BLOCK
from socpcli.formats.errors import SocpError
from socpcli.kkt.layout import Layout
from socpcli.kkt.schur import SchurKKTSystem
from socpcli.kkt.sparse import folding_of
from socpcli.presolve import Presolved, without_round_off
from socpcli.presolve.reduction import probe
from socpcli.problem import Problem

LARGE_CLIQUE = 40  # The pairs of a larger one are counted, not listed.
BATCH_ENTRIES = 1 << 22


class Schur:
    """The unknowns are the rows when only variables lie in cones, as in SeDuMi's form; otherwise the variables."""

    def __init__(self, problem: Problem) -> None:
        rows = problem.rows
        variables = problem.variables
        in_standard_form = rows.size and rows.is_zero.all() and not variables.is_free.all()
        by_rows = not problem.P and (in_standard_form or (rows.is_linear.all() and not variables.is_linear.all()))
        self.side = problem.dual if by_rows else problem
        cones = self.side.rows
        sizes = self.side.rows.block_sizes
        # A cone that alone is the largest counts as large, as in the paper's example.
        is_largest = sizes == sizes.max(initial=0)
        self.large = (sizes > LARGEST_DENSE_BLOCK) | (is_largest & (sizes > 3) & (is_largest.sum() == 1))
        self.large &= ~cones.is_in_matrix[cones.block_starts]
        self.whole = self._cliques(cones.block_of_entry)
        self.split = self._cliques(
            np.where(self.large[cones.block_of_entry], sizes.size + np.arange(cones.size), cones.block_of_entry)
        )

    def _cliques(self, clique_of_row: np.ndarray) -> sparse.csr_array:
        entries = self.side.A.scipy().tocoo()
        kept = ~self.side.rows.is_free[entries.row]
        shape = clique_of_row.max(initial=0) + 1, self.side.c.size
        places = clique_of_row[entries.row[kept]], entries.col[kept]
        cliques = sparse.csr_array((np.ones(kept.sum(), bool), places), shape)
        if not self.side.P:
            return cliques
        pairs = sparse.triu(self.side.P.scipy(), 1).tocoo()  # Each entry of P joins two variables.
        members = np.column_stack([pairs.row, pairs.col]).ravel()
        joined = (np.ones(members.size, bool), members, np.arange(0, members.size + 1, 2))
        return sparse.vstack([cliques, sparse.csr_array(joined, (pairs.nnz, shape[1]))], format="csr")

    def figures(self) -> dict[str, int]:
        return {
            "size": self.side.c.size,
            "csp_nonzeros": count_pairs(self.whole),
            "sparse_nonzeros": count_pairs(self.split),
            "low_rank": 2 * int(self.large.sum()),
        }

    def picture(self, cells: int) -> np.ndarray:
        """On a coarse grid: 2 where the sparse part has entries, 1 where only the dense part does, else 0."""
        n = self.side.c.size
        cells = min(cells, n)
        bins = sparse.csr_array((np.ones(n, bool), (np.arange(n), np.arange(n) * cells // max(n, 1))), (n, cells))
        patterns = (((cliques @ bins).T @ (cliques @ bins)).toarray() for cliques in (self.whole, self.split))
        return np.sum([pattern | np.eye(cells, dtype=bool) for pattern in patterns], axis=0)


def count_pairs(cliques: sparse.csr_array) -> int:
    """The pairs (i, j) that share a clique or have i = j. Unknowns in the same large cliques are counted together."""
    n = cliques.shape[1]
    is_large = np.diff(cliques.indptr) > LARGE_CLIQUE
    large = cliques[is_large]
    small = cliques[~is_large]
    listed = (small.T @ small + sparse.eye_array(n, dtype=bool)).tocsr()
    memberships = large.T.tocsr()
    _, firsts, groups, sizes = np.unique(
        memberships @ probe(large.shape[0]), return_index=True, return_inverse=True, return_counts=True
    )
    total = listed.nnz
    step = max(BATCH_ENTRIES // max(n, 1), 1)
    for start in range(0, firsts.size, step):
        reached = (memberships[firsts[start : start + step]] @ large).toarray()
        members = np.flatnonzero((groups >= start) & (groups < start + step))
        pairs = listed[members].tocoo()
        total += (
            sizes[start : start + step] @ reached.sum(axis=1)
            - reached[groups[members[pairs.row]] - start, pairs.col].sum()
        )
    return int(total)


def factorisation(problem: Problem) -> dict[str, Any]:
    """Of the KKT system that the interior-point method factors at each iteration, after presolve."""
    with np.errstate(all="ignore"):
        presolved = Presolved(without_round_off(problem)).problem
    try:
        if presolved.cones.has_matrices:
            return SchurKKTSystem(presolved.A, presolved.cones, P=presolved.P).figures() | {"message": None}
        structure = Layout(
            presolved.A, presolved.P, presolved.cones, folding_of(presolved.A, presolved.cones)
        ).structure
    except SocpError as error:
        return dict.fromkeys(("size", "nonzeros", "flops")) | {"message": str(error)}
    return {"size": structure.order.size, "nonzeros": structure.nonzeros, "flops": structure.flops, "message": None}
