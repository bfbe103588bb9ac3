"""A product of cones, described by the kind of each entry."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from socpcli.cones import _geometry
from socpcli.formats.model import ConeList, Vector, merged

Mask = NDArray[np.bool_]
Indices = NDArray[np.integer]

FREE, ZERO, NONNEGATIVE, LORENTZ, ROTATED, TAIL = range(6)  # As in kinds.pxd.
KIND_OF_NAME = {"F": FREE, "L=": ZERO, "L+": NONNEGATIVE, "L-": NONNEGATIVE, "Q": LORENTZ, "QR": ROTATED}
NAME_OF_KIND = ("F", "L=", "L+", "Q", "QR")
DUAL_KIND = np.array([ZERO, FREE, NONNEGATIVE, LORENTZ, ROTATED, TAIL], np.uint8)


class Cones:
    """A quadratic cone is a LORENTZ or ROTATED entry, its head, and the TAIL entries after it.

    A block is one quadratic cone or one linear entry; a segment is one quadratic cone or a run of
    linear entries of one kind.
    """

    def __init__(self, kinds: NDArray[np.uint8]) -> None:
        self.kinds = kinds
        self.size = kinds.size

    @classmethod
    def from_list(cls, cones: Iterable[tuple[str, int]]) -> "Cones":
        """From CBF's names. L- counts as L+: its entries' signs are the caller's to turn."""
        runs = merged(cones)
        heads = np.array([KIND_OF_NAME[name] for name, _ in runs], np.uint8)
        sizes = np.array([size for _, size in runs], int)
        kinds = np.repeat(np.where(heads >= LORENTZ, np.uint8(TAIL), heads), sizes)
        kinds[np.cumsum(sizes) - sizes] = heads
        return cls(kinds)

    @classmethod
    def of(cls, kind: int, size: int) -> "Cones":
        """`size` linear entries of one kind."""
        return cls(np.full(size, kind, np.uint8))

    def to_list(self) -> ConeList:
        return [(NAME_OF_KIND[kind], stop - start) for kind, start, stop in self.segments.tolist()]

    def __getitem__(self, entries: Mask | Indices | slice) -> "Cones":
        return Cones(self.kinds[entries])

    def __add__(self, other: "Cones") -> "Cones":
        return Cones(np.concatenate([self.kinds, other.kinds]))

    def same_as(self, other: "Cones") -> bool:
        return np.array_equal(self.kinds, other.kinds)

    def with_kinds(self, entries: Mask | Indices, kinds: int | NDArray[np.uint8]) -> "Cones":
        changed = self.kinds.copy()
        changed[entries] = kinds
        return Cones(changed)

    @cached_property
    def dual(self) -> "Cones":
        return Cones(DUAL_KIND.take(self.kinds))

    @cached_property
    def segments(self) -> NDArray[np.int32]:
        """Rows of (kind, start, stop)."""
        opens = self.kinds != TAIL
        opens[1:] &= self.kinds[1:] != self.kinds[:-1]
        starts = np.flatnonzero(opens)
        table = np.empty((starts.size, 3), np.int32)
        table[:, 0], table[:, 1], table[:-1, 2], table[-1:, 2] = (
            self.kinds[starts],
            starts,
            starts[1:],
            self.size,
        )
        return table

    @cached_property
    def quadratic_segments(self) -> NDArray[np.int32]:
        return self.segments[self.segments[:, 0] >= LORENTZ]

    @cached_property
    def block_starts(self) -> Indices:
        return np.flatnonzero(self.kinds != TAIL)

    @cached_property
    def block_sizes(self) -> Indices:
        return np.diff(self.block_starts, append=self.size)

    @cached_property
    def block_of_entry(self) -> Indices:
        return np.repeat(np.arange(self.block_starts.size), self.block_sizes)

    @cached_property
    def legs(self) -> Indices:
        """The first leg of each rotated cone; the second is the entry after it."""
        return np.flatnonzero(self.kinds == ROTATED)

    @cached_property
    def degree(self) -> int:
        """The parameter of the barrier: 1 for each nonnegative entry and 2 for each quadratic cone."""
        return int(np.count_nonzero(self.kinds == NONNEGATIVE)) + 2 * len(self.quadratic_segments)

    def block_sums(self, values: np.ndarray) -> Vector:
        return np.bincount(self.block_of_entry, values, self.block_starts.size).astype(float, copy=False)

    def block_maxima(self, values: Vector) -> Vector:
        """For each entry, the largest value in its block."""
        if not len(self.quadratic_segments):
            return values
        return np.maximum.reduceat(values, self.block_starts)[self.block_of_entry]

    def extent(self, x: Vector) -> Vector:
        """How large each entry of x could be. A tail entry may be small by chance; the head or the legs bound it."""
        sizes = abs(x)
        is_bounded = self.kinds == TAIL
        is_bounded[self.legs + 1] = False
        bounds = sizes[self.block_starts]
        bounds[self.block_of_entry[self.legs]] = np.sqrt(2 * sizes[self.legs] * sizes[self.legs + 1])
        return np.where(is_bounded, np.maximum(bounds[self.block_of_entry], sizes), sizes)

    def relaxed(self, x: Vector, margin: Vector) -> Vector:
        """The point within `margin` of x, entry by entry, that is nearest to being in the cones."""
        grows = (self.kinds != TAIL) & (self.kinds != ZERO)
        grows[self.legs + 1] = True
        return np.where(grows, x + margin, x - x.clip(-margin, margin))

    def throughout_block(self, holds: Mask) -> Mask:
        """The entries of those blocks on all of whose entries the condition holds."""
        if not holds.any():
            return holds
        failed = np.zeros(self.block_starts.size, bool)
        failed[self.block_of_entry[~holds]] = True
        return ~failed[self.block_of_entry]

    def centre(self) -> Vector:
        """The point that is minus the barrier's gradient at itself; its square length is the degree."""
        point = np.array([0, 0, 1, np.sqrt(2), 1, 0]).take(self.kinds)
        point[self.legs + 1] = 1
        return point

    def violation(self, x: Vector) -> Vector:
        """x less its projection onto the cones."""
        out = np.empty(self.size)
        _geometry.violation(self.segments, x, out)
        return out

    def project(self, x: Vector) -> Vector:
        return x - self.violation(x)

    def decompose(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        """Each quadratic cone's two eigenvalues, and its unit tail in Lorentz coordinates, in place."""
        low, high = np.empty((2, len(self.quadratic_segments)))
        tails = np.zeros(self.size)
        _geometry.decompose(self.quadratic_segments, x, low, high, tails)
        return low, high, tails

    def compose(self, low: Vector, high: Vector, tails: Vector) -> Vector:
        """The inverse of `decompose`, with 0 at the linear entries."""
        x = np.zeros(self.size)
        _geometry.compose(self.quadratic_segments, low, high, tails, x)
        return x

    def inverse(self, x: Vector) -> Vector:
        """Minus the barrier's gradient at an interior x: its partner on the central path at mu = 1."""
        low, high, tails = self.decompose(x)
        partner, linear = self.compose(2 / low, 2 / high, tails), self.kinds == NONNEGATIVE
        partner[linear] = 1 / x[linear]
        return partner

    def central_pair(self, z: Vector, mu: float) -> tuple[Vector, Vector]:
        """The u and v on the central path at mu with u - v = z; for mu = 0 it is Moreau's decomposition."""

        def part(values: Vector, product: float) -> Vector:
            larger = (abs(values) + np.sqrt(values**2 + 4 * product)) / 2
            return np.where(values > 0, larger, product / larger)

        low, high, tails = self.decompose(z)
        u, v = (self.compose(part(sign * low, 2 * mu), part(sign * high, 2 * mu), tails) for sign in (1, -1))
        linear, free = self.kinds == NONNEGATIVE, self.kinds == FREE
        u[linear], v[linear], u[free] = part(z[linear], mu), part(-z[linear], mu), z[free]
        return u, v

    def turn(self, heads: Indices) -> sparse.csr_array:
        """The orthogonal matrix that takes these entries and the next to their sum and difference, and back."""
        diagonal = np.ones(self.size)
        diagonal[heads], diagonal[heads + 1] = np.sqrt(0.5), -np.sqrt(0.5)
        across = sparse.csr_array((diagonal[heads], (heads, heads + 1)), (self.size, self.size))
        return (sparse.diags_array(diagonal) + across + across.T).tocsr()

    def to_lorentz(self) -> sparse.csr_array:
        return self.turn(self.legs)

    def margin(self, x: Vector) -> float:
        """The largest multiple of the centre that can be taken from x without leaving the cones."""
        linear = x[self.kinds == NONNEGATIVE].min(initial=np.inf)
        return float(min(linear, self.decompose(x)[0].min(initial=np.inf) / np.sqrt(2)))

    def nearest_log_scaling(self, wanted: Vector, weights: Vector) -> Vector:
        """The logarithms of a diagonal scaling that keeps the cones, nearest to `wanted` by least squares.

        A Lorentz cone takes one factor. A rotated cone takes one for each leg, and their geometric
        mean for the rest. The weights must be positive.
        """
        if not len(self.quadratic_segments):
            return wanted
        totals, means = self.block_sums(weights), self.block_sums(weights * wanted)
        first, second = self.legs, self.legs + 1
        blocks = self.block_of_entry[first]
        both, excess = weights[first] + weights[second], weights[first] - weights[second]
        tilt = weights[first] * wanted[first] - weights[second] * wanted[second]
        means[blocks] -= excess * tilt / both
        totals[blocks] -= excess * excess / both
        means /= totals
        tilt = (tilt - excess * means[blocks]) / both
        logs = means[self.block_of_entry]
        logs[first] += tilt
        logs[second] -= tilt
        return logs
