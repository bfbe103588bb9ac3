"""The order of a search's stages, and how the effort is shared between the tree and the outer approximation."""

import math
from typing import TYPE_CHECKING

import numpy as np

from socpcli.base.status import Status
from socpcli.integer.relaxations import Pivoted
from socpcli.integer.restrictions import Answer
from socpcli.integer.search import PATIENCE, Search, Stopped
from socpcli.integer.tree import Tree

if TYPE_CHECKING:
    from socpcli.integer.outer import OuterApproximation

# Efforts in the first turn; each later turn has twice as much.
LONG_TREE, SHORT_TREE, SHORT_OUTER = 60.0, 0.15, 3.0
DIVE = 20  # Times the effort of the root, which the tree has at least, to find an incumbent.
MOSTLY_LINEAR = 10  # Linear rows for each cone. From here on, HiGHS's own cuts count for more than quick nodes.
FEW_INTEGERS = 40


def run(search: Search) -> None:
    """Until the gap closes or the tree is exhausted. Raises Stopped otherwise."""
    box = search.mixed.box
    if (box.lower > box.upper).any():
        search.raise_bound(math.inf)
        return
    outer = None
    if search.formulation.scaled.problem.rows.is_linear.all():
        outer = _outer_approximation(search, None)
        while not (search.is_closed or outer.has_stalled):
            outer.iterate(_endless(search))
    if search.is_closed:
        return
    root = _relax(search)
    if search.is_closed:
        return
    tree = Tree(search)
    is_tree_favoured = _suits_a_tree(search, tree)
    effort = LONG_TREE if is_tree_favoured else max(SHORT_TREE, DIVE * search.root_effort)
    while tree.heap and not search.is_closed:
        tree.grow(effort)
        if tree.heap and not search.is_closed and not (outer and outer.has_stalled):
            outer = outer or _outer_approximation(search, root)
            outer.iterate(effort * SHORT_OUTER / LONG_TREE if is_tree_favoured else _endless(search))
        effort *= 2


def _relax(search: Search) -> Answer:
    """Solve the relaxation, and try its nearest whole point."""
    search.stage = search.settings.method
    search.watch_clock()
    before = search.effort
    root = search.solve(search.mixed.box)
    search.root_effort = search.effort - before
    if root.status == Status.DUAL_INFEASIBLE:
        raise Stopped(root.status)
    search.raise_bound(root.bound)
    if root.x is not None and not search.is_closed:
        search.fix(root.x[search.mixed.integers])
    return root


def _suits_a_tree(search: Search, tree: Tree) -> bool:
    if not isinstance(tree.relaxation, Pivoted):
        return search.mixed.integers.size <= FEW_INTEGERS
    problem = search.formulation.lifted.problem
    rows = problem.rows
    cones = np.count_nonzero(~rows.is_linear[rows.block_starts])
    return bool(np.count_nonzero(rows.is_linear & (problem.A.lengths > 1)) < MOSTLY_LINEAR * cones)


def _endless(search: Search) -> float:
    """HiGHS cannot take a search up again, so it is stopped only to see whether that can end."""
    return search.effort + PATIENCE if search.may_not_end else math.inf


def _outer_approximation(search: Search, root: Answer | None) -> "OuterApproximation":
    from socpcli.integer.outer import OuterApproximation  # It loads HiGHS.

    outer = OuterApproximation(search)
    outer.cut_by(root)
    outer.cut_by(search.best)
    outer.cut_at_root()
    return outer
