"""Where the unknowns and the entries of the KKT system stand in the matrix that is factored."""

import numpy as np

from socpcli.base.matrix import Matrix
from socpcli.base.types import Indices, Vector, cached, where
from socpcli.cones import Cones
from socpcli.formats.indices import ranges
from socpcli.kkt._folding import Folding
from socpcli.linalg.structure import Structure

Pairs = tuple[Indices, Indices]


class Layout:
    """The unknowns are x, y less its folded rows, one for each split cone's a a', and one for each one's -r r'.

    The entries are those of A, those of P, the split cones' vectors, and any further `pairs` of unknowns.
    """

    def __init__(
        self, A: Matrix, P: Matrix | None, cones: Cones, folding: Folding | None, pairs: Pairs | None = None
    ) -> None:
        m, n = A.shape
        starts, sizes = cones.split_cones()
        size = n + m + 2 * starts.size
        self.size = n + m
        self.signs = np.ones(size)
        self.signs[n : n + m] = -1
        opens = np.zeros(size + 1, bool)
        opens[cones.block_starts] = opens[n + m :] = True
        waits = np.concatenate((cones.is_free, np.zeros(2 * starts.size, bool)))
        is_kept = np.ones(size, bool)
        rows: list[Indices] = [np.arange(n, n + m, dtype=np.int32).repeat(A.lengths)]
        columns: list[Indices] = [A.indices]
        self.of_A: Indices | slice = slice(None)
        self.folded = folding.is_folded.tobytes() if folding else b""
        if folding:
            is_kept[n : n + m] = ~folding.is_folded
            waits[:n] &= ~folding.is_bounded
            self.of_A = where(is_kept[rows[0]])
            rows = [rows[0][self.of_A]]
            columns = [A.indices[self.of_A]]
        if starts.size:
            members = ranges(starts, sizes)
            opens[members] = True
        if P:
            block_of = opens[:n].cumsum()
            rows_of_P = np.arange(n, dtype=np.int32).repeat(P.lengths)
            self.of_P = where(block_of[rows_of_P] >= block_of[P.indices])
            rows.append(rows_of_P[self.of_P])
            columns.append(P.indices[self.of_P])
            waits[:n] &= P.lengths == 0
        self.data_entries = sum(map(len, rows))
        if starts.size:
            owners = (n + m + np.arange(starts.size)).repeat(sizes)
            rows += [owners, owners + starts.size]
            columns += [members, members]
            self.signs[n + m :] = np.append(-self.signs[starts], self.signs[starts])
        self.low_rank = slice(self.data_entries, sum(map(len, rows)))
        if pairs:
            rows.append(pairs[0])
            columns.append(pairs[1])
            waits[pairs[0]] = False
        self.block_starts = where(opens).astype(np.int32)
        self.widths = np.subtract(self.block_starts[1:], self.block_starts[:-1], dtype=np.int64)
        self.block_entries = int(self.widths @ self.widths)
        heads = self.block_starts[:-1]
        self.structure = Structure(
            self.block_starts,
            np.concatenate(rows, dtype=np.int32),
            np.concatenate(columns, dtype=np.int32),
            waits[heads],
            is_kept[heads] if folding else None,
        )

    def values(self, A: Matrix, P: Matrix | None) -> Vector:
        """The entries in the structure's slots, with those of the split cones and the pairs still to be written."""
        values = np.empty(self.structure.slots.size)
        data = -A.data[self.of_A]
        values[self.structure.slots[: self.data_entries]] = np.concatenate((data, P.data[self.of_P])) if P else data
        return values

    @cached
    def places(self) -> Indices:
        """For each entry of (x, y), where its row of the scaling's block begins."""
        lengths = self.widths.repeat(self.widths)[: self.size]
        return (lengths.cumsum() - lengths).astype(np.intp)
