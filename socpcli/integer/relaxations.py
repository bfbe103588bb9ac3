"""The two ways to bound a node of the tree."""

import math
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.status import Status
from socpcli.base.types import Indices, Point, Vector, marked, where
from socpcli.cones.norms import squares
from socpcli.integer._exchange import Exchange
from socpcli.integer.binary_norms import Found, binary_norms
from socpcli.integer.box import Box
from socpcli.integer.formulation import linear_part
from socpcli.integer.search import Search
from socpcli.presolve.reduction import DroppedRows
from socpcli.problem import Problem

MOST_VARIABLES = 1000  # For the exchange method, whose pivots cost up to the square of it.
TOLERANCES = (1e-2, 1e-4, 1e-6, 1e-8)  # For the cones, in natural units, as a whole point is looked at more closely.
GAIN = 1e-3  # Of the bound. Before there is an incumbent, cuts are added while they promise this much.
PIVOTS, TRIAL_PIVOTS = 30, 1  # For each variable: at a node, and in strong branching.
REMEMBERED = 100  # Conic solves of strong branching.
WORK_EFFORT = 1.5e-9  # For each entry that a pivot reads or writes.


class Relaxed(NamedTuple):
    """A valid bound; the integers' values, unless it is cut off or failed; and their reduced costs, if known."""

    bound: float
    values: Vector | None = None
    costs: Vector | None = None


class Relaxation(Protocol):
    name: str
    closest_look: int

    def solve(self, box: Box, look: int) -> Relaxed: ...

    def trial(self, box: Box) -> float:
        """A bound that is quick to get."""


class Conic:
    """The continuous problem itself, by the user's method."""

    name = "conic-tree"
    closest_look = 0

    def __init__(self, search: Search) -> None:
        self.search = search
        self.known: dict[bytes, Relaxed] = {}  # Those of strong branching, which will come again as nodes.

    def solve(self, box: Box, look: int = 0) -> Relaxed:
        if known := self.known.pop(np.append(*box).tobytes(), None):
            return known
        answer = self.search.solve(box)
        if answer.x is None or answer.status == Status.DUAL_INFEASIBLE:
            return Relaxed(answer.bound)
        return Relaxed(answer.bound, answer.x[self.search.mixed.integers])

    def trial(self, box: Box) -> float:
        if len(self.known) >= REMEMBERED:
            del self.known[next(iter(self.known))]
        relaxed = self.known[np.append(*box).tobytes()] = self.solve(box)
        return relaxed.bound


class Outcome(IntEnum):
    SOLVED = 0
    CUT_OFF = 1
    BUDGET_SPENT = 2
    BROKEN = 3


class Pivoted:
    """The exchange method on the lifted cones, from the basis of the node before. Where it fails, the conic solve."""

    name = "dspe-tree"
    closest_look = len(TOLERANCES) - 1

    def __init__(self, search: Search, problem: Problem, found: Found, root: Vector) -> None:
        self.search = search
        self.conic = Conic(search)
        self.integers = search.formulation.integers
        self.origin = search.formulation.origin
        self.problem = problem
        n = problem.c.size
        linear = linear_part(problem, self.integers)
        self.lower, self.upper = map(np.append, linear.columns, linear.rows)
        curved = where(~problem.rows.is_linear)
        found.A.resize((found.b.size, n))
        parts = [sparse.eye_array(n), linear.A.scipy(), problem.A.take(curved).scipy(), found.A]
        A = Matrix.from_scipy(sparse.vstack(parts, format="csr"))
        d = np.append(problem.b[curved], found.b)
        self.exchange = Exchange(problem.c, A, self.lower, self.upper, abs(root), d, problem.rows[curved], found.norms)
        self.switches, self.switched = _switches(problem, self.integers, linear.columns)
        self.free = self.lower[self.switched], self.upper[self.switched]
        self.x = self.exchange.point()

    def solve(self, box: Box, look: int = 0) -> Relaxed:
        for _ in range(2):  # The second time from a fresh basis.
            outcome, bound = self._pivot(box, TOLERANCES[look], PIVOTS)
            if outcome == Outcome.CUT_OFF:
                return Relaxed(bound)
            if outcome == Outcome.SOLVED:
                costs = self.problem.unit * self.exchange.reduced_costs(self.integers)
                return Relaxed(bound, self.origin + self.x[self.integers], costs)
            self.exchange.reset()
        return self.conic.solve(box)

    def trial(self, box: Box) -> float:
        outcome, bound = self._pivot(box, TOLERANCES[0], TRIAL_PIVOTS)
        if outcome == Outcome.BROKEN:
            self.exchange.reset()
        return bound

    def _pivot(self, box: Box, tolerance: float, pivots: int) -> tuple[int, float]:
        search = self.search
        problem = self.problem
        self.lower[self.integers] = box.lower - self.origin
        self.upper[self.integers] = box.upper - self.origin
        if self.switches.size:
            is_off = self.upper[self.switches] <= 0
            self.lower[self.switched], self.upper[self.switched] = (np.where(is_off, 0, end) for end in self.free)
        ceiling = search.ceiling
        gain = GAIN * abs(search.bound) / problem.unit if search.x is None else math.inf
        before = self.exchange.work
        outcome, bound = self.exchange.solve(
            (ceiling - problem.offset) / problem.unit, tolerance, gain, 100 + pivots * problem.c.size
        )
        search.effort += WORK_EFFORT * (self.exchange.work - before)
        bound = problem.objective(bound)
        return outcome, max(bound, ceiling) if outcome == Outcome.CUT_OFF else bound


def _switches(problem: Problem, integers: Indices, bounds: Box) -> tuple[Indices, Indices]:
    """The integers z and the variables w of the cones w^2 <= z p.

    With z at 0, cuts would only halve w time and again, so it is fixed at 0 too.
    """
    A = problem.A
    is_single = (A.lengths == 1) & (problem.b == 0)
    starts = squares(problem.rows)
    legs = np.append(starts, starts + 1)
    tails = np.tile(starts + 2, 2)
    chosen = is_single[legs] & is_single[tails]
    entries = A.indptr[legs[chosen]]
    z = A.indices[entries]
    w = A.indices[A.indptr[tails[chosen]]]
    is_whole = marked(integers, problem.c.size)
    chosen = is_whole[z] & (A.data[entries] > 0) & ~is_whole[w] & (bounds.lower[w] <= 0) & (bounds.upper[w] >= 0)
    return z[chosen], w[chosen]


def relaxation_for(search: Search) -> Relaxation:
    formulation = search.formulation
    scaled = formulation.scaled.problem
    if scaled.c.size > MOST_VARIABLES:
        return Conic(search)
    binaries = formulation.integers[(formulation.box.lower >= 0) & (formulation.box.upper <= 1)]
    found = binary_norms(scaled, marked(binaries, scaled.c.size))
    rest = DroppedRows(scaled, marked(found.replaced, scaled.b.size))
    chain = formulation.scaled.followed_by(rest).followed_by(formulation.lift(rest.problem))
    if chain.problem.c.size > MOST_VARIABLES:
        return Conic(search)
    return Pivoted(search, chain.problem, found, chain.forward(Point(formulation.root, 0 * search.mixed.problem.b)).x)
