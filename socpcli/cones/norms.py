"""Second-order cones read as norms, t >= |w|, or as squares, w^2 <= 2 a p."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Vector
from socpcli.cones.product import Cones


class Norms(NamedTuple):
    """Each cone's entries are those from its start to its stop, and w is those from its tail on.

    t is the factor times the entry at the start.
    """

    starts: Indices
    tails: Indices
    stops: Indices
    factors: Vector


def norms(cones: Cones, rows: sparse.csr_array) -> Norms:
    """The Lorentz cones, and the rotated ones whose legs, as these rows give them, are multiples of each other."""
    lorentz, sizes = cones.blocks_named("Q")
    rotated, rotated_sizes = cones.blocks_named("QR")
    first, second = rows[rotated], rows[rotated + 1]
    lengths = abs(first).sum(axis=1)
    ratios = abs(second).sum(axis=1) / np.where(lengths > 0, lengths, np.inf)
    differences = abs(second - sparse.diags_array(ratios) @ first).sum(axis=1)
    is_norm = (ratios > 0) & (differences <= 1e-15 * ratios * lengths)
    starts = np.append(lorentz, rotated[is_norm])
    return Norms(
        starts,
        np.append(lorentz + 1, rotated[is_norm] + 2),
        starts + np.append(sizes, rotated_sizes[is_norm]),
        np.append(np.ones(lorentz.size), np.sqrt(2 * ratios[is_norm])),
    )


def squares(cones: Cones) -> Indices:
    """The starts of the cones (a, p, w)."""
    starts, sizes = cones.blocks_named("QR")
    return starts[sizes == 3]
