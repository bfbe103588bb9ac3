"""The symbolic analysis: all that a factorisation needs to know about a pattern."""

import numpy as np

from socpcli.base import machine
from socpcli.base.types import Mask
from socpcli.formats.indices import ranges
from socpcli.linalg import _symbolic
from socpcli.linalg.ordering import Graph, Ints, choose_ordering
from socpcli.linalg.schedule import Schedule

BYTES_PER_NONZERO = 10  # The value, with its share of stored zeros and of row indices.


class Structure:
    """For a symmetric matrix with entries at (rows, columns), whose diagonal blocks stay together.

    An entry between two blocks stands for its mirror too; one within a block does not. Only the blocks that are
    `kept` are factored, and the others must have no entries. `order` lists their indices by their place in the
    factor, and `place` is its inverse, or -1. Supernode s has the columns firsts[s] to firsts[s + 1].
    """

    def __init__(self, block_starts: Ints, rows: Ints, columns: Ints, waits: Mask, kept: Mask | None = None) -> None:
        weights = np.diff(block_starts)
        block_of = np.repeat(np.arange(weights.size, dtype=np.int32), weights)
        if kept is not None:
            block_of = np.repeat(np.cumsum(kept, dtype=np.int32) - 1, weights)
            block_starts = block_starts[:-1][kept]
            weights = weights[kept]
            waits = waits[kept]
        graph = Graph(*_symbolic.block_graph(block_of, rows, columns, weights.size), weights)
        ordering = choose_ordering(graph, waits)
        self.nonzeros = ordering.nonzeros
        self.flops = ordering.flops
        machine.check_memory(BYTES_PER_NONZERO * self.nonzeros, f"a factorisation with {self.nonzeros:,} nonzeros")

        leaders = _symbolic.supernodes(ordering.parent, ordering.widths, ordering.heights)
        is_leader = leaders == np.arange(leaders.size)
        members = (np.cumsum(is_leader, dtype=np.int32) - 1)[leaders]
        above = ordering.parent[is_leader]
        self.schedule = Schedule.of(
            np.where(above < 0, np.int32(-1), members[above]),
            np.bincount(members, ordering.widths).astype(float),
            ordering.heights[is_leader].astype(float),
        )
        ranks = np.empty_like(self.schedule.order)
        ranks[self.schedule.order] = np.arange(ranks.size)
        regrouped = np.argsort(ranks[members], kind="stable")
        blocks = ordering.order[regrouped]
        opens = np.diff(leaders[regrouped], prepend=-1) != 0
        block_places = np.concatenate([[0], np.cumsum(weights[blocks])]).astype(np.int32)
        self.firsts = block_places[np.append(opens, True)]
        supernode_of = np.cumsum(opens, dtype=np.int32) - 1
        self.row_starts, self.rows, self.update_starts, self.updates = _symbolic.row_structure(
            graph.starts, graph.neighbours, weights, blocks, supernode_of, self.firsts.size - 1
        )

        self.order = ranges(block_starts[blocks], weights[blocks]).astype(np.int32)
        self.place = np.full(block_of.size, -1, np.int32)
        self.place[self.order] = np.arange(self.order.size)
        self.lower_starts, self.lower_rows, self.slots = _symbolic.lower_triangle(self.place, block_of, rows, columns)

        widths = np.diff(self.firsts).astype(np.int64)
        lengths = widths + np.diff(self.row_starts)
        self.entries = int(widths @ lengths)
