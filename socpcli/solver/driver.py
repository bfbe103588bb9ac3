"""Run a method: the driver owns limits, interruption, the best point so far and the final status."""

import functools
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from socpcli.base import machine
from socpcli.base.settings import Settings
from socpcli.base.vectors import largest
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.solutions import Solution
from socpcli.methods import METHODS
from socpcli.methods.polish import Newton, sharpened
from socpcli.presolve import Step, drop_residue
from socpcli.problem import Point, Problem
from socpcli.solver.preparation import Memory, Setup, prepare
from socpcli.solver.result import Progress, Result, Start, Status
from socpcli.solver.verdict import LARGE, SCALED_SLACK, Judge, Optimum

DEFAULT_TOL = 1e-8
RESCALINGS = 5  # Each gains some three orders of magnitude on towers of cones.
OUT_OF_SCALE = 1e6  # Cuts and Newton steps crawl toward a solution of this size, long before they stall.
ENDLESS = 1e20  # A point of this size in natural units is a ray, which other units will not change.
LIMITS = {
    Status.ITERATION_LIMIT: "the iteration limit was reached",
    Status.TIME_LIMIT: "the time limit was reached",
    Status.INTERRUPTED: "the solve was interrupted",
}

Observer = Callable[[Progress], None]


def run(
    problem: Problem, settings: Settings, start: Result | Solution | None = None, observe: Observer | None = None
) -> Result:
    # Overflow and 0/0 mark a breakdown, which the methods and the judge detect by the values themselves.
    with machine.threads(settings.threads), np.errstate(all="ignore"):
        return _Run(problem, settings, start, observe).complete()


def best_optimum(problem: Problem, settings: Settings) -> Optimum | None:
    """The judge's own record of the optimum, if the solve finds one."""
    with machine.threads(settings.threads), np.errstate(all="ignore"):
        solve = _Run(problem, settings, None, None)
        status = solve.complete().status
    if status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    return solve.judge.optimum if status == Status.OPTIMAL else None


