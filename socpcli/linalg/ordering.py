"""Fill-reducing orderings of a graph whose nodes are blocks of columns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from socpcli.linalg import _symbolic
from socpcli.linalg._minimum_degree import minimum_degree

Ints = NDArray[np.int32]


@dataclass(frozen=True)
class Graph:
    starts: Ints
    neighbours: Ints
    weights: Ints


@dataclass(frozen=True)
class Ordering:
    """A postorder of the elimination tree, with the parent, width and column height of each place."""

    order: Ints
    parent: Ints
    widths: Ints
    heights: NDArray[np.int64]

    @classmethod
    def of(cls, graph: Graph, order: Ints) -> "Ordering":
        order, parent = _symbolic.elimination_tree(graph.starts, graph.neighbours, order)
        heights = _symbolic.column_heights(graph.starts, graph.neighbours, graph.weights, order, parent)
        return cls(order, parent, graph.weights[order], heights)

    @property
    def nonzeros(self) -> int:
        return int(self.widths @ (2 * self.heights + self.widths + 1)) // 2

    @property
    def flops(self) -> float:
        return float(self.widths @ (self.heights + (self.widths + 1) / 2) ** 2)


def choose_ordering(graph: Graph, waits: NDArray[np.bool_]) -> Ordering:
    """`waits` marks the nodes that have no pivot to speak of until a neighbour is eliminated."""
    # Minimum degree would scan a dense node's list at nearly every step, so such nodes simply go last.
    degrees = np.diff(graph.starts)
    dense = degrees > max(16, 10 * np.sqrt(degrees.size))
    last = np.flatnonzero(dense).astype(np.int32)
    last = last[np.argsort(degrees[last], kind="stable")]
    first = minimum_degree(graph.starts, graph.neighbours, graph.weights * ~dense, waits.view(np.int8))
    return Ordering.of(graph, np.concatenate([first, last]))
