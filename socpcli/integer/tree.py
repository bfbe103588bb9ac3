"""Branch and bound: best bound first, with plunges, and reliability branching (Achterberg, Koch and Martin)."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from socpcli.base.types import Vector, where
from socpcli.integer._branching import Pseudocosts, tighten
from socpcli.integer.box import Box
from socpcli.integer.relaxations import Relaxed, relaxation_for
from socpcli.integer.search import Search

RELIABLE = 1  # Records of each way, after which an integer's pseudocosts stand in for strong branching.
TRIALS = 8  # Integers that get strong branching at one node.
UP_FIRST = 0.3  # From this fraction on. Setting an integer decides more than clearing it.
PLUNGE = 0.5  # Of the way from the bound to the ceiling. Up to there, nodes are taken depth first.
PLUNGE_NODES = 200  # And a quarter of all so far. A longer plunge would leave the bound where it is.
MOST_STORED = 5e7  # Bounds of integers in the open nodes. Beyond it the search is depth first, which stores few.
NODE_EFFORT = 5e-5


class Node(NamedTuple):
    """`move` is the integer that was branched on, the way, and how far it was pushed."""

    bound: float
    number: int
    box: Box
    move: tuple[int, int, float] | None = None


class Tree:
    """It can be left and taken up again. `closed` is the least bound of the nodes that are done with."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.relaxation = relaxation_for(search)
        self.pseudocosts = Pseudocosts(search.mixed.integers.size)
        self.numbers = itertools.count(0, -1)  # Of equal bounds, the newest comes first.
        self.heap = [Node(search.bound, next(self.numbers), search.mixed.box)]
        self.closed = math.inf

    def grow(self, effort: float) -> None:
        """Until no node is left, or this much more effort is spent."""
        search = self.search
        search.stage = self.relaxation.name
        stop = search.effort + effort
        while self.heap and search.effort < stop and not search.is_closed:
            self._plunge(stop)
            search.raise_bound(min(self.closed, self.heap[0].bound if self.heap else math.inf))

    def _plunge(self, stop: float) -> None:
        """Depth first from the best node. Those that fall too far behind it go back to the heap."""
        search = self.search
        stack = [heapq.heappop(self.heap)]
        least = search.level = stack[0].bound
        is_full = len(self.heap) * search.mixed.integers.size > MOST_STORED
        share = 1.0 if is_full else PLUNGE
        last = math.inf if is_full else PLUNGE_NODES + 1.25 * search.nodes
        while stack:
            node = stack.pop()
            is_near = node.bound <= least or not node.bound >= least + share * (search.ceiling - least)
            if node.bound >= search.cutoff:
                self.closed = min(self.closed, node.bound)
            elif is_near and search.nodes < last and search.effort < stop:
                search.tick()
                search.check_progress()
                search.nodes += 1
                search.effort += NODE_EFFORT
                stack += self._children(node)
            else:
                heapq.heappush(self.heap, node)

    def _children(self, node: Node) -> list[Node]:
        """The one to take next comes last."""
        search = self.search
        box = node.box
        relaxed, j = self._relax(box)
        if node.move:
            self._record(*node.move, node.bound, relaxed.bound)
        bound = max(node.bound, relaxed.bound)
        if j < 0 and bound < search.cutoff and box.is_fixed.all():
            bound = max(bound, search.bound_at(box.lower))
        if bound >= search.cutoff or (j < 0 and box.is_fixed.all()):
            self.closed = min(self.closed, bound)
            return []
        if bound >= search.ceiling:
            return [Node(bound, node.number, box)]
        if j < 0 or relaxed.values is None:
            return [Node(bound, next(self.numbers), part) for part in _parted_anyhow(box, relaxed.values)]
        if relaxed.costs is not None and search.x is not None:
            box = Box(box.lower.copy(), box.upper.copy())
            tighten(*box, relaxed.costs, search.value - relaxed.bound)
        return self._branch(box, relaxed.values, bound)

    def _relax(self, box: Box) -> tuple[Relaxed, int]:
        """And a fractional integer, or -1. A whole point gets its conic solve, and then a closer look."""
        for look in range(self.relaxation.closest_look + 1):
            relaxed = self.relaxation.solve(box, look)
            if relaxed.values is None or relaxed.bound >= self.search.ceiling:
                break
            values = relaxed.values.clip(*box)
            if (j := self.pseudocosts.best(values)) >= 0:
                return Relaxed(relaxed.bound, values, relaxed.costs), j
            if look or not self.relaxation.closest_look:  # At a first look the cones are too rough.
                self.search.fix(values)
        return relaxed, -1

    def _branch(self, box: Box, values: Vector, bound: float) -> list[Node]:
        untried = values.copy()
        for _ in range(TRIALS):
            if (j := self.pseudocosts.best(untried, RELIABLE)) < 0:
                break
            untried[j] = 0
            self.search.tick()
            children = [self._tried(child) for child in self._split(box, j, values[j], bound)]
            if max(child.bound for child in children) >= self.search.ceiling:
                return children
        j = self.pseudocosts.best(values)
        return self._split(box, j, values[j], bound)

    def _split(self, box: Box, j: int, value: float, bound: float) -> list[Node]:
        part = value % 1
        below, above = box.split(j, math.floor(value))
        down = Node(bound, next(self.numbers), below, (j, 0, part))
        up = Node(bound, next(self.numbers), above, (j, 1, 1 - part))
        return [down, up] if part >= UP_FIRST else [up, down]

    def _tried(self, child: Node) -> Node:
        assert child.move
        bound = max(self.relaxation.trial(child.box), child.bound)
        self._record(*child.move, child.bound, bound)
        return Node(bound, child.number, child.box)

    def _record(self, j: int, way: int, distance: float, before: float, after: float) -> None:
        gain = min(after, self.search.cutoff) - before
        if math.isfinite(gain) and (self.search.x is not None or after < self.search.ceiling):
            self.pseudocosts.record(j, way, max(gain, 0.0) / distance)


def _parted_anyhow(box: Box, values: Vector | None) -> tuple[Box, Box]:
    """For a node that failed, or whose point is whole and yet proves too little, as a big M can bring about."""
    unfixed = where(~box.is_fixed)
    values = box.nearest(np.zeros(box.lower.size)) if values is None else values.clip(*box)
    j = unfixed[abs(values - np.rint(values))[unfixed].argmax()]
    return box.split(j, min(math.floor(values[j]), box.upper[j] - 1))
