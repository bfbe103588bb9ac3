"""Run a method: the driver owns limits, interruption, the best point so far and the final status."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from formats.errors import SocpError, quoted
from socpcli import machine
from socpcli.methods import METHODS
from socpcli.presolve import Step, bare, presolve, rescale
from socpcli.presolve.scaling import units_around
from socpcli.presolve.step import PointMap
from socpcli.problem import Problem
from socpcli.result import Progress, Result, Status
from socpcli.settings import Settings
from socpcli.verdict import ROUNDING_ALLOWANCE, SCALED_SLACK, Answer, Judge

DEFAULT_TOL = 1e-8

Observer = Callable[[Progress], None]


def run(problem: Problem, settings: Settings, observe: Observer | None = None) -> Result:
    # Overflow and 0/0 mark a breakdown, which the methods and the judge detect by the values themselves.
    with machine.serial_blas(), np.errstate(all="ignore"):
        return _Run(problem, settings, observe).complete()


@dataclass(frozen=True)
class Setup:
    """The problem that a method is given, and how its points reach the scaled problem that judges them."""

    problem: Problem
    scaled: Step
    to_scaled: PointMap


class _Run:
    def __init__(self, problem: Problem, settings: Settings, observe: Observer | None) -> None:
        if settings.method not in METHODS:
            raise SocpError(f"there is no method {quoted(settings.method)}: choose from {', '.join(METHODS)}")
        self.started = time.perf_counter()
        self.problem, self.observe, self.method = problem, observe, METHODS[settings.method]
        tol = settings.tol or (self.method.textbook_tol if settings.textbook else DEFAULT_TOL)
        self.settings = replace(settings, tol=tol, presolve=settings.presolve and not settings.textbook)
        self.judge = Judge(problem, tol)
        self.last: Progress | None = None
        self.closest: tuple[Setup, Progress] | None = None

    def complete(self) -> Result:
        try:
            stopped = self.follow(setup := self.set_up())
            if stopped == Status.INACCURATE and self.settings.presolve and not self.settle(stopped):
                stopped = self.follow(self.second_try(setup))
        except KeyboardInterrupt:
            stopped = Status.INTERRUPTED
        return self.result(stopped)

    def set_up(self) -> Setup:
        if self.settings.presolve:
            scaled = presolve(self.problem)
            return Setup(scaled.problem, scaled, lambda point: point)
        plain = bare(self.problem)
        units = rescale(plain.problem)
        return Setup(plain.problem, plain.then(lambda _: units), units.carry)

    def second_try(self, first: Setup) -> Setup:
        """A stall often comes of units that did not suit the solution, whose size is known by now."""
        assert self.closest is not None
        step = units_around(first.problem, self.closest[1].point())(first.problem)
        return Setup(step.problem, first.scaled, step.undo)

    def follow(self, setup: Setup) -> Status:
        """Run the method until there is a verdict, a limit is reached, or the method can do no more."""
        before = self.last.iteration if self.last else 0
        max_iter = self.method.max_iter if self.settings.max_iter is None else self.settings.max_iter
        for progress in self.method.iterate(setup.problem, self.settings):
            self.last = progress = replace(progress, iteration=before + progress.iteration)
            if self.closest is None or progress.error <= self.closest[1].error:
                self.closest = setup, progress
            if self.observe and progress.figures:
                self.observe(progress)
            self.consider(setup, progress)
            if self.judge.verdict():
                break
            if progress.iteration >= max_iter:
                return Status.ITERATION_LIMIT
            if self.settings.time_limit is not None and self.seconds() >= self.settings.time_limit:
                return Status.TIME_LIMIT
        return Status.INACCURATE

    def consider(self, setup: Setup, progress: Progress) -> None:
        worth_judging = SCALED_SLACK * self.judge.tol
        if progress.error <= worth_judging and not self.settings.textbook:  # A paper's method stops by its own rule.
            self.judge.offer_point(setup.scaled, setup.to_scaled(progress.point()))
        if progress.ray_error <= worth_judging:
            self.judge.offer_ray(setup.scaled, setup.to_scaled(progress.point()))

    def settle(self, stopped: Status) -> Answer | None:
        """The verdict, once the method has stopped."""
        if self.closest and not self.judge.verdict():
            setup, progress = self.closest
            if (point := progress.point()).tau:
                self.judge.offer_point(setup.scaled, setup.to_scaled(point))
        return self.judge.verdict(ROUNDING_ALLOWANCE if stopped == Status.INACCURATE else 1)

    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def result(self, stopped: Status) -> Result:
        verdict = self.settle(stopped)
        result = Result(
            status=verdict.claim if verdict else stopped,
            method=self.method.name,
            message=_message(stopped, verdict, self.judge),
        )
        if answer := verdict or self.judge.optimum:
            result = with_answer(result, self.problem, answer)
        if last := self.last:
            result = replace(result, iterations=last.iteration, pivots=last.pivots, cuts=last.cuts)
        return replace(result, seconds=self.seconds())


def with_answer(result: Result, problem: Problem, answer: Answer) -> Result:
    x, y = problem.source.to_file(answer.point)
    if (accuracy := answer.accuracy) is None:
        proves_infeasible = answer.claim == Status.PRIMAL_INFEASIBLE
        return replace(
            result, x=None if proves_infeasible else x, y=y if proves_infeasible else None,
            certificate_error=answer.error,
        )  # fmt: skip
    return replace(
        result, x=x, y=y, objective=accuracy.objective, dual_objective=accuracy.dual_objective,
        errors=accuracy.errors, e_xy=accuracy.e_xy, polished=answer.polished,
    )  # fmt: skip


def _message(stopped: Status, verdict: Answer | None, judge: Judge) -> str | None:
    if verdict:
        short = f"rounding stopped the method at an error of {verdict.error:.1e}, short of the tolerance {judge.tol:g}"
        return short if verdict.error > judge.tol else None
    cause = {
        Status.INACCURATE: "the method could make no more progress",
        Status.ITERATION_LIMIT: "the iteration limit was reached",
        Status.TIME_LIMIT: "the time limit was reached",
        Status.INTERRUPTED: "the solve was interrupted",
    }[stopped]
    best = f"the best point has an error of {judge.optimum.error:.1e}" if judge.optimum else "there is no point yet"
    return f"{cause}; {best}"
