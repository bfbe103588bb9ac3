"""The clique tree of a sparse matrix constraint, with cliques merged where that saves work.

Each edge of the tree adds a variable for every entry that its two cliques share (Fukuda, Kojima, Murota and Nakata,
2001). So small cliques with large overlaps can cost more than the whole matrix does.
"""

from typing import Any, NamedTuple

import numpy as np

from socpcli.base.types import Indices
from socpcli.formats.matrices import packed_size
from socpcli.linalg.structure import Structure

PAIR_WORK = 200  # For each entry of a Schur complement, in flops at the speed of BLAS.


class Clique(NamedTuple):
    """It shares the `separator` with its parent, and is the nearest to the root of those that have `own`."""

    separator: Indices
    own: Indices
    parent: int


def iteration_work(side: Any, members: float, passed_on: float = 0) -> Any:
    """In flops at the speed of BLAS, as measured: a block's scaling and steps, its clique, and its factoring."""
    return 12 * side**3 + 4000 * side**2 + 1e5 + PAIR_WORK * members**2 / 2 + (members**3 - passed_on**3) / 3


def clique_tree(side: int, i: Indices, j: Indices, variables: Indices) -> tuple[list[Clique], float]:
    """For a matrix whose entry (i, j) holds that variable, or a constant for -1. Children come before their parents.

    Also returns the work of an iteration over that for the whole matrix.
    """
    edges = i[i != j].astype(np.int32), j[i != j].astype(np.int32)
    structure = Structure(np.arange(side + 1, dtype=np.int32), *edges, np.zeros(side, bool))
    widths = np.diff(structure.firsts)
    supernode_of = np.arange(widths.size).repeat(widths)
    separators = np.split(structure.rows[: structure.row_starts[-1]], structure.row_starts[1:-1])
    parents = [int(supernode_of[rows.min()]) if rows.size else -1 for rows in separators]

    owners = supernode_of[np.minimum(structure.place[i], structure.place[j])]
    holders, homes = np.divmod(np.unique((variables * widths.size + owners)[variables >= 0]), widths.size)
    uses = np.bincount(holders)
    shared = int(np.count_nonzero(uses > 1))
    private = np.bincount(homes[uses[holders] == 1], minlength=widths.size)
    overlaps = [rows.size for rows in separators]
    merged_into, work = _merge(parents, widths.tolist(), overlaps, private.tolist(), shared)

    leaders = np.unique(merged_into)
    numbers = leaders.searchsorted(merged_into)
    of_places = numbers[supernode_of]
    own = np.split(structure.order[np.argsort(of_places, kind="stable")], np.bincount(of_places).cumsum()[:-1])
    cliques = [
        Clique(structure.order[separators[leader]], vertices, int(numbers[parents[leader]]) if overlaps[leader] else -1)
        for leader, vertices in zip(leaders.tolist(), own)
    ]
    return cliques, work / iteration_work(side, int(np.count_nonzero(uses)))


def _merge(
    parents: list[int], widths: list[int], overlaps: list[int], members: list[int], shared: int
) -> tuple[list[int], float]:
    """From the leaves up, a child joins its parent if that is less work. Returns where each ends up, and the work."""
    children: list[list[int]] = [[] for _ in parents]
    for k, parent in enumerate(parents):
        members[k] += packed_size(overlaps[k])
        if parent >= 0:
            members[parent] += packed_size(overlaps[k])
            children[parent].append(k)

    def work(k: int, more_width: int = 0, more_members: int = 0) -> float:
        side = widths[k] + more_width + overlaps[k]
        return iteration_work(side, members[k] + more_members + shared, packed_size(overlaps[k]) + shared)

    merged_into = list(range(len(parents)))
    for k in range(len(parents)):
        waiting = sorted(children[k], key=overlaps.__getitem__)
        while waiting:
            child = waiting.pop()
            gained = members[child] - 2 * packed_size(overlaps[child])
            if work(k, widths[child], gained) < work(k) + work(child):
                widths[k] += widths[child]
                members[k] += gained
                merged_into[child] = k
    for k in reversed(range(len(parents))):
        merged_into[k] = merged_into[merged_into[k]]
    return merged_into, sum(map(work, set(merged_into))) + shared**3 / 3
