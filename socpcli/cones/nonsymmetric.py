"""Exponential and power cones, and their duals."""

from functools import partial

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Vector
from socpcli.cones._exponential import Exponential
from socpcli.cones._power import Power
from socpcli.cones.family import FacePart, Faces, Family
from socpcli.formats.indices import ranges

RATIOS = np.array([-2.0, 0.0, 2.0])  # log(x0 / x1) at the first tangents.
NORMALS = np.vstack([np.eye(2, 3), np.column_stack([np.exp(-RATIOS), RATIOS - 1, -np.ones(3)])])
RAYS = np.vstack([[1, 0, 0], [0, 0, -1], np.column_stack([np.exp(RATIOS), np.ones(3), RATIOS])])


def _placed(cuts: np.ndarray, starts: Indices, width: int) -> sparse.csr_array:
    """`cuts` has rows of three entries: the same for every cone, or some for each."""
    cuts = np.broadcast_to(cuts, (starts.size, *cuts.shape[-2:]))
    columns = np.broadcast_to(starts[:, None, None] + np.arange(3), cuts.shape)
    count = cuts.size // 3
    return sparse.csr_array((cuts.flatten(), columns.flatten(), 3 * np.arange(count + 1)), (count, width))


def _exponential_cuts(cuts: np.ndarray, starts: Indices, sizes: Indices, weights: Vector) -> sparse.csr_array:
    return _placed(cuts / np.linalg.norm(cuts, axis=1, keepdims=True), starts, weights.size)


def _power_cuts(is_dual: bool, starts: Indices, sizes: Indices, weights: Vector) -> sparse.csr_array:
    """The signs of the legs, and the inequality of the arithmetic and geometric means."""
    cuts = np.tile([[1.0, 0, 0], [0, 1, 0], [1, 1, 1], [1, 1, -1]], (starts.size, 1, 1))
    if not is_dual:
        cuts[:, 2:, :2] = weights[starts[:, None, None] + np.arange(2)]
    return _placed(cuts, starts, weights.size)


class ExponentialFaces(Faces):
    """The faces on which an entry is 0. Where x1 = 0 the cone is x0 >= 0 with x2 <= 0, and x0 = 0 implies x1 = 0.
    In the dual cone -x2 takes the part of x1, and -x1 that of x2. A cone with any other face is left whole."""

    def __init__(self, is_dual: bool) -> None:
        self.sign = -1.0 if is_dual else 1.0
        self.denominator, self.numerator = (2, 1) if is_dual else (1, 2)  # The entries in the exponent.

    def signed_entries(self, starts: Indices, sizes: Indices, weights: Vector) -> tuple[Indices, Vector]:
        return np.append(starts, starts + self.denominator), np.repeat([1, self.sign], starts.size)

    def exposed(self, z: Vector, starts: Indices, sizes: Indices, weights: Vector, accuracy: float) -> FacePart:
        starts = starts[z[starts + self.numerator] == 0]
        heads = starts[z[starts] == 0]
        signs = np.repeat([1, -self.sign], [heads.size, starts.size])
        entries = (starts[:, None] + np.arange(3)).ravel()
        return FacePart(entries, np.append(heads, starts + self.numerator), signs, [("L+", signs.size)])


class PowerFaces(Faces):
    """The faces on which a base is 0: the tail is then 0 too. A cone with any other face is left whole."""

    def signed_entries(self, starts: Indices, sizes: Indices, weights: Vector) -> tuple[Indices, float]:
        entries = ranges(starts, sizes)
        return entries[weights[entries] > 0], 1.0

    def exposed(self, z: Vector, starts: Indices, sizes: Indices, weights: Vector, accuracy: float) -> FacePart:
        entries = ranges(starts, sizes)
        has_tail = np.logical_or.reduceat(((z != 0) & (weights == 0))[entries], sizes.cumsum() - sizes)
        entries = entries[~has_tail.repeat(sizes)]
        kept = entries[(weights[entries] > 0) & (z[entries] == 0)]
        return FacePart(entries, kept, np.ones(kept.size), [("L+", kept.size)])


EXPONENTIAL_CONES = Family(
    "EXP",
    "EXP*",
    "exponential",
    Exponential(False),
    partial(_exponential_cuts, NORMALS),
    ExponentialFaces(False),
    "EXP",
)
DUAL_EXPONENTIAL_CONES = Family(
    "EXP*",
    "EXP",
    "dual exponential",
    Exponential(True),
    partial(_exponential_cuts, RAYS),
    ExponentialFaces(True),
    "EXP",
)
POWER_CONES = Family("POW", "POW*", "power", Power(False), partial(_power_cuts, False), PowerFaces(), "POW")
DUAL_POWER_CONES = Family("POW*", "POW", "dual power", Power(True), partial(_power_cuts, True), PowerFaces(), "POW")
