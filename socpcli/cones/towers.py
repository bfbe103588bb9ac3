"""A power cone of any size as a tower of those with three entries (Chares, 2009, section 4.1)."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Vector, where
from socpcli.cones.product import KIND, TAIL, Cones
from socpcli.formats.indices import ranges


class Node(NamedTuple):
    """left^share right^(1 - share) >= |top|, where those three are places in (x, t). Roots have the level -1."""

    level: int
    left: int
    right: int
    top: int
    share: float


def large_power_cones(cones: Cones) -> tuple[Indices, Indices]:
    starts, sizes = np.concatenate([cones.blocks_named("POW"), cones.blocks_named("POW*")], axis=1)
    is_large = sizes > 3
    return starts[is_large], sizes[is_large]


class Towers:
    """A matrix L and `cones`, such that x is in the given cones exactly when L (x, t) is in these for some t.

    The legs are paired level by level, each t below the mean of a pair. A tail of several entries has a t above its
    norm. The dual cone is the primal one with its legs divided by their weights.
    """

    def __init__(self, given: Cones) -> None:
        starts, sizes = large_power_cones(given)
        weights = given.entry_weights
        self.given = given
        self.size = given.size
        self.norms: list[Indices] = []  # The places of each t that bounds a tail, and of that tail.
        nodes = [
            node for start, size in zip(starts.tolist(), sizes.tolist()) for node in self._tower(start, size, weights)
        ]
        self.levels, self.left, self.right, self.top, self.shares = map(np.array, zip(*nodes))
        members = ranges(starts, sizes)
        self.factors = np.ones(self.size)
        dual_legs = members[(given.kinds[starts] == KIND["POW*"]).repeat(sizes) & (weights[members] > 0)]
        self.factors[dual_legs] = 1 / weights[dual_legs]

        kept = np.delete(np.arange(given.size), members)
        triples = np.column_stack([self.left, self.right, self.top]).ravel()
        self.places = np.concatenate([kept, triples, *self.norms])
        self.tops = kept.size + 3 * where(self.top >= given.size) + 2
        count = self.places.size
        self.L = sparse.csr_array((self.factors[self.places], self.places, np.arange(count + 1)), (count, self.size))
        kinds = np.tile(np.array([KIND["POW"], TAIL, TAIL], np.uint8), len(nodes))
        small = Cones(kinds, np.column_stack([self.shares, 1 - self.shares, 0 * self.shares]).ravel())
        self.cones = given[kept] + small + Cones.from_list(("Q", places.size) for places in self.norms)

    def _tower(self, start: int, size: int, weights: Vector) -> list[Node]:
        legs = [(i, weight) for i, weight in enumerate(weights[start : start + size].tolist(), start) if weight]
        top = start + len(legs)
        if size > len(legs) + 1:
            self.norms.append(np.append(self.size, np.arange(top, start + size)))
            top = self._new_place()
        nodes = []
        level = 0
        while len(legs) > 2:
            above = []
            for (left, of_left), (right, of_right) in zip(legs[::2], legs[1::2]):
                nodes.append(Node(level, left, right, self._new_place(), of_left / (of_left + of_right)))
                above.append((nodes[-1].top, of_left + of_right))
            legs = legs[2 * len(above) :] + above
            level += 1
        (left, of_left), (right, of_right) = legs
        return [*nodes, Node(-1, left, right, top, of_left / (of_left + of_right))]

    def _new_place(self) -> int:
        self.size += 1
        return self.size - 1

    def point(self, x: Vector) -> Vector:
        """The t that goes with x."""
        return self._filled(self.factors[: x.size] * _within(self.given, x), is_dual=False)[x.size :]

    def multipliers(self, y: Vector) -> Vector:
        """Those of the small cones, whose product with L is (y, 0)."""
        values = self._filled(_within(self.given.dual, y) / self.factors[: y.size], is_dual=True)
        values[: y.size] = y / self.factors[: y.size]
        found = values[self.places]
        found[self.tops] *= -1
        return found

    def _filled(self, given: Vector, is_dual: bool) -> Vector:
        """Each t on the boundary of the cone below it, so that all the slack is at the root."""
        values = np.append(given, np.zeros(self.size - given.size))
        for places in self.norms:
            values[places[0]] = np.linalg.norm(values[places[1:]])
        for level in range(self.levels.max() + 1):
            here = self.levels == level
            shares = np.array([self.shares[here], 1 - self.shares[here]])
            legs = values[[self.left[here], self.right[here]]]
            values[self.top[here]] = np.prod((legs / shares if is_dual else legs) ** shares, axis=0)
        return values


def _within(cones: Cones, x: Vector) -> Vector:
    """The nearest point, with no leg below its rounding. Under a small weight, a leg of 0 would lose the whole mean."""
    return np.maximum(cones.project(x), np.where(cones.entry_weights > 0, 1e-17 * cones.block_maxima(abs(x)), -np.inf))
