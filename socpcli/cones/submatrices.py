"""Principal submatrices of semidefinite cones, and the simplest cones that hold them."""

import numpy as np

from socpcli.base.types import Indices
from socpcli.cones.product import KIND, TAIL, Cones
from socpcli.formats.indices import ranges
from socpcli.formats.matrices import coordinates, packed_place, packed_size


def principal_entries(starts: Indices, vertices: Indices, sides: Indices) -> Indices:
    """The packed entries of each submatrix in turn. `vertices` lists its rows; its matrix begins at its start."""
    sizes = packed_size(sides)
    i, j = coordinates(ranges(0 * sizes, sizes))
    firsts = (sides.cumsum() - sides).repeat(sizes)
    return starts.repeat(sizes) + packed_place(vertices[firsts + i], vertices[firsts + j])


def matrix_cones(sides: Indices) -> Cones:
    return Cones.from_list(("PSD", size) for size in packed_size(sides).tolist())


def simplest_cones(sides: Indices) -> tuple[Cones, Indices]:
    """For packed matrices with these sides, and the order of their entries in those cones.

    A side of 1 is a sign. (a, sqrt(2) b, c) is semidefinite when (a, c, sqrt(2) b) is in a rotated cone.
    """
    sizes = packed_size(sides)
    starts = sizes.cumsum() - sizes
    kinds = np.full(sizes.sum(), TAIL, np.uint8)
    kinds[starts] = np.array([KIND["L+"], KIND["QR"], KIND["PSD"]])[np.minimum(sides, 3) - 1]
    order = np.arange(kinds.size)
    order[starts[sides == 2] + 1] += 1
    order[starts[sides == 2] + 2] -= 1
    return Cones(kinds), order
