"""Entries that are free, zero or nonnegative."""

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Vector
from socpcli.cones import _kernels, _linear
from socpcli.cones.family import FacePart, Faces, Family


def _signs(starts: Indices, sizes: Indices, weights: Vector) -> sparse.csr_array:
    return sparse.csr_array((np.ones(starts.size), starts, np.arange(starts.size + 1)), (starts.size, weights.size))


class NonnegativeFaces(Faces):
    def signed_entries(self, starts: Indices, sizes: Indices, weights: Vector) -> tuple[Indices, float]:
        return starts, 1.0

    def exposed(self, z: Vector, starts: Indices, sizes: Indices, weights: Vector, accuracy: float) -> FacePart:
        return FacePart(starts, starts[:0], z[:0], [])

    def least_multiples(self, y: Vector, z: Vector, starts: Indices, sizes: Indices, accuracy: float) -> Vector:
        return np.maximum(-y[starts], 0) / z[starts]


FREE_ENTRIES = Family("F", "L=", "free", _kernels.Kernels())
ZERO_ENTRIES = Family("L=", "F", "= 0", _linear.Zero())
NONNEGATIVE_ENTRIES = Family("L+", "L+", ">= 0", _linear.Nonnegative(), _signs, NonnegativeFaces())
