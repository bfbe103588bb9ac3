"""The face of a product of cones that a vector z of its dual exposes: the points x with z'x = 0."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Vector, marked, where
from socpcli.cones.product import Cones
from socpcli.formats.indices import ranges

BISECTIONS, WIDEST = 9, 128.0  # They find a multiple from 2^-128 to 2^128 times y over z, within a factor of 1.5.


class Face(NamedTuple):
    """On it `signs * x[kept]` lies in `cones`. The `dropped` entries are those of `shear @ x`, or 0 with no shear."""

    kept: Indices
    signs: Vector
    cones: Cones
    dropped: Indices
    shear: sparse.csr_array | None


def exposed_face(cones: Cones, z: Vector, accuracy: float) -> Face:
    """Within each cone, an eigenvalue of z that is under the share `accuracy` of the largest counts as 0."""
    parts = [
        faces.exposed(z, starts, sizes, cones.entry_weights, accuracy)
        for faces, starts, sizes in cones.by_family(_support(cones, z))
    ]
    is_whole = np.ones(cones.size, bool)
    for part in parts:
        is_whole[part.entries] = False
    whole = where(is_whole)
    kept = np.concatenate([whole, *(part.kept for part in parts)])
    signs = np.concatenate([np.ones(whole.size), *(part.signs for part in parts)])
    smaller = [cone for part in parts for cone in part.cones]
    shears = [part.shear for part in parts if part.shear is not None]
    return Face(
        kept,
        signs,
        cones[whole] + Cones.from_list(smaller) if smaller else cones[whole],
        where(~marked(kept, cones.size)),
        sum(shears[1:], shears[0]) if shears else None,
    )


def least_multiples(cones: Cones, y: Vector, z: Vector, accuracy: float) -> Vector:
    """For each entry, a t that is not far above the least for which y + t z lies in its cone; inf if there is none.

    z lies in the cones. Where it is 0, so is t.
    """
    multiples = np.zeros(cones.size)
    for faces, starts, sizes in cones.by_family(_support(cones, z)):
        entries = ranges(starts, sizes)
        found = faces.least_multiples(y, z, starts, sizes, accuracy)
        multiples[entries] = _bisected(cones[entries], y[entries], z[entries]) if found is None else found.repeat(sizes)
    return multiples


def _support(cones: Cones, z: Vector) -> Indices:
    """The starts of the blocks in which z is not 0."""
    return cones.block_starts[cones.block_maxima(abs(z))[cones.block_starts] > 0]


def _bisected(cones: Cones, y: Vector, z: Vector) -> Vector:
    sizes = cones.block_maxima(abs(y)) / cones.block_maxima(abs(z))
    z = sizes * z
    logs = np.zeros(cones.size)
    multiples = np.full(cones.size, np.inf)
    for halving in range(1, BISECTIONS + 1):
        holds = cones.throughout_block(cones.violation(y + np.exp2(logs) * z) == 0)
        multiples[holds] = (sizes * np.exp2(logs))[holds]
        logs += np.where(holds, -WIDEST, WIDEST) / 2**halving
    return np.where(cones.throughout_block(cones.violation(y) == 0), 0, multiples)
