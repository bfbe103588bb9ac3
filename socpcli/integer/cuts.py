"""The cuts that an outer approximation has gathered."""

import numpy as np
from scipy import sparse

from socpcli.base.types import Vector, where
from socpcli.base.vectors import largest
from socpcli.cones.cuts import cut_matrix, eigenvector_cuts, first_cuts
from socpcli.problem import Problem

NEGLIGIBLE = 1e-7  # Of the largest multiplier.
SHALLOW = 1e-2  # Of the largest violation.


class Cuts:
    """For the cones C x + d in K, each row g of G is in the dual of one cone, and gives g'C x >= -g'd."""

    def __init__(self, problem: Problem) -> None:
        self.curved = where(~problem.rows.is_linear)
        self.C = problem.A.take(self.curved)
        self.d = problem.b[self.curved]
        self.cones = problem.rows[self.curved]
        self.G = [first_cuts(self.cones)]

    def __len__(self) -> int:
        return sum(part.shape[0] for part in self.G)

    def rows(self) -> tuple[sparse.csr_array, Vector]:
        """A matrix, and the least values of its product with x."""
        G = sparse.vstack(self.G, format="csr")
        return G @ self.C.scipy(), -G @ self.d

    def cut_off(self, x: Vector, tolerance: float) -> bool:
        """Add the deepest cuts of the cones that x violates, if it does."""
        cuts, products = self.cones.deepest_cuts(values := self.C @ x + self.d)
        least = min(-tolerance, SHALLOW * products.min(initial=0))
        return self._add(cuts, products < least, values, least)

    def add_multipliers(self, y: Vector) -> bool:
        """Each cone's part of y is moved to the boundary of the dual cone, so it is valid however inexact y is."""
        parts = y[self.curved]
        touching, _ = self.cones.dual.deepest_cuts(parts)
        sizes = self.cones.block_sums(abs(parts))
        chosen = sizes > NEGLIGIBLE * largest(sizes)
        return self._add(self.cones.deepest_cuts(touching)[0], chosen, -parts, -NEGLIGIBLE * largest(sizes))

    def _add(self, cuts: Vector, chosen: np.ndarray, matrices: Vector, least: float) -> bool:
        """The cuts of the chosen blocks; but for matrices, those of the eigenvalues below `least`."""
        self.G.append(cut_matrix(self.cones, cuts, chosen & ~self.cones.is_in_matrix[self.cones.block_starts]))
        if self.cones.has_matrices:
            self.G.append(eigenvector_cuts(self.cones, matrices, least))
        return bool(chosen.any())
