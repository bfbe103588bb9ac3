"""Exponential and power cones, and their duals."""

from functools import partial

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Vector
from socpcli.cones._exponential import Exponential
from socpcli.cones._power import Power
from socpcli.cones.family import Family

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


EXPONENTIAL_CONES = Family("EXP", "EXP*", "exponential", Exponential(False), partial(_exponential_cuts, NORMALS), "EXP")
DUAL_EXPONENTIAL_CONES = Family(
    "EXP*", "EXP", "dual exponential", Exponential(True), partial(_exponential_cuts, RAYS), "EXP"
)
POWER_CONES = Family("POW", "POW*", "power", Power(False), partial(_power_cuts, False), "POW")
DUAL_POWER_CONES = Family("POW*", "POW", "dual power", Power(True), partial(_power_cuts, True), "POW")
