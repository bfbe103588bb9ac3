"""The owner of one problem's presolve, ordering and last answer."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from socpcli.base import machine
from socpcli.base.events import Observer
from socpcli.base.settings import Settings
from socpcli.base.status import Accuracy, Status
from socpcli.base.types import Point
from socpcli.check import convexity
from socpcli.check.tolerances import DEFAULT_TOL
from socpcli.formats.errors import SocpError
from socpcli.formats.limits import BYTES_PER_ENTRY
from socpcli.formats.solutions import Solution
from socpcli.kkt import KKTSystem, kkt_system
from socpcli.methods import method_named
from socpcli.presolve import Presolved
from socpcli.problem import Problem
from socpcli.solver import safeguards
from socpcli.solver.answers import Optimum
from socpcli.solver.recovery import Recovery
from socpcli.solver.result import HotStart, Result
from socpcli.solver.run import Run

LIMITS = {
    Status.ITERATION_LIMIT: "the iteration limit was reached",
    Status.TIME_LIMIT: "the time limit was reached",
    Status.INTERRUPTED: "the solve was interrupted",
}


class Solver:
    """`observe` is shown every event of the method. `run` is the last solve's."""

    def __init__(self, problem: Problem, settings: Settings, observe: Observer | None = None) -> None:
        self.method = method_named(settings.method)
        self.settings = self.method.complete(settings)
        self.may_polish = not (settings.polish is False or settings.textbook or self.method.keeps_vertex)
        self.has_papers_tolerance = settings.tol is None and (self.settings.tol or 0) > DEFAULT_TOL
        self.observe = observe
        self.presolved: Presolved | None = None
        self.system: KKTSystem | None = None
        self.owns_system = False  # One from another Solver's result may be in use there.
        self.last_optimum: Result | None = None
        self.run: Run | None = None
        self.load(problem)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | dict.fromkeys(("observe", "presolved", "system", "run"))  # These are made again.

    def load(self, problem: Problem) -> None:
        """Go on with another problem. Whatever suits it of the set-up and the last answer is kept."""
        self.method.check(problem)
        if problem.cones.has_matrices:
            side = problem.cones.matrices.sides.max()
            machine.check_memory(BYTES_PER_ENTRY * problem.cones.size, f"matrices with sides up to {side:,}")
        self.problem = problem
        if self.last_optimum and not problem.source.suits(self.last_optimum):
            self.last_optimum = None

    def update(self, c: ArrayLike | None = None, b: ArrayLike | None = None, A: Any = None, P: Any = None) -> None:
        """Replace any of c, b, A and P, each whole and as the problem's file or arrays stated it.

        The next solve notices where the new data no longer allows a reduction, or has another pattern.
        """
        self.load(self.problem.with_data(c, b, A, P))

    def solve(self, start: Result | Solution | None = None, *, warm: bool = True) -> Result:
        """Solve from `start`, or else from the last optimum unless `warm` is false."""
        if start is None and warm:
            start = self.last_optimum
        point = None if start is None else starting_point(self.problem, start)
        # Overflow and 0/0 mark a breakdown, which the methods and the check detect by the values themselves.
        with machine.threads(self.settings.threads), np.errstate(all="ignore"):
            run = self.run = Run(self.problem, self.method, self.settings, self.may_polish, self._kkt, self.observe)
            if isinstance(start, Result) and start.hot_start:
                self._inherit(start.hot_start, run)
            objection = None
            try:
                self.presolved = Presolved(run.cleaned, self.settings.presolve, self.presolved)
                Recovery(run, partial(self._feasible_point, run)).make_attempts(self.presolved, point)
                objection = self._objection(run)
            except KeyboardInterrupt:
                run.limit = Status.INTERRUPTED
            result = self._result(run, objection)
        if result.status == Status.OPTIMAL:
            self.last_optimum = result
        return result

    def _inherit(self, hot_start: HotStart, run: Run) -> None:
        self.presolved = self.presolved or hot_start.presolved
        self.system = self.system or hot_start.kkt
        run.state = hot_start.state if hot_start.method == self.method.name else None

    def _kkt(self, problem: Problem) -> KKTSystem:
        system = self.system
        if not (system and self.owns_system and system.serves(problem)):
            system = self.system = kkt_system(problem, system)
            self.owns_system = True
        return system

    def _feasible_point(self, run: Run, problem: Problem) -> Point | None:
        """Of a problem with no objective. Its multipliers are not wanted, so those of its faces need not be finite."""
        presolved = Presolved(problem)
        settings = replace(self.settings, textbook=False, presolve=True, time_limit=run.time_left())
        found = auxiliary_run(presolved.problem.standalone(), settings).optima.passing
        return presolved.postsolve(found.point) if found else None

    def _objection(self, run: Run) -> str | None:
        """To the point that passes the check, if there is one."""
        best = run.optima.passing
        if not best or run.certificate:
            return None
        is_sound = run.optima.is_confirmed and best.has_moderate_size
        has_met_safeguards = self.settings.presolve and (run.reaches_round_off or is_sound)
        if not has_met_safeguards and safeguards.needs_second_opinion(best):
            other = auxiliary_run(self.problem, Settings(time_limit=run.time_left(), threads=self.settings.threads))
            if other.limit == Status.TIME_LIMIT:
                run.limit = other.limit
                return LIMITS[other.limit]
            if objection := safeguards.contradiction(best, other.optima, other.certificate, run.tol):
                return f"the errors are small, but {objection}"
        return convexity.objection(self.problem, best.point)

    def _result(self, run: Run, objection: str | None) -> Result:
        optima = run.optima
        is_cut_short = run.limit == Status.INTERRUPTED or (run.limit and not optima.is_final)
        verdict = run.certificate or (None if objection or is_cut_short else optima.passing)
        answer = verdict or optima.best
        is_newtons = isinstance(answer, Optimum) and answer.polished
        accuracy = verdict.accuracy(run.tol) if isinstance(verdict, Optimum) else None
        notes = [objection] if objection else _shortfalls(run) if not verdict or accuracy == Accuracy.REDUCED else []
        if isinstance(verdict, Optimum) and self.has_papers_tolerance and verdict.error > DEFAULT_TOL:
            accuracy = Accuracy.REDUCED
            notes.append(f"the tolerance was the paper's {run.tol:g}, and the error is {verdict.error:.1e}")
        if self.problem.P and not self.method.takes_quadratic:
            notes.append(f"{self.method.name} took the quadratic objective as a cone")
        return Result(
            status=verdict.status if verdict else run.limit or Status.INACCURATE,
            accuracy=accuracy,
            method=self.method.name,
            **(answer.fields(self.problem) if answer else {}),
            iterations=run.iterations,
            pivots=run.iterations if self.method.pivots else None,
            cuts=run.cuts,
            finished_by="newton" if is_newtons else self.method.name if answer else None,
            newton_steps=run.newton_steps,
            warm_started=run.is_warm,
            message="; ".join(filter(None, [*notes, self.problem.source.round_off_note])) or None,
            seconds=run.seconds(),
            hot_start=HotStart(self.presolved, self.system, self.method.name, run.state) if self.presolved else None,
        )


def _shortfalls(run: Run) -> list[str]:
    """Why the solve ended with no verdict, or with one of reduced accuracy."""
    optima = run.optima
    best = optima.best
    notes = [LIMITS[run.limit] if run.limit else run.cause]
    if best is None:
        notes.append("there is no point")
    elif best.error > run.tol and best is not optima.on_face:
        notes.append(best.shortfall(run.tol))
    if optima.passing:
        return notes
    return [
        *notes,
        optima.objection or "",
        *(() if best and best.scaled.normwise_error <= run.tol else run.rays.exclusions()),
    ]


def auxiliary_run(problem: Problem, settings: Settings) -> Run:
    """A solve on behalf of another, which Ctrl-C ends too."""
    solver = Solver(problem, settings)
    if solver.solve().status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    assert solver.run is not None
    return solver.run


def starting_point(problem: Problem, start: Result | Solution) -> Point | None:
    """None for an earlier result that holds no point, such as a certificate."""
    if not isinstance(start, Result | Solution):
        raise SocpError(f"start must be the Result of an earlier solve, found {type(start).__name__}")
    point = problem.source.point_of(start)
    is_ray = start.status in (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE)
    return None if is_ray or (start.x is None and start.y is None) else point
