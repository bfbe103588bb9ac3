"""Second-order cones, x0 >= |x_tail|, and rotated ones, 2 x0 x1 >= |x_rest|^2."""

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Vector
from socpcli.cones._quadratic import Quadratic
from socpcli.cones.family import Family
from socpcli.formats.indices import ranges


def turn(heads: Indices, width: int) -> sparse.csr_array:
    """The orthogonal matrix that takes these entries and the next to their sum and difference, and back."""
    diagonal = np.ones(width)
    diagonal[heads] = np.sqrt(0.5)
    diagonal[heads + 1] = -np.sqrt(0.5)
    across = sparse.csr_array((diagonal[heads], (heads, heads + 1)), (width, width))
    return (sparse.diags_array(diagonal) + across + across.T).tocsr()


def _axis_cuts(starts: Indices, sizes: Indices, weights: Vector) -> sparse.csr_array:
    """x0 >= xj and x0 >= -xj."""
    identity = sparse.eye_array(weights.size, format="csr")
    heads = identity[np.repeat(starts, sizes - 1)]
    tails = identity[ranges(starts + 1, sizes - 1)]
    return sparse.vstack([heads - tails, heads + tails], format="csr")


def _turned_axis_cuts(starts: Indices, sizes: Indices, weights: Vector) -> sparse.csr_array:
    return _axis_cuts(starts, sizes, weights) @ turn(starts, weights.size)


LORENTZ_CONES = Family("Q", "Q", "quadratic", Quadratic(rotated=False), _axis_cuts, "SOCP")
ROTATED_CONES = Family("QR", "QR", "rotated", Quadratic(rotated=True), _turned_axis_cuts, "SOCP")
