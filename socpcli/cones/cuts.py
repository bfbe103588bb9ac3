"""Polyhedral outer approximations of cones, and the lifting that makes them good for large ones.

A cut is a vector g of the dual cone: g'x >= 0 holds on the whole cone. A matrix of cuts has one in each row.
"""

import numpy as np
from scipy import sparse

from socpcli.cones.product import NONNEGATIVE, ROTATED, TAIL, Cones, Indices, Mask
from socpcli.formats.indices import ranges
from socpcli.formats.model import Vector

LARGEST_UNLIFTED = 3  # The size of the cones that lifting makes.


def tangent_cuts(cones: Cones, tails: Vector, chosen: Mask) -> sparse.csr_array:
    """For each chosen quadratic cone, the cut x0 >= d'x_tail, where `tails` holds the unit vectors d."""
    _, starts, stops = cones.quadratic_segments[chosen].T
    entries = ranges(starts, stops - starts)
    values = cones.compose(np.full(chosen.size, 2.0), np.zeros(chosen.size), tails)
    return sparse.csr_array(
        (values[entries], entries, np.append(0, np.cumsum(stops - starts))), (starts.size, cones.size)
    )


def axis_cuts(cones: Cones) -> sparse.csr_array:
    """x >= 0 for each nonnegative entry, and x0 >= +-xj in the Lorentz coordinates of each quadratic cone."""
    lorentz = cones.to_lorentz()
    tails = np.flatnonzero(cones.kinds == TAIL)
    heads = lorentz[cones.block_starts[cones.block_of_entry[tails]]]
    linear = lorentz[np.flatnonzero(cones.kinds == NONNEGATIVE)]
    return sparse.vstack([linear, heads - lorentz[tails], heads + lorentz[tails]], format="csr")


def lift(cones: Cones) -> tuple[sparse.csr_array, Cones]:
    """A matrix L and cones of size 3 at most, such that x is in `cones` if and only if L (x, p) is in them for some p.

    |w|^2 <= 2 a b holds exactly when w_j^2 <= 2 a p_j and sum p_j <= b, for some p. A rotated cone has the legs
    a and b; a Lorentz cone has a = b = x0 / sqrt(2). Cuts on the small cones combine into exponentially many.
    """
    kinds, starts, stops = cones.quadratic_segments.T
    large = stops - starts > LARGEST_UNLIFTED
    is_rotated, starts, stops = kinds[large] == ROTATED, starts[large], stops[large]
    counts = stops - starts - 1 - is_rotated
    w, owner = ranges(stops - counts, counts), np.repeat(np.arange(counts.size), counts)
    kept = np.ones(cones.size, bool)
    kept[ranges(starts, stops - starts)] = False
    kept = np.flatnonzero(kept & (cones.kinds >= NONNEGATIVE))

    p, leg = cones.size + np.arange(w.size), np.where(is_rotated, 1, np.sqrt(0.5))
    balance = 1 / np.sqrt(counts)  # The size of a typical w_j beside its cone's head.
    sums, small = kept.size + np.arange(counts.size), kept.size + counts.size + 3 * np.arange(w.size)
    parts: list[tuple[Indices, Indices, Vector]] = [
        (np.arange(kept.size), kept, np.ones(kept.size)),
        (sums, starts + is_rotated, leg),
        (sums[owner], p, -balance[owner]),
        (small, starts[owner], (leg * balance)[owner]),
        (small + 1, p, np.ones(w.size)),
        (small + 2, w, np.ones(w.size)),
    ]
    rows, columns, values = (np.concatenate(part) for part in zip(*parts))
    lifted = (
        cones[kept]
        + Cones.of(NONNEGATIVE, counts.size)
        + Cones(np.tile(np.array([ROTATED, TAIL, TAIL], np.uint8), w.size))
    )
    return sparse.csr_array((values, (rows, columns)), (lifted.size, cones.size + w.size)), lifted


def lifted_point(cones: Cones, x: Vector) -> Vector:
    """The (x, p) of `lift` with the least p that the small cones allow."""
    L, lifted = lift(cones)
    count = L.shape[1] - cones.size
    a, _, w = (L @ np.append(x, np.zeros(count)))[lifted.size - 3 * count :].reshape(-1, 3).T
    return np.append(x, w**2 / (2 * np.where(a > 0, a, np.inf)))
