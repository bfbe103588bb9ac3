"""Which semidefinite blocks are eliminated from the KKT system, and the unknowns that each of them meets."""

from typing import NamedTuple

import numpy as np

from socpcli.base.matrix import Matrix
from socpcli.base.types import Indices, Mask, Vector, marked, where
from socpcli.cones import Cones
from socpcli.formats.indices import ranges
from socpcli.formats.matrices import coordinates, packed_size, packing_factors
from socpcli.kkt._schur import ENTRY, Cliques

FEW_MEMBERS = 40  # A clique this much larger than its block costs less than keeping the block.
FULL = 0.1  # The density from which BLAS multiplies a block's matrices sooner than sparse loops do,
LARGEST_FULL = 1 << 26  # if they have no more entries than this.


class Entries(NamedTuple):
    rows: Indices
    columns: Indices
    values: Vector


class Elimination:
    """The unknowns that are left are the entries `left` of (x, y). A block that is kept is among them.

    Each block's members are listed in `members`, by their places among those left, from its place in `firsts`.
    """

    members: Indices

    def __init__(self, A: Matrix, P: Matrix | None, cones: Cones) -> None:
        blocks = cones.matrices
        sizes = packed_size(blocks.sides)
        entries = ranges(blocks.starts, sizes)
        owners = np.full(cones.size, -1, np.int32)
        owners[entries] = np.arange(sizes.size).repeat(sizes)
        self.blocks = blocks
        self.is_kept = np.zeros(sizes.size, bool)
        Q = _skew(A)
        self._list_members(Q, owners)
        self.is_kept = self._kept(P, owners, A.shape[1])
        if self.is_kept.any():
            self._list_members(Q, owners)
        self.left = where(np.append(self.is_kept, True)[owners])
        self.is_matrix_entry = owners[self.left] >= 0
        self.members = self.left.searchsorted(self.members)

    def _list_members(self, Q: Entries, owners: Indices) -> None:
        """Those of a block with the most entries first; and the entries of each, as they stand in the block."""
        chosen = where(np.append(~self.is_kept, False)[owners[Q.rows]])
        own = where(np.append(self.is_kept, False)[owners])
        places = np.concatenate((Q.rows[chosen], own))
        members = np.concatenate((Q.columns[chosen], own))
        values = np.concatenate((Q.values[chosen], np.ones(own.size)))
        by_member = np.argsort(members * owners.size + places, kind="stable")
        members, blocks = members[by_member], owners[places[by_member]]
        starts = where(np.diff(members * self.is_kept.size + blocks, prepend=-1) != 0)
        lengths = np.diff(starts, append=members.size)
        order = np.lexsort((-lengths, blocks[starts]))
        self.members = members[starts[order]]
        self.counts = np.bincount(blocks[starts], minlength=self.is_kept.size)
        self.firsts = np.concatenate(((0,), self.counts.cumsum()))
        self.starts = np.concatenate(((0,), lengths[order].cumsum()))
        in_order = by_member[ranges(starts[order], lengths[order])]
        self.places = places[in_order] - self.blocks.starts[owners[places[in_order]]]
        self.values = values[in_order]

    def _kept(self, P: Matrix | None, owners: Indices, n: int) -> Mask:
        """Those that would leave more than they are, those that P couples, and the smaller of two that meet."""
        sizes = packed_size(self.blocks.sides)
        is_kept = self.counts > 1.5 * sizes + FEW_MEMBERS
        if P:
            is_kept |= marked(owners[:n][P.lengths > 0], sizes.size + 1)[:-1]
        first, second = np.arange(sizes.size).repeat(self.counts), owners[self.members]
        meet = (first < second) & ~is_kept[first] & ~is_kept[second]
        return is_kept | marked(np.where(sizes[first] <= sizes[second], first, second)[meet], sizes.size)

    @property
    def pair_count(self) -> int:
        return int(packed_size(self.counts).sum())

    def pairs(self) -> tuple[Indices, Indices]:
        """The upper triangle of each clique, by rows."""
        places = np.arange(self.members.size)
        lengths = self.firsts[1:].repeat(self.counts) - places
        members = self.members.astype(np.int32)
        return members.repeat(lengths), members[ranges(places, lengths)]

    def cliques(self) -> Cliques:
        sides = self.blocks.sides
        entries = np.empty(self.places.size + 1, ENTRY)  # The kernel takes no empty array.
        entries["row"][:-1], entries["column"][:-1] = i, j = coordinates(self.places)
        entries["value"][:-1] = self.values * packing_factors(i, j)
        squares = (2 * sides**2).cumsum() - (2 - self.is_kept) * sides**2
        pairs = packed_size(self.counts).cumsum() - packed_size(self.counts)
        in_full = self.counts * packed_size(sides)
        is_full = (np.diff(self.starts[self.firsts]) > FULL * in_full) & (in_full <= LARGEST_FULL)
        fields = self.blocks.starts, sides, squares, self.firsts[:-1], self.firsts[1:], pairs, self.is_kept, is_full
        return Cliques(np.column_stack(fields), self.members, self.starts, entries, self.left.size)


def _skew(A: Matrix) -> Entries:
    """Of [0 -A'; A 0]."""
    m, n = A.shape
    rows = np.arange(n, n + m).repeat(A.lengths)
    return Entries(
        np.concatenate((rows, A.indices)), np.concatenate((A.indices, rows)), np.concatenate((A.data, -A.data))
    )
