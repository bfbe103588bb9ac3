"""What the stages of a search share: the incumbent, the bound, the limits and the log."""

import math
import time
from dataclasses import replace

import numpy as np

from socpcli.base.events import Observer, Standing
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Vector
from socpcli.check.tolerances import DEFAULT_TOL, REDUCED
from socpcli.integer.box import Box
from socpcli.integer.formulation import Formulation
from socpcli.integer.mixed import Mixed
from socpcli.integer.recession import can_wander
from socpcli.integer.restrictions import Answer, Restriction, Restrictions

DEFAULT_GAP = 1e-5
LEAST_GAP = 1e-8  # What the continuous solves can resolve.
RESOLUTION = 1e-12  # Of the objective's terms, or of its unit: what the bounds of the nodes cannot tell from 0.
HEADROOM = 100  # Times the size of the best open bound.
LOG_INTERVAL = 1.0  # Seconds.
PATIENCE = 5.0  # The effort without progress after which a search that might never end is given up.
ITERATION_EFFORT, ENTRY_EFFORT = 3e-4, 1e-7  # Of an iteration on a restriction, and for each entry of A in it.
SET_UP = 10  # Of a restriction, in iterations.


class Stopped(Exception):
    """The search ends early, with this status."""

    def __init__(self, status: Status, cause: str = "") -> None:
        self.status = status
        self.cause = cause


