"""The polyhedral cone P around the true one, and how it is refined."""

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Mask, Vector
from socpcli.cones import Cones
from socpcli.cones.cuts import LARGEST_UNLIFTED, Lifting, cut_matrix, eigenvector_cuts, first_cuts

MOST_CUTS = 24  # For each cone. With 12, degenerate meshes go round in circles.
CUTS_PER_ENTRY = 4  # Further ones, for a matrix.
NEIGHBOURS = 2  # A point of a cone of size 3 lies between two cuts.
CLOSE = 0.5  # Of the slack of a cone's tightest cut. A point this close to the cone's boundary will soon cross it.


class Approximation:
    """P = {x : G L (x, p) >= 0 for some p}. L picks out the cones, and may lift them; each row of G is a cut.

    Linear entries need no cuts, and are left to the projection's own bounds.
    """

    def __init__(self, cones: Cones, lifted: bool) -> None:
        self.original = cones
        self.lifted = lifted
        self.lifting = Lifting(cones, LARGEST_UNLIFTED if lifted else np.inf)
        self.L = self.lifting.L
        self.cones = self.lifting.cones
        self.is_curved = ~self.cones.is_linear[self.cones.block_starts]
        self.is_matrix = self.cones.is_in_matrix[self.cones.block_starts]
        self.most_cuts = MOST_CUTS + np.where(self.is_matrix, CUTS_PER_ENTRY * self.cones.block_sizes, 0)
        self.G = first_cuts(self.cones)
        self.permanent = self.G.shape[0]  # These keep P pointed.

    def __len__(self) -> int:
        return self.G.shape[0] + int(np.count_nonzero(self.original.is_nonnegative))

    def rows(self) -> sparse.csr_array:
        return self.G @ self.L

    def _add(self, cuts: Vector, chosen: Mask) -> None:
        self.G = sparse.vstack([self.G, cut_matrix(self.cones, cuts, chosen & self.is_curved)], format="csr")

    def cut_off(self, point: Vector) -> None:
        """The paper's step: add the deepest cut of each cone that the point violates."""
        cuts, products = self.cones.deepest_cuts(self.L @ point)
        self._add(cuts, products < 0)

    def refine(self, point: Vector) -> None:
        """Add the deepest cut of each cone that the point nearly violates, and one half way to each neighbour.

        The next point would land on a corner beside the deepest cut, so those corners are cut off at once.
        """
        lifted = self.L @ point
        slacks = self.G @ lifted
        ranks, tightest = self._ranked(slacks)
        deepest, products = self.cones.deepest_cuts(lifted)
        chosen = products < CLOSE * np.maximum(slacks[tightest], 0)
        neighbours = [self.G.T @ (ranks == rank).astype(float) for rank in range(NEIGHBOURS)]
        self.G = self.G[(ranks < self.most_cuts[self._owners()]) | (np.arange(ranks.size) < self.permanent)]
        if self.cones.has_matrices:
            self.G = sparse.vstack([self.G, eigenvector_cuts(self.cones, lifted, 0.0)], format="csr")
            chosen &= ~self.is_matrix
        self._add(deepest, chosen)
        for neighbour in neighbours:
            between, _ = self.cones.dual.deepest_cuts(neighbour + deepest)  # On the cone's boundary.
            self._add(self.cones.deepest_cuts(between)[0], chosen)

    def _owners(self) -> Indices:
        return self.cones.block_of_entry[self.G.indices[self.G.indptr[:-1]]]

    def _ranked(self, slacks: Vector) -> tuple[Indices, Indices]:
        """Each cut's rank by slack among those of its cone, and each cone's tightest cut."""
        owners = self._owners()
        order = np.lexsort((slacks, owners))
        firsts = owners[order].searchsorted(np.arange(self.is_curved.size))
        ranks = np.empty_like(order)
        ranks[order] = np.arange(order.size) - firsts[owners[order]]
        return ranks, order[firsts]

    def inherit(self, old: object, x: Vector) -> None:
        """Start from an earlier problem's cuts, and those that touch each cone in the direction of its answer."""
        if isinstance(old, Approximation) and old.lifted == self.lifted and old.original.same_as(self.original):
            self.G = old.G
        lifted = self.L @ self.lifting.point(x)
        is_away = self.cones.block_sums(abs(self.cones.project(lifted))) > 0  # From the apex.
        self._add(self.cones.deepest_cuts(lifted)[0], is_away)
