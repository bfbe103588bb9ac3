"""One solve's dealings with its method: the events, the limits, and the polish."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from socpcli.base.events import Candidate, Checkpoint, Iteration, Observer, Ray, Tick
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Point
from socpcli.base.vectors import largest
from socpcli.kkt import KKTSystem
from socpcli.methods import Method, Task
from socpcli.methods.polish import Equation, newton_steps, sharpened
from socpcli.problem import Problem
from socpcli.solver.setup import Setup
from socpcli.solver.verdict import SCALED_SLACK, Judge


def size(point: Point) -> float:
    return max(largest(point.x), largest(point.y))


class Run:
    """Counts and times are over all attempts. `limit` is the status of the limit that was reached, if one was."""

    def __init__(
        self,
        judge: Judge,
        method: Method,
        settings: Settings,
        kkt: Callable[[Problem], KKTSystem],
        observe: Observer | None,
    ) -> None:
        self.started = time.perf_counter()
        self.judge = judge
        self.method = method
        self.settings = settings
        self.kkt = kkt
        self.observe = observe
        self.iterations = 0
        self.newton_steps = 0
        self.cuts: int | None = None
        self.state: object = None
        self.is_warm = False
        self.limit: Status | None = None
        self.cause = ""  # Why the last attempt ended without a verdict.

    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def is_late(self) -> bool:
        return self.settings.time_limit is not None and self.seconds() >= self.settings.time_limit

    def attempt(self, setup: Setup, start: Point | None = None, largest_size: float = math.inf) -> Point | None:
        """Run the method until there is a verdict or a limit, it can do no more, or its point outgrows `largest_size`.

        Returns its last point, in the scaled problem, if other units could take that further.
        """
        attempt = _Attempt(self, setup, largest_size)
        try:
            self.cause = attempt.follow(self._task(setup, start))
        except (ArithmeticError, np.linalg.LinAlgError):  # Python's own floats and LAPACK raise these.
            self.cause = "the method's arithmetic broke down"
        finally:
            if attempt.closest and not self.judge.verdict():
                self.offer(setup, setup.to_scaled(attempt.closest.point()))
        if self.limit or self.judge.verdict() or not attempt.latest:
            return None
        last = setup.to_scaled(attempt.latest.point())
        self.offer_ray(setup, last)
        return last

    def _task(self, setup: Setup, start: Point | None) -> Task:
        settings = self.settings
        if self.iterations or settings.time_limit:
            time_left = settings.time_limit and max(settings.time_limit - self.seconds(), 0)
            settings = replace(settings, max_iter=(settings.max_iter or 0) - self.iterations, time_limit=time_left)

        def file_numbers() -> Point:
            problem = self.judge.problem
            x, y = (
                problem.source.model.first_index + np.arange(part.size, dtype=float) for part in (problem.c, problem.b)
            )
            return setup.given.forward(Point(x, y))

        return Task(
            setup.given.problem, settings, start and setup.given.forward(start), self.state, self.kkt, file_numbers
        )

    def offer(self, setup: Setup, point: Point, polished: bool = False) -> None:
        self.judge.offer_point(setup.natural, setup.rescaled.postsolve(point), polished)

    def offer_ray(self, setup: Setup, point: Point) -> None:
        def sharpen(ray: Point) -> Iterator[Point]:
            return sharpened(setup.scaled.problem, self.kkt(setup.scaled.problem), ray)

        self.judge.offer_ray(setup.scaled, point, sharpen)

    def polish(self, setup: Setup, start: Point, persist: bool = True) -> bool:
        """Offer the best point that Newton's method finds, and say whether that is any but the start."""
        equation = Equation(setup.scaled.problem, self.kkt(setup.scaled.problem))
        tol = 0.0 if self.judge.verdict() else self.judge.tol  # With a verdict in hand, every digit is wanted.
        for point in newton_steps(equation, start, persist, tol):
            self.newton_steps += 1
            if point:
                self.offer(setup, point, polished=True)
            if self.is_late():
                break
            if point and self.judge.verdict():
                self.polish(setup, point, persist=False)  # A step or two more often doubles the digits.
                return True
        if equation.best and (persist or equation.least_error <= self.judge.tol):
            self.offer(setup, equation.best, polished=True)
        return equation.best is not None


class _Attempt:
    def __init__(self, run: Run, setup: Setup, largest_size: float) -> None:
        self.run = run
        self.setup = setup
        self.largest_size = largest_size
        self.before = run.iterations
        self.closest: Candidate | None = None  # By the method's own estimate.
        self.latest: Candidate | None = None
        self.worth_judging = SCALED_SLACK * run.judge.tol

    def follow(self, task: Task) -> str:
        """Take the method's events until it ends or is stopped. Returns the reason, unless a verdict or a limit."""
        run = self.run
        run.judge.forget_rays()
        events = run.method.iterate(task)
        while True:
            try:
                event = next(events)
            except StopIteration as end:
                return end.value
            match event:
                case Iteration():
                    event.number = run.iterations = self.before + event.number
                    run.cuts = event.cuts
                case Candidate():
                    if (cause := self._consider(event)) is not None:
                        return cause
                case Tick():
                    if event.iteration >= (task.settings.max_iter or 0):
                        run.limit = Status.ITERATION_LIMIT
                    elif run.is_late():
                        run.limit = Status.TIME_LIMIT
                    if run.limit:
                        return ""
                case Ray() if event.error <= self.worth_judging:
                    run.iterations = self.before + event.iteration
                    run.offer_ray(self.setup, self.setup.to_scaled(event.point()))
                    if run.judge.certificate:
                        return ""
                case Checkpoint():
                    run.state = event.state
                    run.is_warm &= not event.is_cold
            if run.observe:
                run.observe(event)

    def _consider(self, candidate: Candidate) -> str | None:
        """A reason to stop, if there is one."""
        run = self.run
        run.iterations = self.before + candidate.iteration
        if candidate.error < math.inf:
            self.latest = candidate
        if candidate.error < (self.closest.error if self.closest else math.inf):
            self.closest = candidate
        is_near = candidate.error <= self.worth_judging and not run.settings.textbook  # A paper has its own rule.
        if not (is_near or candidate.meets_rule or candidate.is_worth_polishing):
            return None
        point = self.setup.to_scaled(candidate.point())
        if is_near or candidate.meets_rule:
            run.offer(self.setup, point)
        if candidate.is_worth_polishing and run.settings.polish and not run.judge.verdict():
            was_nearly_optimal = run.judge.is_nearly_optimal()
            run.polish(self.setup, point)
            if was_nearly_optimal and not (run.judge.verdict() or run.is_late()):
                return "Newton's method could take the point no further"
        if run.judge.verdict():
            return ""
        if candidate.meets_rule and not run.judge.doubts_only_the_objective():
            return "the paper's stopping rule was met"
        if candidate.is_worth_polishing and size(point) > self.largest_size:
            return "the solution outgrew its units"
        return None
