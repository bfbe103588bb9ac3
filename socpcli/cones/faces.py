"""The face of a product of cones that a vector of its dual exposes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from socpcli.base.types import Vector, where
from socpcli.cones.coordinates import as_lorentz
from socpcli.cones.product import Cones

SNAPPED = 1e-6  # A ray is known to the square root of rounding only, and mostly lies along an axis.


class Face(NamedTuple):
    """The points `basis @ u` with u in `cones`. It `is_tangent` if all that is left of some cone is a ray."""

    basis: sparse.csr_array
    inverse: sparse.csr_array
    cones: Cones
    is_tangent: bool


def exposed_face(cones: Cones, y: Vector, negligible: float) -> Face:
    """The points of the cones that are orthogonal to y, taking its eigenvalues up to `negligible` as 0."""
    turn, lorentz = as_lorentz(cones)
    heads, _ = lorentz.blocks_named("Q")
    block = cones.block_of_entry
    y = turn @ y
    tails = y.copy()
    tails[heads] = 0
    radii = np.sqrt(cones.block_sums(tails**2))[block[heads]]
    is_exposed = y[heads] + radii > negligible
    is_ray = is_exposed & (y[heads] - radii <= negligible)

    reflected = -tails
    reflected[heads] = radii
    rays = np.where(np.isin(block, block[heads[is_ray]]), turn @ reflected, 0)
    lengths = cones.block_maxima(abs(rays))
    rays[abs(rays) <= SNAPPED * lengths] = 0
    # Each ray takes the place of its first entry of full length, which is a head or a leg and so is positive.
    longest = where((abs(rays) >= (1 - SNAPPED) * lengths) & (rays > 0))
    pivots = longest[np.diff(block[longest], prepend=-1) != 0]
    others = np.setdiff1d(where(rays != 0), pivots)
    columns = pivots[block[pivots].searchsorted(block[others])]
    shear = sparse.csr_array((rays[others] / rays[columns], (others, columns)), (cones.size, cones.size))

    vanishing = np.isin(block, block[heads[is_exposed]]) | (cones.is_nonnegative & (y > negligible))
    identity = sparse.eye_array(cones.size, format="csr")
    face = cones.renamed(vanishing, "L=").renamed(pivots, "L+")
    return Face(identity + shear, identity - shear, face, bool(pivots.size))
