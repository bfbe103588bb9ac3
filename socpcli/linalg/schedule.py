"""How the work on a tree of supernodes is divided among threads.

The division depends on the tree alone, so the arithmetic is the same for any number of threads.
"""

from dataclasses import dataclass

import numpy as np

from socpcli.base.types import Vector
from socpcli.linalg import _symbolic
from socpcli.linalg.ordering import Ints

# The time of a supernode, in that of one entry of a triangular solve (about half a nanosecond).
SOLVE_OVERHEAD, FACTOR_OVERHEAD, PER_ENTRY, PER_UPDATED_ENTRY, PER_FLOP = 25, 100, 6, 1.0, 0.1
WORTH_A_THREAD = 800_000  # For a factorisation. With less, moving its data between caches costs what is saved.
WORTH_SHARING = 40_000  # For a half of a solve, once that thread is there.
SHORTEST_TASK = 20_000
TASKS = 16
TOP_SHARES = (0.45, 0.3, 0.15, 0.05)  # Subtrees with more of the work than this are candidates for the top.


@dataclass(frozen=True)
class Schedule:
    """`order` lists the supernodes: two independent halves, ending at `halves`, and then the top that joins them.

    The factorisation takes ranges of that order, from `task_starts`, as tasks.
    """

    order: np.ndarray
    halves: tuple[int, int]
    task_starts: Ints
    shares_solves: bool
    shares_factoring: bool

    @classmethod
    def of(cls, parent: Ints, widths: Vector, heights: Vector) -> "Schedule":
        entries = widths * (widths + heights)
        count = parent.size
        solving = SOLVE_OVERHEAD + entries
        factoring = FACTOR_OVERHEAD + PER_ENTRY * entries + (PER_UPDATED_ENTRY + PER_FLOP * widths) * heights**2
        if factoring.sum() < WORTH_A_THREAD:
            return cls(np.arange(count), (0, 0), np.array([0, count], np.int32), False, False)
        shares = _symbolic.subtree_sums(parent, solving) / solving.sum()
        _, roots, cut = min((_halved(parent, solving, shares > share) for share in TOP_SHARES), key=lambda way: way[0])
        order = np.argsort(np.where(roots < 0, count, roots), kind="stable")
        roots = roots[order]
        solving = solving[order]
        factoring = factoring[order]
        first = int(np.count_nonzero((roots >= 0) & (roots <= cut)))
        second = int(np.count_nonzero(roots >= 0))

        # A task ends between subtrees. In the top, one ends after every supernode that is worth sharing out.
        done = np.cumsum(factoring) // max(factoring[:second].sum() / TASKS, SHORTEST_TASK)
        ends = np.flatnonzero(np.diff(roots[:second], append=-1))
        ends = ends[np.diff(done[ends], prepend=0) > 0]
        heavy = second + np.flatnonzero(factoring[second:] >= SHORTEST_TASK)
        starts = np.unique(np.concatenate([[0, second, count], ends + 1, heavy + 1])).astype(np.int32)
        saved = min(solving[:first].sum(), solving[first:second].sum())
        return cls(order, (first, second), starts, bool(saved > WORTH_SHARING), starts.size > 3)


def _halved(parent: Ints, work: Vector, is_top: np.ndarray) -> tuple[float, Ints, int]:
    """The time on two threads, each supernode's subtree, and the last root of the first half."""
    roots = _symbolic.subtree_roots(parent, is_top.view(np.int8))
    done = np.cumsum(np.bincount(roots[~is_top], work[~is_top], parent.size))
    longer = np.maximum(done, done[-1] - done)
    return work[is_top].sum() + longer.min(), roots, int(longer.argmin())
