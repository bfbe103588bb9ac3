"""Steep entries: the bound of an exponential cone, and the legs of a power cone.

As one falls to 0, the room that it leaves the others falls only as its logarithm, or a small power. So 1e-13 there is
far from 0, and a point can be near the cone and yet far from the face that 0 allows. Dual cones have the same ones.
"""

from typing import NamedTuple

import numpy as np

from socpcli.base.types import Mask, Vector, where
from socpcli.cones.product import KIND, Cones
from socpcli.cones.shears import exponential_heads

LARGEST = 1e30  # For a multiplier that would have to be infinite.


def steep_entries(cones: Cones) -> Mask:
    is_steep = cones.entry_weights > 0
    is_steep[exponential_heads(cones)] = True
    return is_steep


def bounding_entries(cones: Cones) -> Mask:
    """Those at whose 0 a cone collapses: the steep ones, and the heads and legs of second-order cones."""
    is_bounding = steep_entries(cones)
    rotated, _ = cones.blocks_named("QR")
    is_bounding[cones.blocks_named("Q")[0]] = is_bounding[rotated] = is_bounding[rotated + 1] = True
    return is_bounding


class Collapsed(NamedTuple):
    """Where some steep entries are 0, x is in the given cones exactly when signs times x is in these."""

    signs: Vector
    cones: Cones
    entries: Mask  # Of the cones that have become linear.


def collapsed(given: Cones, is_zero: Mask) -> Collapsed:
    entries = ~given.throughout_block(~is_zero)
    kinds = np.where(entries, np.where(bounding_entries(given), KIND["L+"], KIND["L="]), given.kinds)
    primal, dual = (where(is_zero & (given.kinds == KIND[name])) for name in ("EXP", "EXP*"))
    kinds[primal + 2] = kinds[dual + 1] = KIND["L+"]
    signs = np.ones(given.size)
    signs[primal + 2] = -1
    return Collapsed(signs, Cones(kinds, None if given.weights is None else given.weights * ~entries), entries)


def completed(cones: Cones, y: Vector, is_open: Mask) -> Vector:
    """y with the open steep entries raised, by bisection on their logarithm, until it is in the cones, if it can be."""
    low = np.full(cones.size, -np.log(LARGEST))
    high = -low
    for _ in range(12):
        middle = (low + high) / 2
        holds = cones.throughout_block(cones.violation(np.where(is_open, np.exp(middle), y)) == 0)
        low = np.where(holds, low, middle)
        high = np.where(holds, middle, high)
    return np.where(is_open, np.exp(high), y)
