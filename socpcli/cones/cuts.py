"""Polyhedral outer approximations of cones, and the lifting that makes them good for large ones.

A cut is a vector g of the dual cone: g'x >= 0 holds on the whole cone. A matrix of cuts has one in each row.
"""

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Mask, Vector, marked, where
from socpcli.cones.product import FAMILIES, Cones
from socpcli.formats.indices import ranges
from socpcli.formats.matrices import coordinates, packed_size, packing_factors

LARGEST_UNLIFTED = 3  # The size of the cones that lifting makes.


def first_cuts(cones: Cones) -> sparse.csr_array:
    """Those that make the first polyhedron around each block."""
    parts = [
        family.first_cuts(*cones.blocks_named(family.name), cones.entry_weights)
        for family in FAMILIES
        if family.first_cuts
    ]
    return sparse.vstack(parts, format="csr")


def cut_matrix(cones: Cones, cuts: Vector, chosen: Mask) -> sparse.csr_array:
    """A row for each chosen block, with that block's entries of `cuts`."""
    sizes = cones.block_sizes[chosen]
    entries = ranges(cones.block_starts[chosen], sizes)
    return sparse.csr_array((cuts[entries], entries, np.append(0, sizes.cumsum())), (sizes.size, cones.size))


def eigenvector_cuts(cones: Cones, x: Vector, least: float) -> sparse.csr_array:
    """v v' for each eigenvalue of x's matrices below `least`. The deepest cut alone would gain little at a time."""
    blocks = cones.matrices
    parts = [sparse.csr_array((0, cones.size))]
    for starts, squares in blocks.squares(np.nan_to_num(x)):
        values, vectors = np.linalg.eigh(squares)
        owners, numbers = np.nonzero(values < least)
        i, j = coordinates(places := np.arange(packed_size(values.shape[1])))
        chosen = vectors[owners, :, numbers]
        cuts = chosen[:, i] * chosen[:, j] * packing_factors(i, j)
        entries = cuts.ravel(), (starts[owners, None] + places).ravel(), places.size * np.arange(owners.size + 1)
        parts.append(sparse.csr_array(entries, (owners.size, cones.size)))
    return sparse.vstack(parts, format="csr")


class Lifting:
    """A matrix L and small `cones`, such that x is in the given cones exactly when L (x, p) is in these for some p.

    |w|^2 <= 2 a b holds exactly when w_j^2 <= 2 a p_j and sum p_j <= b, for some p (Vielma, Dunning, Huchette and
    Lubin, 2017). A rotated cone has the legs a and b; a Lorentz cone has a = b = x0 / sqrt(2). Cuts on the small cones
    combine into exponentially many. Cones of size `largest` or less are left as they are.
    """

    def __init__(self, given: Cones, largest: float = LARGEST_UNLIFTED) -> None:
        lorentz = given.blocks_named("Q")
        rotated = given.blocks_named("QR")
        starts, sizes = np.concatenate([lorentz, rotated], axis=1)
        is_rotated = np.arange(starts.size) >= lorentz[0].size
        starts, sizes, is_rotated = (values[sizes > largest] for values in (starts, sizes, is_rotated))
        counts = sizes - 1 - is_rotated
        w = ranges(starts + sizes - counts, counts)
        owner = np.arange(counts.size).repeat(counts)
        is_kept = ~given.is_linear
        is_kept[ranges(starts, sizes)] = False
        kept = where(is_kept)

        p = given.size + np.arange(w.size)
        leg = np.where(is_rotated, 1, np.sqrt(0.5))
        balance = 1 / np.sqrt(counts)  # The size of a typical w_j beside its cone's head.
        sums = kept.size + np.arange(counts.size)
        small = kept.size + counts.size + 3 * np.arange(w.size)
        parts: list[tuple[Indices, Indices, Vector]] = [
            (np.arange(kept.size), kept, np.ones(kept.size)),
            (sums, starts + is_rotated, leg),
            (sums[owner], p, -balance[owner]),
            (small, starts[owner], (leg * balance)[owner]),
            (small + 1, p, np.ones(w.size)),
            (small + 2, w, np.ones(w.size)),
        ]
        rows, columns, values = (np.concatenate(part) for part in zip(*parts))
        small_cones = Cones(np.tile(Cones.from_list([("QR", 3)]).kinds, w.size))
        self.cones = given[kept] + Cones.nonnegative(counts.size) + small_cones
        self.L = sparse.csr_array((values, (rows, columns)), (self.cones.size, given.size + w.size))
        self.count = w.size
        self.kept = kept
        self.tails = w
        self.owner = owner
        self.balance = balance[owner]
        self.legs = starts + is_rotated
        self.leg_shares = leg

    def point(self, x: Vector) -> Vector:
        """(x, p), with the least p that the small cones allow."""
        image = self.L @ np.append(x, np.zeros(self.count))
        a, _, w = image[self.cones.size - 3 * self.count :].reshape(-1, 3).T
        return np.append(x, w**2 / (2 * np.where(a > 0, a, np.inf)))

    def multipliers(self, y: Vector) -> Vector:
        """Cuts on the small cones that together imply the cuts y on the given ones."""
        of_sums = self.leg_shares * y[self.legs]
        of_p = self.balance * of_sums[self.owner]
        w = y[self.tails]
        small = np.column_stack([w**2 / (2 * np.where(of_p > 0, of_p, np.inf)), of_p, w])
        return np.concatenate((y[self.kept], of_sums, small.ravel()))


def idle_tails(cones: Cones, is_zero: Mask) -> Mask:
    """Those of the entries that are always 0 which a second-order cone can do without."""
    starts, sizes = np.concatenate([cones.blocks_named("Q"), cones.blocks_named("QR")], axis=1)
    return is_zero & marked(ranges(starts + LARGEST_UNLIFTED, np.maximum(sizes - LARGEST_UNLIFTED, 0)), cones.size)
