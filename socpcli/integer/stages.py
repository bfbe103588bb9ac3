"""The order of a search's stages, and how the effort is shared between the tree and the outer approximation."""

import math
from typing import TYPE_CHECKING

import numpy as np

from socpcli.base.status import Status
from socpcli.integer.diving import dive
from socpcli.integer.formulation import Formulation
from socpcli.integer.mixed import WHOLE
from socpcli.integer.relaxations import Pivoted
from socpcli.integer.restrictions import Answer
from socpcli.integer.search import PATIENCE, Search, Stopped
from socpcli.integer.tree import Tree

if TYPE_CHECKING:
    from socpcli.integer.outer import OuterApproximation

FIRST_TREE = 0.15  # The effort of the first turn,
DIVE = 20  # or so many times that of the root.
GROWTH = 4  # Of the effort, from turn to turn.
# A tree that suits the problem is left alone for a trial, and for much longer once its gap is not wide.
TRIAL, PATIENT_TREE, WIDE_GAP = 2.0, 60.0, 0.1
OTHERS_SHARE = 0.25  # Of its effort, which the outer approximation gets otherwise.
MOSTLY_LINEAR = 10  # Linear rows for each cone. From here on, HiGHS's own cuts count for more than quick nodes.
FEW_INTEGERS = 40


def run(search: Search) -> None:
    """Until the gap closes or the tree is exhausted. Raises Stopped otherwise."""
    if (search.mixed.box.lower > search.mixed.box.upper).any():
        search.stage = "presolve"
        search.raise_bound(math.inf)
        return
    if search.formulation.scaled.problem.rows.is_linear.all() and search.formulation.is_tame:
        alone = _outer_approximation(search, None)
        while not (search.is_closed or alone.has_stalled):
            alone.iterate(_endless(search))
    if not search.is_closed:
        _take_turns(search)


def _take_turns(search: Search) -> None:
    outer = None
    before = search.effort
    root = _relax(search)
    effort = max(FIRST_TREE, DIVE * (search.effort - before))
    if search.is_closed:
        return
    tree = Tree(search)
    if search.x is None or isinstance(tree.relaxation, Pivoted):
        search.stage = tree.relaxation.name
        dive(search, tree.relaxation)
    suits_tree = _suits_a_tree(search, tree)
    while True:
        tree.grow(effort)
        if search.is_closed or not tree.heap:
            return
        is_promising = search.gap < WIDE_GAP or search.effort < TRIAL
        if not (suits_tree and is_promising and effort < PATIENT_TREE):
            outer = outer or _outer_approximation(search, root)
            outer.iterate(OTHERS_SHARE * effort if suits_tree else _endless(search))
            if search.is_closed:
                return
        effort *= GROWTH


def _relax(search: Search) -> Answer:
    """Solve the relaxation, and try its nearest whole point, or else the one above it."""
    search.stage = search.settings.method
    search.watch_clock()
    root = search.solve(search.mixed.box)
    if root.status == Status.DUAL_INFEASIBLE:
        raise Stopped(root.status)
    search.raise_bound(root.bound)
    search.log(unless_known=True)
    if root.x is not None and not search.is_closed:
        search.formulation = Formulation(search.mixed, root.x)
        values = root.x[search.mixed.integers]
        search.fix(values)
        if search.x is None:
            search.fix(np.ceil(values - WHOLE))
    return root


def _suits_a_tree(search: Search, tree: Tree) -> bool:
    if not isinstance(tree.relaxation, Pivoted):
        return search.mixed.integers.size <= FEW_INTEGERS
    problem = search.formulation.lifted.problem
    rows = problem.rows
    cones = np.count_nonzero(~rows.is_linear[rows.block_starts])
    return bool(np.count_nonzero(rows.is_linear & (problem.A.lengths > 1)) < MOSTLY_LINEAR * cones)


def _endless(search: Search) -> float:
    """HiGHS cannot take a search up again, so it is stopped ever more seldom, to see whether it can end."""
    return search.effort + PATIENCE if search.may_not_end else math.inf


def _outer_approximation(search: Search, root: Answer | None) -> "OuterApproximation":
    from socpcli.integer.outer import OuterApproximation  # It loads HiGHS.

    outer = OuterApproximation(search)
    outer.cut_by(root)
    outer.cut_by(search.best)
    outer.cut_at_root()
    return outer
