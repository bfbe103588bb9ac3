"""Symmetric matrices with no negative eigenvalue, packed as `formats/matrices.py` says."""

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Vector
from socpcli.cones._semidefinite import Semidefinite
from socpcli.cones.family import Family
from socpcli.formats.indices import ranges
from socpcli.formats.matrices import coordinates, packed_place


def _dominance_cuts(starts: Indices, sizes: Indices, weights: Vector) -> sparse.csr_array:
    """v v' for the v that are unit vectors, and the sums and differences of two."""
    entries = ranges(starts, sizes)
    firsts = starts.repeat(sizes)
    i, j = coordinates(entries - firsts)
    identity = sparse.eye_array(weights.size, format="csr")
    means = (identity[(firsts + packed_place(i, i))[i < j]] + identity[(firsts + packed_place(j, j))[i < j]]) / 2
    across = np.sqrt(0.5) * identity[entries[i < j]]
    return sparse.vstack([identity[entries[i == j]], means + across, means - across], format="csr")


SEMIDEFINITE_CONES = Family("PSD", "PSD", "semidefinite", Semidefinite(), _dominance_cuts, "SDP")