class Search:
    """Values are those of the mixed form's objective, which `sense` turns into the user's.

    `effort` estimates the seconds of work from counts alone, so that what depends on it is the same on every run.
    """

    def __init__(
        self, mixed: Mixed, settings: Settings, started: float, observe: Observer | None, sense: float
    ) -> None:
        self.mixed = mixed
        self.settings = settings
        self.started = started
        self.observe = observe
        self.sense = sense
        self.formulation = Formulation(mixed)
        self.zero = 0.0  # What cannot be told from 0, in the objective of the incumbent.
        self.wanted_gap = max(DEFAULT_GAP if settings.gap is None else settings.gap, LEAST_GAP)
        self.restrictions = Restrictions(mixed, settings, self.wanted_gap)
        self.finder: str | None = None  # The stage that found the incumbent.
        self.best: Answer | None = None  # The last conic solve that gave an incumbent.
        self.centre: Vector | float = 0.0  # The point of the user's problem from which x is counted.
        self.x: Vector | None = None
        self.value = math.inf
        self.cutoff = math.inf  # Whatever cannot get below this is not worth searching.
        self.bound = -math.inf
        self.level = -math.inf  # The bound of the best node that is still open.
        self.stage = settings.method
        self.nodes = 0
        self.cuts: int | None = None
        self.effort = 0.0
        self.tried: dict[bytes, float] = {}  # The bound at each whole point that was solved.
        self.logged = -math.inf
        self.last_line: Standing | None = None
        self.progress = 0.0, math.inf  # The effort and the gap, when that last fell.
        self.may_not_end = not mixed.box.is_bounded

    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def time_left(self) -> float:
        return math.inf if self.settings.time_limit is None else max(self.settings.time_limit - self.seconds(), 0.0)

    @property
    def is_closed(self) -> bool:
        return self.bound >= self.cutoff

    @property
    def ceiling(self) -> float:
        """The cutoff; or without one, a value at which a node is put off, since its bound may rise for ever."""
        if self.x is not None or self.level == -math.inf:
            return self.cutoff
        return self.level + HEADROOM * (abs(self.level) + self.formulation.scaled.problem.unit)

    @property
    def gap(self) -> float:
        if self.x is None:
            return math.inf
        distance = self.value - self.proved
        return 0.0 if max(distance, abs(self.value)) <= self.zero else distance / max(abs(self.value), self.zero)

    @property
    def is_lost_to_cancellation(self) -> bool:
        """Whether the incumbent's objective is so small beside its terms that the gap means nothing."""
        if self.x is None:
            return False
        wanted = max(self.wanted_gap * abs(self.value), REDUCED * DEFAULT_TOL)
        return RESOLUTION * self.mixed.terms_at(self.x) > wanted

    @property
    def proved(self) -> float:
        """The bound, raised to a value that the objective can take."""
        step = self.formulation.step
        if step and math.isfinite(self.value - self.bound):
            return self.value - step * max(math.floor((self.value - self.bound) / step + 1e-4), 0)
        return min(self.bound, self.value)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.level = max(self.level, bound)

    def solve(self, box: Box) -> Answer:
        """The continuous problem in a box."""
        before = self.restrictions.iterations
        answer = self.restrictions.solve(box, self.time_left())
        iterations = self.restrictions.iterations - before + SET_UP
        self.effort += iterations * (ITERATION_EFFORT + ENTRY_EFFORT * self.mixed.problem.A.nnz)
        if answer.status == Status.TIME_LIMIT:
            raise Stopped(answer.status)
        return answer

    def fix(self, values: Vector) -> Answer | None:
        """Fix the integers at the whole point nearest to these values, and solve. None if that was done before."""
        whole = self.mixed.box.nearest(values)
        if whole.tobytes() in self.tried:
            return None
        answer = self.solve(Box(whole, whole))
        self.tried[whole.tobytes()] = answer.bound
        if answer.status == Status.DUAL_INFEASIBLE:
            raise Stopped(answer.status)
        if answer.x is not None and self.offer(answer.x, math.inf if answer.status == Status.OPTIMAL else 1):
            self.best = answer
        return answer

    def has_objective_zero(self) -> bool:
        """Whether the optimum with the incumbent's integers is 0, and not merely tiny."""
        assert self.x is not None
        if abs(self.value) <= RESOLUTION * self.mixed.terms_at(self.x):
            return True
        whole = self.x[self.mixed.integers]
        answer = self.restrictions.solve(Box(whole, whole), self.time_left())
        if answer.status != Status.OPTIMAL or answer.x is None:
            return False
        return abs(self.mixed.problem.objective_at(answer.x)) <= RESOLUTION * self.mixed.terms_at(answer.x)

    def bound_at(self, whole: Vector) -> float:
        self.fix(whole)
        return self.tried[(whole + 0.0).tobytes()]

    def offer(self, x: Vector, share: float = 1) -> bool:
        """Make x the incumbent if, with its integers rounded, it is feasible and better. Says whether it is.

        Its error may be this share of the tolerance, which is infinite for a point that has been judged.
        """
        problem, integers, box = self.mixed
        x = x.copy()
        whole = x[integers] = box.nearest(x[integers])
        value = problem.objective_at(x)
        if not (value < self.value and np.isfinite(value)):
            return False
        error = 0.0 if share == math.inf else Restriction(self.mixed, Box(whole, whole)).error_of(x)
        if not error <= share * self.restrictions.tol:
            return False
        unit = self.formulation.scaled.problem.unit
        self.zero = RESOLUTION * max(self.mixed.terms_at(x), min(unit, 1), 1e-4 * unit)
        allowed = self.zero if abs(value) <= self.zero else 0.999 * self.wanted_gap * abs(value)
        self.x = x
        self.finder = self.stage
        self.value = value
        self.cutoff = value - max(allowed, 0.999 * self.formulation.step)
        self.log()
        return True

    def tick(self) -> None:
        """Stop at a limit."""
        if self.settings.max_iter is not None and self.nodes >= self.settings.max_iter:
            raise Stopped(Status.ITERATION_LIMIT, "the limit on the nodes was reached")
        self.watch_clock()

    def watch_clock(self) -> None:
        if self.observe and self.seconds() >= self.logged + LOG_INTERVAL:
            self.log()
        if not self.time_left():
            raise Stopped(Status.TIME_LIMIT)

    def check_progress(self) -> None:
        """Give up if the gap has stood still for long, and the integers can grow without end."""
        effort, gap = self.progress
        if not self.may_not_end or self.effort < 2 * effort + PATIENCE:
            return
        self.may_not_end = can_wander(self.mixed, replace(self.settings, time_limit=None), self.x is not None)
        if self.may_not_end and not self.gap < 0.9 * gap:
            cause = "the search made no progress, and might never end: give the integer variables bounds"
            raise Stopped(Status.INACCURATE, cause)
        self.progress = self.effort, self.gap

    def log(self, unless_known: bool = False) -> None:
        if not self.observe:
            return
        figures = (self.sense * self.value, self.sense * self.proved, self.gap)
        incumbent, bound, gap = (float(figure) if math.isfinite(figure) else None for figure in figures)
        line = Standing(self.seconds(), self.nodes, incumbent, bound, gap, self.stage)
        if not (unless_known and self.last_line == replace(line, seconds=self.logged)):
            self.logged = line.seconds
            self.last_line = line
            self.observe(line)
