"""Scalings of a product of cones, and the steps of an interior-point method in scaled coordinates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from socpcli.cones import _jordan, _scaling
from socpcli.cones.product import LORENTZ, NONNEGATIVE, Cones, Indices
from socpcli.formats.model import Vector


@dataclass(frozen=True)
class Scaling:
    """A block-diagonal W, stored as _scaling.pyx describes. Free entries have the factor 1."""

    segments: NDArray[np.int32]
    entries: Vector
    spectra: Vector

    @classmethod
    def of_projection(cls, cones: Cones, z: Vector, mu: float, damping: float) -> "Scaling":
        """W W' = P (I - P)^-1, kept between `damping` and its inverse.

        P is the derivative at z of the projection as `Cones.central_pair` smooths it by mu.
        """

        def root(values: Vector, product: float) -> Vector:
            larger = (abs(values) + np.sqrt(values**2 + 4 * product)) / (2 * np.sqrt(product))
            return np.where(values > 0, larger, 1 / larger)

        low, high, tails = cones.decompose(z)
        bound = np.sqrt(damping)
        linear = np.where(cones.kinds == NONNEGATIVE, root(z, mu).clip(bound, 1 / bound), 1.0)
        spectra = np.ones((len(cones.segments), 4))
        large, small = root(high, 2 * mu), root(low, 2 * mu)
        spectra[cones.segments[:, 0] >= LORENTZ, :3] = np.transpose([large, small, np.sqrt(large * small)]).clip(
            bound, 1 / bound
        )
        return cls(cones.segments, np.where(cones.kinds >= LORENTZ, tails, linear), spectra)

    def apply(self, x: Vector, *, inverse: bool = False, transpose: bool = False, out: Vector | None = None) -> Vector:
        out = np.empty_like(x) if out is None else out
        _scaling.apply(self.segments, self.entries, self.spectra, x, out, inverse, transpose)
        return out

    def on(self, segments: Indices) -> "Scaling":
        """The scaling of some segments alone; applied in place, it leaves the other entries as they are."""
        return Scaling(self.segments[segments], self.entries, self.spectra[segments])

    def softened(self, amount: float) -> tuple["Scaling", "Scaling"]:
        """The V whose eigenvalues have v^-2 = w^-2 + amount, and the factor V^-1 W that is left."""
        kinds, starts, stops = self.segments.T
        linear, quadratic = np.repeat(kinds == NONNEGATIVE, stops - starts), kinds >= LORENTZ
        growth, stretch = np.ones_like(self.entries), np.ones_like(self.spectra)
        growth[linear] = np.sqrt(1 + amount * self.entries[linear] ** 2)
        stretch[quadratic, :3] = np.sqrt(1 + amount * self.spectra[quadratic, :3] ** 2)
        unrotated = self.segments.copy()
        unrotated[quadratic, 0] = LORENTZ
        left = Scaling(unrotated, np.where(linear, growth, self.entries), stretch)
        return Scaling(self.segments, self.entries / growth, self.spectra / stretch), left

    def without_diagonal(self) -> "Scaling":
        """For quadratic cones, the factor D^-1 W that is left when the diagonal part D is taken out."""
        spectra = self.spectra / self.spectra[:, 2:3]
        spectra[:, 3] = 1
        return Scaling(self.segments, self.entries, spectra)

    def write_blocks(self, largest: int, out: Vector) -> None:
        """The blocks of W by rows; only the diagonal part of those larger than `largest`."""
        _scaling.blocks(self.segments, self.entries, self.spectra, largest, out)

    def write_low_rank(self, added: Vector, removed: Vector) -> None:
        """For quadratic cones, a and r such that (W W')^-1 = D^-2 + a a' - r r' in each."""
        _scaling.low_rank(self.segments, self.entries, self.spectra, added, removed)


@dataclass(frozen=True)
class ScaledPoint:
    """A primal-dual pair (u, v) under its Nesterov-Todd scaling W: point = W^-1 u = W'v.

    A direction is given as move = W^-1 du and total = move + W'dv.
    """

    W: Scaling
    point: Vector

    @classmethod
    def of(cls, cones: Cones, u: Vector, v: Vector) -> "ScaledPoint | None":
        """None if rounding has put u or v on the boundary."""
        W = Scaling(cones.segments, np.empty(cones.size), np.empty((len(cones.segments), 4)))
        point = np.empty(cones.size)
        inside = _scaling.nesterov_todd(W.segments, u, v, W.entries, W.spectra, point)
        return cls(W, point) if inside else None

    def longest_step(self, move: Vector, total: Vector) -> float:
        return _jordan.longest_step(self.W.segments, self.point, move, total)

    def corrector(self, predictor_move: Vector, mu: float) -> Vector:
        """Mehrotra's total, which aims at the central point for mu."""
        out = np.empty_like(self.point)
        _jordan.corrector(self.W.segments, self.point, predictor_move, mu, out)
        return out

    def recentre(self, move: Vector, total: Vector, step: float, low: float, high: float) -> Vector:
        """Gondzio's change of the total, which brings the products after `step` between low and high."""
        out = np.empty_like(self.point)
        _jordan.recentre(self.W.segments, self.point, move, total, step, low, high, out)
        return out
