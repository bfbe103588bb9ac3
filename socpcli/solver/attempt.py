"""One run of a method on one version of the problem: its events, and the Newton steps that finish its point."""

import math
from dataclasses import replace

import numpy as np

from socpcli.base.events import Candidate, Checkpoint, Iteration, Ray, Tick
from socpcli.base.status import Status
from socpcli.base.types import Point
from socpcli.base.vectors import largest
from socpcli.check.tolerances import REDUCED
from socpcli.methods import Task
from socpcli.solver import safeguards
from socpcli.solver.answers import Optimum, better
from socpcli.solver.run import Run
from socpcli.solver.safeguards import Ending
from socpcli.solver.setup import Setup

# On a curved boundary x and y have half the digits of the objective, and two or three Newton steps supply the rest.
# Up to this many variables and rows those take milliseconds; past it they are left to --polish.
LARGEST_FINISHED = 5000
NO_INTERIOR = "the method solved the problem on a face of its cones"


class Attempt:
    """It ends at a verdict or a limit, when the method can do no more, or when its point outgrows `largest_size`."""

    def __init__(self, run: Run, setup: Setup, largest_size: float = math.inf) -> None:
        self.run = run
        self.setup = setup
        self.largest_size = largest_size
        self.before = run.iterations
        self.closest: Candidate | None = None  # By the method's own estimate.
        self.latest: Candidate | None = None
        self.best: Optimum | None = None  # By the check.
        self.on_face: Optimum | None = None  # Optimal on a face, with multipliers that fail beyond it.
        self.has_finished = False

    def make(self, start: Point | None = None) -> Ending | None:
        """Says how it ended, unless there is nothing to recover from."""
        run = self.run
        try:
            run.cause = self._follow(self._task(start))
        except (ArithmeticError, np.linalg.LinAlgError):  # Python's own floats and LAPACK raise these.
            run.cause = "the method's arithmetic broke down"
        finally:
            if self.closest and not run.is_done:
                self._offer(self.closest)
        if run.limit or run.rays.certificate or not (self.best and self.latest):
            return None
        self._polish(self.best)
        if run.is_done:
            return None
        ending = Ending(self.best, self.setup.to_scaled(self.latest.point()))
        run.rays.offer(self.setup.scaled, ending.last, run.kkt, ending.is_far_from_optimal)
        if self.on_face:
            run.optima.rest_on_face(self.on_face)
        elif run.problem.cones.has_matrices and run.optima.is_provisional(self.best) and ending.has_diverged:
            run.optima.withhold(self.best, safeguards.DIVERGED)
            run.offer(self.setup, ending.last)
        return ending

    @property
    def has_solved_face(self) -> bool:
        """Whether it found an optimum or a certificate on a face, which does not carry over to the cones."""
        return self.setup.is_on_face and (self.on_face is not None or self.run.rays.holds_when_scaled)

    def _task(self, start: Point | None) -> Task:
        run, given = self.run, self.setup.given
        settings = run.settings
        if run.iterations or settings.time_limit:
            settings = replace(settings, max_iter=(settings.max_iter or 0) - run.iterations, time_limit=run.time_left())

        def file_numbers() -> Point:
            problem = run.problem
            first = problem.source.model.first_index
            x, y = (first + np.arange(part.size, dtype=float) for part in (problem.c, problem.b))
            return given.forward(Point(x, y))

        return Task(given.problem, settings, start and given.forward(start), run.state, run.kkt, file_numbers)

    def _follow(self, task: Task) -> str:
        """Take the method's events until it ends or is stopped. Returns the reason, unless a verdict or a limit."""
        run = self.run
        run.rays.begin_attempt()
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
                    run.iterations = self.before + event.iteration
                    cause = self._consider_projected(event) if event.is_projected else self._consider(event)
                    if cause or run.is_done:
                        return "" if run.is_done else cause or ""
                case Tick():
                    if event.iteration >= (task.settings.max_iter or 0):
                        run.limit = Status.ITERATION_LIMIT
                    elif run.is_late():
                        run.limit = Status.TIME_LIMIT
                    if run.limit:
                        return ""
                case Ray() if event.error <= run.method.estimate_slack * run.tol:
                    run.iterations = self.before + event.iteration
                    run.rays.offer(self.setup.scaled, self.setup.to_scaled(event.point()), run.kkt)
                    if run.rays.certificate:
                        return ""
                    if self.setup.is_on_face and run.rays.holds_when_scaled:
                        return NO_INTERIOR
                case Checkpoint():
                    run.state = event.state
                    run.is_warm &= not event.is_cold
            if run.observe:
                run.observe(event)

    def _consider(self, candidate: Candidate) -> str | None:
        """A reason to stop short of a verdict, if there is one."""
        run = self.run
        if candidate.error < math.inf:
            self.latest = candidate
            if not self.closest or candidate.error <= self.closest.error:
                self.closest = candidate
        # A paper has its own rule; and where feasibility is needed, a projected point follows each iterate.
        is_passed_over = run.settings.textbook or (
            run.reaches_round_off and run.optima.needs_feasibility and candidate.iteration
        )
        is_near = candidate.error <= run.method.estimate_slack * run.tol and not is_passed_over
        offered = self._offer(candidate) if is_near or candidate.meets_rule else None
        if candidate.is_worth_polishing and not run.is_done:
            point = self.setup.to_scaled(candidate.point())
            if run.settings.polish:
                had_passed = run.optima.passing
                run.polish(self.setup, point)
                if had_passed and not run.is_late():
                    return "Newton's method could take the point no further"
            if largest(point.stacked()) > self.largest_size:
                return "the solution outgrew its units"
        if offered and candidate.meets_rule and (run.optima.passing or not offered.doubt_of_objective(run.tol)):
            return "the paper's stopping rule was met"
        return None

    def _consider_projected(self, candidate: Candidate) -> str | None:
        run = self.run
        offered = self._offer(candidate)
        if offered.scaled.error <= run.tol and run.may_polish and not (run.is_done or self.has_finished):
            self.has_finished = True
            run.finish(self.setup, offered.scaled.point)
        on_face = self.on_face
        return NO_INTERIOR if on_face and on_face.scaled.error <= run.tol and on_face.is_feasible_to_round_off else None

    def _offer(self, candidate: Candidate) -> Optimum:
        tol = self.run.tol
        offered = self.run.offer(self.setup, self.setup.to_scaled(candidate.point()))
        self.best = better(self.best, offered, tol)
        if self.setup.is_on_face and safeguards.lacks_multipliers(offered, tol):
            rivals = filter(None, (self.on_face, offered))
            self.on_face = min(rivals, key=lambda rival: (not rival.is_feasible_to_round_off, rival.scaled.error))
        return offered

    def _polish(self, best: Optimum) -> None:
        run = self.run
        passing = run.optima.passing
        if run.is_done and passing and passing.polished:
            return
        cones = self.setup.scaled.problem.cones
        lacks_digits = not run.is_done or (cones.size <= LARGEST_FINISHED and not cones.is_linear.all())
        if run.settings.polish:
            run.polish(self.setup, best.scaled.point)
        elif run.may_polish and lacks_digits and not self.has_finished and max(best.scaled.errors) <= REDUCED * run.tol:
            run.finish(self.setup, best.scaled.point)
