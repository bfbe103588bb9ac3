"""The polyhedral cone P around the true one, and how it is refined."""

import numpy as np
from scipy import sparse

from socpcli.base.types import Mask, Vector
from socpcli.cones import Cones
from socpcli.cones.cuts import LARGEST_UNLIFTED, Lifting, cut_matrix, first_cuts

IDLE_ROUNDS = 5  # A cut that carries no multiplier for this long is dropped. With 2, large cones took twice as long.
CROWD = 12  # A cone with fewer cuts keeps them all: without them a weakly active cone is violated anew.
IDLE_SHARE = 1e-3  # Of the multipliers of its cone.


class Approximation:
    """P = {x : G L (x, p) >= 0 for some p}. L lifts the cones, or is the identity; each row of G is a cut."""

    def __init__(self, cones: Cones, lifted: bool) -> None:
        self.original = cones
        self.lifted = lifted
        self.lifting = Lifting(cones, LARGEST_UNLIFTED if lifted else np.inf)
        self.L = self.lifting.L
        self.cones = self.lifting.cones
        self.is_curved = ~self.cones.is_linear[self.cones.block_starts]
        self.G = first_cuts(self.cones)
        self.permanent = self.G.shape[0]  # These keep P pointed.
        self.idle = np.zeros(self.permanent, int)

    def __len__(self) -> int:
        return self.G.shape[0]

    def rows(self) -> sparse.csr_array:
        return self.G @ self.L

    def _add(self, cuts: Vector, chosen: Mask) -> None:
        self.G = sparse.vstack([self.G, cut_matrix(self.cones, cuts, chosen)], format="csr")
        self.idle = np.append(self.idle, np.zeros(len(self) - self.idle.size, int))

    def cut_off(self, point: Vector, tolerance: float) -> Mask:
        """Add the deepest cut of each cone that (x, p) violates; returns which those are."""
        cuts, products = self.cones.deepest_cuts(self.L @ point)
        self._add(cuts, violated := self.is_curved & (products < -tolerance))
        return violated

    def cut_along(self, multipliers: Vector, chosen: Mask) -> None:
        """The multipliers combine the cuts into a dual vector s. Touch each cone where x is at right angles to s.

        At the optimum that is the only cut that the cone needs, and the dual side often knows it first.
        """
        s = (self.L.T @ (self.G[: multipliers.size].T @ multipliers))[: self.original.size]
        self._touch(self.original.dual.deepest_cuts(s)[0], chosen)

    def _touch(self, x: Vector, chosen: Mask | bool = True) -> None:
        lifted = self.L @ self.lifting.point(x)
        is_away = self.cones.block_sums(abs(self.cones.project(lifted))) > 0  # From the apex.
        self._add(self.cones.deepest_cuts(lifted)[0], chosen & self.is_curved & is_away)

    def inherit(self, old: object, x: Vector) -> None:
        """Start from an earlier problem's cuts, and those that touch each cone in the direction of its answer."""
        if isinstance(old, Approximation) and old.lifted == self.lifted and old.original.same_as(self.original):
            self.G = old.G
            self.idle = old.idle.copy()
        self._touch(x)

    def drop_idle(self, multipliers: Vector, slacks: Vector) -> Mask:
        """Drop cuts that have long been slack; returns which of those that the multipliers cover were kept."""
        count = multipliers.size
        owners = self.cones.block_of_entry[self.G.indices[self.G.indptr[:count]]]
        least = np.full(self.cones.block_starts.size, np.inf)
        np.minimum.at(least, owners, slacks)
        is_crowded = np.bincount(owners)[owners] > CROWD
        totals = np.bincount(owners, multipliers)[owners]
        is_idle = is_crowded & (multipliers < IDLE_SHARE * totals) & (slacks > 10 * least[owners])
        self.idle[:count] = np.where(is_idle, self.idle[:count] + 1, 0)
        kept = self.idle < IDLE_ROUNDS
        kept[: self.permanent] = True
        self.G = self.G[kept]
        self.idle = self.idle[kept]
        return kept[:count]
