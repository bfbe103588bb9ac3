"""The multiplier of a quadratic row, and those of the cone that stands for it.

The row is z'J z / 2 >= 0 for the cone's entries z, where J negates the tail and swaps two legs. So a multiplier
lambda of the row is the multiplier lambda J z of the cone.
"""

import numpy as np

from socpcli.base.types import Vector
from socpcli.formats.model import Model
from socpcli.formats.quadratic.lifting import RowCone


class QuadraticRows:
    """Their cones are the last `size` rows of the model."""

    def __init__(self, model: Model, cones: list[RowCone]) -> None:
        self.rows = np.array([cone.row for cone in cones])
        self.signs = np.array([cone.sign for cone in cones])
        self.sizes = np.array([cone.constants.size for cone in cones])
        self.is_rounded = np.array([cone.is_rounded for cone in cones])
        self.size = int(self.sizes.sum())
        self.heads = self.sizes.cumsum() - self.sizes
        self.partners = self.heads + np.array([cone.legs - 1 for cone in cones])
        self.A = model.A[-self.size :]
        self.b = model.b[-self.size :]

    def _reflected(self, x: Vector, tau: float) -> Vector:
        z = self.A @ x + tau * self.b
        reflected = -z
        reflected[self.heads] = z[self.partners]
        reflected[self.partners] = z[self.heads]
        return reflected

    def values(self, x: Vector) -> Vector:
        """z'J z / 2 for each cone."""
        return np.add.reduceat((self.A @ x + self.b) * self._reflected(x, 1.0), self.heads) / 2

    def sizes_at(self, x: Vector) -> Vector:
        return np.add.reduceat(abs((self.A @ x + self.b) * self._reflected(x, 1.0)), self.heads) / 2

    def multipliers(self, x: Vector, y: Vector, tau: float) -> Vector:
        """From a y that ends with those of the cones. At a cone's apex, and in a ray, it is the head's."""
        heads = self._reflected(x, tau)[self.heads]
        return self.signs * y[-self.size :][self.heads] / np.where(heads > 0, heads, 1.0) + 0.0

    def cone_multipliers(self, x: Vector, y: Vector) -> Vector:
        return (self.signs * y[self.rows]).repeat(self.sizes) * self._reflected(x, 1.0)
