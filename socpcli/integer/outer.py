"""Outer approximation on HiGHS's MILP search, with cuts from conic certificates (Coey, Lubin and Vielma)."""

import contextlib
import math
from collections import deque
from typing import Any

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.types import Point, Vector
from socpcli.base.vectors import largest, smallest
from socpcli.integer.cuts import Cuts
from socpcli.integer.formulation import linear_part
from socpcli.integer.restrictions import Answer
from socpcli.integer.search import Search
from socpcli.methods import highs
from socpcli.methods.highs import State

ROOT_ROUNDS = 3
VIOLATED = 1e-6  # In natural units.
EXACT = 1e-3  # Of the tolerance. A point of HiGHS's that misses by more gets a conic solve.
DOUBT = 3e-7  # Of a bound of HiGHS's, whose tolerances are absolute.
DEAREST = 1e9  # The largest cost that it is given.
FIRST_PATIENCE = 200  # Nodes after its last point, at which a round ends: that point's cuts will change the search.
MILP_NODE_EFFORT = 5e-4
OPTIONS = {"threads": 1, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-7}
# Each round pays for these again. They take most of an easy round's time, and so wait until rounds prove hard.
HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
EASY_NODES = 200


class OuterApproximation:
    """Each round solves the MILP with the cuts so far, which gives a bound, and cuts off the points that it found."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.chain = search.formulation.lifted
        self.problem = self.chain.problem
        self.integers = search.formulation.integers.astype(np.int32)
        self.linear = linear_part(self.problem, self.integers)
        for ends, of_integers in zip(self.linear.columns, search.formulation.box):
            ends[self.integers] = of_integers
        self.cuts = Cuts(self.problem)
        self.has_cones = not self.problem.rows.is_linear.all()
        self.patience = FIRST_PATIENCE if self.has_cones else math.inf
        self.last_nodes = 0
        self.has_stalled = False

    def cut_by(self, answer: Answer | None) -> bool:
        """Add the cuts of a conic solve. Says whether it had any."""
        if not (answer and answer.y is not None and self.has_cones):
            return False
        x = 0 * self.search.mixed.problem.c if answer.x is None else answer.x
        return self.cuts.add_multipliers(self.chain.forward(Point(x, answer.y, float(answer.x is not None))).y)

    def cut_at_root(self) -> None:
        for _ in range(ROOT_ROUNDS * self.has_cones):
            lp = self._load(self.problem.unit)
            with contextlib.closing(highs.run(lp, self.search.time_left(), lp.cbSimplexInterrupt)) as running:
                for _ in running:
                    self.search.watch_clock()
            is_solved = lp.getModelStatus() == State.kOptimal
            if not (is_solved and self.cuts.cut_off(np.array(lp.getSolution().col_value), VIOLATED)):
                return

    def iterate(self, effort: float) -> None:
        """Until the gap closes, a round brings nothing new, or this much more effort is spent."""
        search = self.search
        stop = search.effort + effort
        while search.effort < stop and not (search.is_closed or self.has_stalled):
            search.stage = "outer-approximation" if self.has_cones else "highs"
            search.tick()
            search.check_progress()
            self._round((stop - search.effort) / MILP_NODE_EFFORT)
            self.patience *= 2

    def _load(self, unit: float, **options: object) -> Any:
        """The objective is the search's over `unit`."""
        problem = self.problem
        linear = self.linear
        G, least = self.cuts.rows()
        A = Matrix.from_scipy(sparse.vstack([linear.A.scipy(), G], format="csr"))
        rows = np.append(linear.rows.lower, least), np.append(linear.rows.upper, np.full(least.size, np.inf))
        return highs.load(problem.c * problem.unit / unit, A, linear.columns, rows, problem.offset / unit, **options)

    def _milp(self, unit: float) -> Any:
        is_hard = not self.has_cones or self.last_nodes > EASY_NODES
        options = OPTIONS | {f"mip_heuristic_run_{name}": is_hard for name in HEURISTICS}
        options |= {"objective_bound": self.search.cutoff / unit + DOUBT, "mip_rel_gap": self.search.wanted_gap / 2}
        milp = self._load(unit, **options)
        milp.changeColsIntegrality(self.integers.size, self.integers, np.ones(self.integers.size, np.uint8))
        return milp

    def _round(self, most_nodes: float) -> None:
        search = self.search
        search.cuts = len(self.cuts) if self.has_cones else None
        unit = self._objective_unit()
        milp = self._milp(unit)
        if search.settings.max_iter is not None:
            most_nodes = min(most_nodes, search.settings.max_iter - search.nodes)
        watch = _Watch(milp, most_nodes, self.patience)
        cutoff = search.cutoff
        nodes = search.nodes
        is_new = False
        with contextlib.closing(highs.run(milp, search.time_left(), milp.cbMipInterrupt, watch.has_enough)) as running:
            for _ in running:
                search.nodes = nodes + watch.nodes
                self._believe(min(unit * (watch.bound - DOUBT), cutoff))
                is_new |= self._examine(watch.points)  # Meanwhile HiGHS goes on, on another core.
                search.watch_clock()
        state = milp.getModelStatus()
        info = milp.getInfo()
        self.last_nodes = max(info.mip_node_count, 0)
        search.nodes = nodes + self.last_nodes
        search.effort += MILP_NODE_EFFORT * (self.last_nodes + EASY_NODES)
        if state in (State.kOptimal, State.kInterrupt, State.kTimeLimit):
            self._believe(min(unit * (info.mip_dual_bound - DOUBT), cutoff))
        elif state == State.kInfeasible:
            self._believe(cutoff)
        if milp.getSolution().value_valid and not watch.has_seen_any:  # Its presolve found the point.
            watch.points.append(np.array(milp.getSolution().col_value))
        is_new |= self._examine(watch.points)
        self.has_stalled = not is_new and state not in (State.kInterrupt, State.kTimeLimit)

    def _believe(self, bound: float) -> None:
        """Where it cannot be trusted, HiGHS only supplies points, and the proof is left to the tree."""
        if self.search.formulation.is_tame:
            self.search.raise_bound(bound)

    def _objective_unit(self) -> float:
        """So small that HiGHS sees each cost, and can resolve the gap."""
        search = self.search
        costs = self.problem.unit * self.problem.c
        needed = (search.value - search.cutoff) / (10 * DOUBT) if search.x is not None else math.inf
        unit = max(min(self.problem.unit, 10 * smallest(costs), needed), largest(costs) / DEAREST)
        return 2.0 ** math.floor(math.log2(unit))

    def _examine(self, points: deque[Vector]) -> bool:
        """Says whether they brought a cut or an incumbent."""
        search = self.search
        is_new = False
        while points:
            x = points.popleft()
            before = search.value
            restored = self.chain.postsolve(Point(x, 0 * self.problem.b)).x
            is_taken = search.offer(restored, EXACT)
            if not is_taken and self.problem.objective_at(x) < search.cutoff:
                is_new |= self.cut_by(search.fix(restored[search.mixed.integers]))
            is_new |= self.cuts.cut_off(x, VIOLATED) or search.value < before
        return is_new


class _Watch:
    """Follows HiGHS from its own thread. When to stop depends on its counts alone, and so is the same on every run."""

    def __init__(self, milp: Any, most_nodes: float, patience: float) -> None:
        self.most_nodes = most_nodes
        self.patience = patience
        self.points: deque[Vector] = deque()
        self.has_seen_any = False
        self.nodes = 0
        self.bound = -math.inf
        self.enough = most_nodes
        milp.cbMipImprovingSolution.subscribe(self._take)

    def _take(self, event: Any) -> None:
        self.points.append(np.array(event.data_out.mip_solution))
        self.has_seen_any = True
        self.enough = min(self.most_nodes, self.nodes + self.patience)

    def has_enough(self, figures: Any) -> bool:
        self.nodes = figures.mip_node_count
        self.bound = figures.mip_dual_bound
        return self.nodes >= self.enough
