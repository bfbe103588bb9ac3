"""Fill-reducing orderings of a graph whose nodes are blocks of columns."""

import signal
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from socpcli.base import machine
from socpcli.linalg import _symbolic
from socpcli.linalg._minimum_degree import minimum_degree

Ints = NDArray[np.int32]

# METIS costs about as much as 20,000 flops for each edge, and may save half of some 20 factorisations.
DISSECTION_FLOPS, FEW_FLOPS = 2000, 1e9
SHORT_LEAF = 64  # Eliminating a taller one beforehand would add too many edges.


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
    by_degree = Ordering.of(graph, np.concatenate([first, last]))
    if by_degree.flops < max(DISSECTION_FLOPS * graph.neighbours.size, FEW_FLOPS):
        return by_degree
    return min(by_degree, _dissected(graph, by_degree, waits, dense), key=lambda ordering: ordering.flops)


def _dissected(graph: Graph, by_degree: Ordering, waits: NDArray[np.bool_], dense: NDArray[np.bool_]) -> Ordering:
    """Nested dissection of the graph that is left when the leaves of minimum degree's tree are eliminated."""
    is_leaf = np.ones(waits.size + 1, bool)
    is_leaf[by_degree.parent] = False
    is_first = np.zeros(waits.size, bool)
    is_first[by_degree.order[is_leaf[:-1] & (by_degree.heights <= SHORT_LEAF)]] = True
    first = np.flatnonzero(is_first & ~dense)
    rest = np.flatnonzero(~is_first & ~dense)
    if rest.size < 2:
        return by_degree
    adjacency = (np.ones(graph.neighbours.size, bool), graph.neighbours, graph.starts)
    edges = sparse.csr_array(adjacency, (waits.size, waits.size))[:, rest]
    left = (edges[rest] + edges[first].T @ edges[first]).tocsr()
    left = left > sparse.eye_array(rest.size, dtype=bool, format="csr")  # SciPy 1.13's setdiag corrupts it.
    if (order := _metis(left)) is None:
        return by_degree
    return Ordering.of(graph, np.concatenate([first, rest[order], np.flatnonzero(dense)], dtype=np.int32))


def _metis(adjacency: sparse.csr_array) -> Ints | None:
    """METIS's order, or None if it gave up, as it does when memory runs out or a signal comes."""
    import pymetis

    blocked = _blocked_signals()
    # METIS traps SIGTERM and jumps out of its own handler, perhaps out of malloc. So the signal is made to wait,
    # unless another thread would get it instead.
    waiting = {signal.SIGTERM} - blocked if machine.is_only_thread() else set()
    if waiting:
        signal.pthread_sigmask(signal.SIG_BLOCK, waiting)
    try:
        return np.asarray(pymetis.nested_dissection(pymetis.CSRAdjacency(adjacency.indptr, adjacency.indices))[0])
    except RuntimeError:
        if trapped := _blocked_signals() - blocked - waiting:  # The jump leaves the signal blocked. Pass it on.
            signal.pthread_sigmask(signal.SIG_UNBLOCK, trapped)
        if signal.SIGTERM in trapped:
            signal.raise_signal(signal.SIGTERM)
        return None
    finally:
        if waiting:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, waiting)


def _blocked_signals() -> set[int]:
    return set(signal.pthread_sigmask(signal.SIG_BLOCK, ())) if hasattr(signal, "pthread_sigmask") else set()
