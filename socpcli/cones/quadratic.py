"""Second-order cones, x0 >= |x_tail|, and rotated ones, 2 x0 x1 >= |x_rest|^2."""

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Vector
from socpcli.cones._quadratic import Quadratic
from socpcli.cones.family import FacePart, Faces, Family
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


class QuadraticFaces(Faces):
    """A z inside the cone leaves only 0. One on its boundary leaves the ray through z's mirror image J z, where J
    negates the tail and exchanges the first two entries of a rotated cone."""

    def __init__(self, rotated: bool) -> None:
        self.rotated = rotated

    def signed_entries(self, starts: Indices, sizes: Indices, weights: Vector) -> tuple[Indices, float]:
        return np.append(starts, starts + 1) if self.rotated else starts, 1.0

    def exposed(self, z: Vector, starts: Indices, sizes: Indices, weights: Vector, accuracy: float) -> FacePart:
        entries = ranges(starts, sizes)
        owners = np.arange(starts.size).repeat(sizes)
        seconds = starts + self.rotated
        ray = -z
        ray[starts], ray[seconds] = z[seconds], z[starts]
        determinants, squares = (np.bincount(owners, (z * other)[entries]) for other in (ray, z))
        is_ray = determinants <= accuracy * squares
        pivots = np.where(ray[seconds] > ray[starts], seconds, starts)
        ratios = ray[entries] / np.where(is_ray, ray[pivots], np.inf)[owners]
        follows = (abs(ratios) > accuracy) & (entries != pivots[owners])
        places = entries[follows], pivots[owners[follows]]
        shear = sparse.csr_array((ratios[follows], places), (z.size, z.size)) if follows.any() else None
        count = int(is_ray.sum())
        return FacePart(entries, pivots[is_ray], np.ones(count), [("L+", count)], shear)


LORENTZ_CONES = Family("Q", "Q", "quadratic", Quadratic(rotated=False), _axis_cuts, QuadraticFaces(False), "SOCP")
ROTATED_CONES = Family("QR", "QR", "rotated", Quadratic(rotated=True), _turned_axis_cuts, QuadraticFaces(True), "SOCP")
