"""The symmetry of the exponential cone that is not diagonal: (x1, x2, x3) to (e^t x1, x2, x3 + t x2).

It is a change of the units of x1, which adds a constant to its logarithm. In the dual cone the last two entries
change places.
"""

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Vector
from socpcli.cones.product import KIND, Cones

LEAST_TILT, MOST_TILT = 5, 200  # In binary orders. Less gains nothing, and a shear adds entries to the matrix.


def exponential_heads(cones: Cones) -> Indices:
    return np.concatenate([cones.blocks_named("EXP")[0], cones.blocks_named("EXP*")[0]])


def has_shears(cones: Cones) -> bool:
    return not cones.is_symmetric and exponential_heads(cones).size > 0


def untied(cones: Cones) -> Cones:
    """Cones that allow the diagonal scalings that these allow with a shear."""
    heads = exponential_heads(cones)
    return cones.renamed(heads, "F").renamed(heads + 1, "Q")


def balancing_shear(cones: Cones, sizes: Vector) -> tuple[sparse.csr_array, sparse.csr_array] | None:
    """The symmetry that gives entries of these sizes one size in each cone, and its inverse."""
    heads = exponential_heads(cones)
    is_dual = cones.kinds[heads] == KIND["EXP*"]
    sources = heads + 1 + is_dual
    tilts = np.rint(np.nan_to_num(np.log2(abs(sizes[sources] / sizes[heads])))).clip(-MOST_TILT, MOST_TILT)
    if not (chosen := abs(tilts) >= LEAST_TILT).any():
        return None
    places = (heads + 2 - is_dual)[chosen], sources[chosen]

    def shear(tilts: Vector) -> sparse.csr_array:
        diagonal = np.ones(cones.size)
        diagonal[heads[chosen]] = np.exp2(tilts)
        return sparse.csr_array((np.log(2) * tilts, places), (cones.size,) * 2) + sparse.diags_array(diagonal)

    return shear(tilts[chosen]), shear(-tilts[chosen])