class _Run:
    def __init__(
        self, problem: Problem, settings: Settings, start: Result | Solution | None, observe: Observer | None
    ) -> None:
        if settings.method not in METHODS:
            raise SocpError(f"there is no method {quoted(settings.method)}: choose from {', '.join(METHODS)}")
        self.started = time.perf_counter()
        self.problem, self.observe, self.method = problem, observe, METHODS[settings.method]
        self.settings = self.method.complete(settings, DEFAULT_TOL)
        self.may_polish = not (settings.polish is False or settings.textbook or self.method.keeps_vertex)
        self.method.check(problem)
        self.judge = Judge(problem, problem, self.settings.tol or DEFAULT_TOL)
        self.start = None if start is None else _starting_point(problem, start)
        self.memory: Memory | None = getattr(start, "_memory", None)
        self.states = dict(self.memory.states) if self.memory else {}
        self.setup: Setup | None = None
        self.last: Progress | None = None
        self.furthest: Point | None = None
        self.rescalings = 0
        self.cause = ""  # Of the last stall.
        self.warm_started = False

    def complete(self) -> Result:
        try:
            stopped = self.attempts()
        except KeyboardInterrupt:
            stopped = Status.INTERRUPTED
        return self.result(stopped)

    def attempts(self) -> Status:
        """From the old answer; from cold; in other units; with the entries that were taken for residue."""
        cleaned = self.judge.cleaned = Step.nothing(self.problem).then(drop_residue).problem
        earlier = self.memory.setup if self.memory else None
        setup = self.setup = prepare(self.problem, cleaned, self.settings.presolve, earlier)
        stopped = self.from_start(setup, self.start) if self.start else Status.INACCURATE
        if (not self.start or self.warm_started) and self.has_stalled(stopped):
            self.warm_started = False
            stopped = self.follow(setup)
        if self.settings.presolve:
            stopped = self.in_other_units(setup, stopped)
            if cleaned is not self.problem and self.judge.blames_residue() and not self.judge.verdict():
                self.judge.optimum = None if stopped == Status.INACCURATE else self.judge.optimum
            if cleaned is not self.problem and self.has_stalled(stopped):
                setup = prepare(self.problem, self.problem, presolve=True)
                self.rescalings = 0
                stopped = self.in_other_units(setup, self.follow(setup))
        return stopped

    def from_start(self, setup: Setup, start: Point) -> Status:
        """By Newton's method, then by the method's own hot start."""
        self.warm_started = True
        if not (self.settings.textbook or self.method.keeps_vertex):
            self.restart_newton(setup, setup.scaled.carry(start))
        if self.judge.verdict():
            return Status.OPTIMAL
        return self.follow(setup, Start(setup.given.carry(start), self.states.get(self.method.name)))

    def restart_newton(self, setup: Setup, start: Point) -> None:
        if not self.polish(setup, start, persist=False):
            self.offer(setup, start)  # Newton found nothing to improve.

    def in_other_units(self, setup: Setup, stopped: Status) -> Status:
        while self.furthest and self.can_rescale():
            if not self.has_stalled(stopped) and _size(self.furthest) < LARGE:
                break
            if self.rescalings and _size(setup.to_natural.undo(self.furthest)) > ENDLESS:
                break
            self.rescalings += 1
            setup = setup.around(self.furthest)
            stopped = self.follow(setup)
        return stopped

    def can_rescale(self) -> bool:
        has_iterations = 2 * (self.last.iteration if self.last else 0) < (self.settings.max_iter or 0)
        return self.settings.presolve and self.rescalings < RESCALINGS and has_iterations

    def has_stalled(self, stopped: Status) -> bool:
        return stopped == Status.INACCURATE and not (self.judge.verdict() or self.judge.is_nearly_optimal())

    def follow(self, setup: Setup, start: Start | None = None) -> Status:
        """Run the method until there is a verdict, a limit is reached, or the method can do no more."""
        self.closest: tuple[float, Callable[[], Point]] | None = None  # By the method's own estimate.
        self.latest: Callable[[], Point] | None = None
        self.judge.sharpened = dict.fromkeys(self.judge.sharpened, 0.0)
        before = self.judge.optimum
        try:
            stopped = self._follow(setup, start)
        except (ArithmeticError, np.linalg.LinAlgError):  # A breakdown that Python's own floats or LAPACK raised.
            stopped, self.cause = Status.INACCURATE, "the method's arithmetic broke down"
        finally:
            if self.closest and not self.judge.verdict():
                self.offer(setup, self.closest[1]())
        self.furthest = None
        if stopped == Status.INACCURATE:
            if self.latest and not self.judge.verdict():
                self.furthest = self.latest()
                self.judge.offer_ray(setup.scaled, self.furthest, functools.partial(self.sharpen, setup))
            best = self.judge.optimum
            wanted = self.settings.polish or (self.may_polish and self.judge.doubts_only_the_objective())
            done = self.judge.certificate or (best and best.polished and self.judge.verdict())
            if wanted and best and best is not before and not done:
                self.polish(setup, setup.to_natural.carry(best.natural_point))
        return stopped

    def _follow(self, setup: Setup, start: Start | None) -> Status:
        before = self.last or Progress(0)
        remaining = (self.settings.max_iter or 0) - before.iteration
        limit = self.settings.time_limit
        settings = replace(self.settings, max_iter=remaining, time_limit=limit and max(limit - self.seconds(), 0))
        events = self.method.run(self.problem, setup, settings, start)
        while not self.judge.verdict():
            try:
                progress = next(events)
            except StopIteration as end:
                self.cause = end.value or "the method stopped at its last vertex"
                break
            if progress.point:
                pivots = None if progress.pivots is None else progress.pivots + (before.pivots or 0)
                self.last = replace(progress, iteration=before.iteration + progress.iteration, pivots=pivots)
                self.consider(setup, self.last, progress.point)
            if progress.meets_rule and not self.judge.doubts_only_the_objective():
                self.cause = "the paper's stopping rule was met"
                break
            if self.judge.verdict():
                break
            if progress.iteration >= remaining and (progress.figures or not progress.point):
                return Status.ITERATION_LIMIT
            if self.is_late():
                return Status.TIME_LIMIT
            if progress.worth_polishing and self.latest and self.can_rescale() and _size(self.latest()) > OUT_OF_SCALE:
                self.cause = "the solution outgrew its units"
                break
        return Status.INACCURATE

    def consider(self, setup: Setup, progress: Progress, given: Callable[[], Point]) -> None:
        point = functools.cache(lambda: setup.to_scaled(given()))
        if self.observe and progress.figures:
            self.observe(progress)
        if progress.state is not None:
            self.states[self.method.name] = progress.state
        self.warm_started &= not progress.cold
        if progress.error < (self.closest[0] if self.closest else np.inf):
            self.closest = progress.error, point
        if progress.error < np.inf:
            self.latest = point
        worth_judging = SCALED_SLACK * self.judge.tol
        if progress.meets_rule or (progress.error <= worth_judging and not self.settings.textbook):
            self.offer(setup, point())
        if progress.ray_error <= worth_judging:
            self.judge.offer_ray(setup.scaled, point(), functools.partial(self.sharpen, setup))
        if progress.worth_polishing and self.settings.polish and not self.judge.verdict():
            self.polish(setup, point())

    def offer(self, setup: Setup, point: Point, polished: bool = False) -> None:
        self.judge.offer_point(setup.natural, setup.to_natural.undo(point), polished)

    def sharpen(self, setup: Setup, ray: Point) -> Iterator[Point]:
        return sharpened(setup.scaled.problem, setup.kkt, ray)

    def polish(self, setup: Setup, start: Point, persist: bool = True) -> bool:
        """Offer the best point that Newton's method finds; the judge keeps it only if it is an improvement."""
        newton = Newton(setup.scaled.problem, setup.kkt)
        for _ in newton.run(start, persist):
            if self.is_late():
                break
        if newton.best and (persist or newton.least <= self.judge.tol):
            self.offer(setup, newton.best, polished=True)
        return newton.best is not None

    def is_late(self) -> bool:
        return self.settings.time_limit is not None and self.seconds() >= self.settings.time_limit

    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def result(self, stopped: Status) -> Result:
        verdict = self.judge.last_verdict() if stopped == Status.INACCURATE else self.judge.verdict()
        last = self.last or Progress(0, pivots=0 if self.method.pivots else None)
        answer = verdict or self.judge.optimum
        return Result(
            status=verdict.status if verdict else stopped,
            method=self.method.name,
            **(answer.fields(self.problem) if answer else {}),
            iterations=last.iteration,
            pivots=last.pivots,
            cuts=last.cuts,
            warm_started=self.warm_started,
            message=None if self.judge.verdict() else f"{LIMITS.get(stopped, self.cause)}; {self.judge.shortfall()}",
            seconds=self.seconds(),
            _memory=self.setup and Memory(self.setup, self.states),
        )


def _size(point: Point) -> float:
    return max(largest(point.x), largest(point.y))


def _starting_point(problem: Problem, start: Result | Solution) -> Point | None:
    """None for an earlier result that holds no point, such as a certificate."""
    if not isinstance(start, Result | Solution):
        raise SocpError(f"start must be the Result of an earlier solve, found {type(start).__name__}")
    point = problem.source.from_file(start.x, start.y)
    is_ray = start.status in (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE)
    return None if is_ray or (start.x is None and start.y is None) else point
