"""Run a method: the driver owns limits, interruption, the best point so far and the final status."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from formats.errors import SocpError, quoted
from formats.solutions import Solution
from socpcli import machine
from socpcli.methods import METHODS
from socpcli.methods.polish import Newton
from socpcli.preparation import Memory, Setup, prepare
from socpcli.problem import Point, Problem
from socpcli.result import Progress, Result, Start, Status
from socpcli.settings import Settings
from socpcli.verdict import ROUNDING_ALLOWANCE, SCALED_SLACK, Answer, Judge

DEFAULT_TOL = 1e-8

Observer = Callable[[Progress], None]


def run(
    problem: Problem, settings: Settings, start: Result | Solution | None = None, observe: Observer | None = None
) -> Result:
    # Overflow and 0/0 mark a breakdown, which the methods and the judge detect by the values themselves.
    with machine.threads(settings.threads), np.errstate(all="ignore"):
        return _Run(problem, settings, start, observe).complete()


class _Run:
    def __init__(
        self, problem: Problem, settings: Settings, start: Result | Solution | None, observe: Observer | None
    ) -> None:
        if settings.method not in METHODS:
            raise SocpError(f"there is no method {quoted(settings.method)}: choose from {', '.join(METHODS)}")
        self.started = time.perf_counter()
        self.problem, self.observe, self.method = problem, observe, METHODS[settings.method]
        self.settings = self.method.complete(settings, DEFAULT_TOL)
        self.method.check(problem)
        self.judge = Judge(problem, self.settings.tol or DEFAULT_TOL)
        self.start = None if start is None else _starting_point(problem, start)
        self.memory: Memory | None = getattr(start, "_memory", None)
        self.states = dict(self.memory.states) if self.memory else {}
        self.setup: Setup | None = None
        self.last: Progress | None = None
        self.closest: tuple[float, Callable[[], Point]] | None = None  # By the method's own estimate.
        self.warm_started = False

    def complete(self) -> Result:
        try:
            self.setup = prepare(self.problem, self.settings.presolve, self.memory.setup if self.memory else None)
            stopped = self.attempts(self.setup)
            if self.settings.polish and stopped == Status.INACCURATE:
                self.polish_answer(self.setup)
        except KeyboardInterrupt:
            stopped = Status.INTERRUPTED
        return self.result(stopped)

    def attempts(self, setup: Setup) -> Status:
        """From the old answer by Newton's method, then by the method's hot start; from cold; in other units."""
        stopped = Status.INACCURATE
        if self.start:
            self.warm_started = True
            if not (self.settings.textbook or self.method.keeps_vertex):
                self.restart_newton(setup, setup.scaled.carry(self.start))
            if not self.judge.verdict():
                stopped = self.follow(setup, Start(setup.given.carry(self.start), self.states.get(self.method.name)))
        if (not self.start or self.warm_started) and self.has_stalled(stopped):
            self.warm_started = False
            stopped = self.follow(setup)
        if self.settings.presolve and self.closest and self.has_stalled(stopped):
            stopped = self.follow(setup.around(self.closest[1]()))
        return stopped

    def has_stalled(self, stopped: Status) -> bool:
        return stopped == Status.INACCURATE and not self.settle(stopped)

    def follow(self, setup: Setup, start: Start | None = None) -> Status:
        """Run the method until there is a verdict, a limit is reached, or the method can do no more."""
        try:
            return self._follow(setup, start)
        except (ArithmeticError, np.linalg.LinAlgError):  # A breakdown that Python's own floats or LAPACK raised.
            return Status.INACCURATE

    def _follow(self, setup: Setup, start: Start | None) -> Status:
        before = self.last or Progress(0)
        remaining = (self.settings.max_iter or 0) - before.iteration
        for progress in self.method.run(self.problem, setup, replace(self.settings, max_iter=remaining), start):
            if progress.point:
                pivots = None if progress.pivots is None else progress.pivots + (before.pivots or 0)
                self.last = replace(progress, iteration=before.iteration + progress.iteration, pivots=pivots)
                self.consider(setup, self.last, progress.point)
            if self.judge.verdict():
                break
            if progress.iteration >= remaining and (progress.figures or not progress.point):
                return Status.ITERATION_LIMIT
            if self.is_late():
                return Status.TIME_LIMIT
        return Status.INACCURATE

    def consider(self, setup: Setup, progress: Progress, point: Callable[[], Point]) -> None:
        if self.observe and progress.figures:
            self.observe(progress)
        if progress.state is not None:
            self.states[self.method.name] = progress.state
        self.warm_started &= not progress.cold
        if progress.error < (self.closest[0] if self.closest else np.inf):
            self.closest = progress.error, lambda: setup.to_scaled(point())
        worth_judging = SCALED_SLACK * self.judge.tol
        if progress.error <= worth_judging and not self.settings.textbook:  # A paper's method stops by its own rule.
            self.judge.offer_point(setup.scaled, setup.to_scaled(point()))
        if progress.ray_error <= worth_judging:
            self.judge.offer_ray(setup.scaled, setup.to_scaled(point()))
        if progress.worth_polishing and self.settings.polish and not self.judge.verdict():
            self.polish(setup, setup.to_scaled(point()))

    def polish(self, setup: Setup, start: Point, persist: bool = True) -> bool:
        """Offer the best point that Newton's method finds; the judge keeps it only if it is an improvement."""
        newton = Newton(setup.scaled.problem, setup.kkt)
        for _ in newton.run(start, persist):
            if self.is_late():
                break
        if newton.best and (persist or newton.least <= self.judge.tol):
            self.judge.offer_point(setup.scaled, newton.best, polished=True)
        return newton.best is not None

    def restart_newton(self, setup: Setup, start: Point) -> None:
        if not self.polish(setup, start, persist=False):
            self.judge.offer_point(setup.scaled, start)  # Newton found nothing to improve.

    def polish_answer(self, setup: Setup) -> None:
        verdict = self.settle(Status.INACCURATE)
        answer = verdict or self.judge.optimum
        if answer and answer.claim == Status.OPTIMAL and not (verdict and answer.polished):
            self.polish(setup, answer.scaled_point)

    def settle(self, stopped: Status) -> Answer | None:
        """The verdict, once the method has stopped."""
        if self.setup and self.closest and not self.judge.verdict():
            self.judge.offer_point(self.setup.scaled, self.closest[1]())
        return self.judge.verdict(ROUNDING_ALLOWANCE if stopped == Status.INACCURATE and self.last else 1)

    def is_late(self) -> bool:
        return self.settings.time_limit is not None and self.seconds() >= self.settings.time_limit

    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def result(self, stopped: Status) -> Result:
        verdict = self.settle(stopped)
        last = self.last or Progress(0, pivots=0 if self.method.pivots else None)
        answer = verdict or self.judge.optimum
        return Result(
            status=verdict.claim if verdict else stopped,
            method=self.method.name,
            **(answer.fields(self.problem) if answer else {}),
            iterations=last.iteration,
            pivots=last.pivots,
            cuts=last.cuts,
            warm_started=self.warm_started,
            message=self.judge.message(stopped, verdict),
            seconds=self.seconds(),
            _memory=self.setup and Memory(self.setup, self.states),
        )


def _starting_point(problem: Problem, start: Result | Solution) -> Point | None:
    """None for an earlier result that holds no point, such as a certificate."""
    if not isinstance(start, Result | Solution):
        raise SocpError(f"start must be the Result of an earlier solve, found {type(start).__name__}")
    point = problem.source.from_file(start.x, start.y)
    is_ray = start.status in (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE)
    return None if is_ray or (start.x is None and start.y is None) else point
