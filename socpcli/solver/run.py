"""The state of one solve over all its attempts: its answers, its counts and its limits."""

import time
from collections.abc import Callable

import numpy as np

from socpcli.base.events import Observer
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Point, Vector, cached
from socpcli.kkt import KKTSystem
from socpcli.methods import Method
from socpcli.methods.polish import Equation, finishing_steps, newton_steps
from socpcli.presolve import without_round_off
from socpcli.presolve.scaling import rescale
from socpcli.problem import Problem
from socpcli.solver import zeros
from socpcli.solver.answers import Certificate, Optimum
from socpcli.solver.optima import Optima
from socpcli.solver.rays import Rays
from socpcli.solver.setup import Setup


class Run:
    """`cleaned` is the problem without its round-off entries. `limit` is the status of the limit that was reached.

    `may_polish` allows a few Newton steps though the polish was not asked for.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        may_polish: bool,
        kkt: Callable[[Problem], KKTSystem],
        observe: Observer | None,
    ) -> None:
        self.started = time.perf_counter()
        self.problem = problem
        self.cleaned = without_round_off(problem)
        self.method = method
        self.settings = settings
        self.tol = settings.tol or 0.0
        self.may_polish = may_polish
        self.kkt = kkt
        self.observe = observe
        self.optima = Optima(self.tol, problem.cones.has_matrices)
        self.rays = Rays(problem, self.cleaned, self.tol)
        self.iterations = 0
        self.newton_steps = 0
        self.cuts: int | None = None
        self.state: object = None
        self.is_warm = False
        self.limit: Status | None = None
        self.cause = ""  # Why the last attempt ended without a verdict.

    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def time_left(self) -> float | None:
        return None if self.settings.time_limit is None else max(self.settings.time_limit - self.seconds(), 0)

    def is_late(self) -> bool:
        return self.time_left() == 0

    @property
    def reaches_round_off(self) -> bool:
        """Whether the method can go on past the tolerance, to a point that is feasible to round-off."""
        return self.method.reaches_round_off and not self.settings.textbook

    @property
    def certificate(self) -> Certificate | None:
        """The one that was found, unless the constraints miss by less than the tolerance and a point met that first."""
        found = self.rays.certificate
        return None if found and found.margin <= self.tol and self._has_full_accuracy() else found

    @property
    def is_done(self) -> bool:
        """Whether there is an answer that the method need not better."""
        if self.rays.certificate or self.optima.is_final:
            return True
        return not self.reaches_round_off and self._has_full_accuracy()

    def _has_full_accuracy(self) -> bool:
        return (passing := self.optima.passing) is not None and passing.error <= self.tol

    def offer(self, setup: Setup, point: Point, polished: bool = False) -> Optimum:
        """Offer a point of the scaled problem as an optimum."""
        chain = setup.scaled
        scaled = zeros.checked(chain.problem, point, self.tol)
        checked = zeros.checked(chain.original, chain.postsolve(scaled.point), self.tol, lambda: self._units)
        self.optima.offer(offered := Optimum(self.problem, checked, scaled, polished, setup.is_on_face))
        return offered

    @cached
    def _units(self) -> Vector:
        scaling = rescale(self.cleaned)
        return np.append(scaling.to_x, scaling.to_y)

    def finish(self, setup: Setup, start: Point) -> None:
        """Take Newton's steps for as long as they converge fast, and offer the best point."""
        equation = Equation(setup.scaled.problem, self.kkt(setup.scaled.problem))
        for _ in finishing_steps(equation, start):
            self.newton_steps += 1
            if self.is_late():
                break
        if equation.best:
            self.offer(setup, equation.best, polished=True)

    def polish(self, setup: Setup, start: Point, persist: bool = True) -> bool:
        """Offer the best point that Newton's method finds, and say whether that is any but the start."""
        equation = Equation(setup.scaled.problem, self.kkt(setup.scaled.problem))
        tol = 0.0 if self.is_done else self.tol  # With a verdict in hand, every digit is wanted.
        for point in newton_steps(equation, start, persist, tol):
            self.newton_steps += 1
            if point and self.offer(setup, point, polished=True).error <= self.tol and not self.is_late():
                self.polish(setup, point, persist=False)  # A step or two more often doubles the digits.
                return True
            if self.is_late():
                break
        if equation.best and (persist or equation.least_error <= self.tol):
            self.offer(setup, equation.best, polished=True)
        return equation.best is not None
