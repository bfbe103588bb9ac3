"""The owner of one problem's presolve, ordering and last answer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from socpcli.base import machine
from socpcli.base.events import Observer
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Point
from socpcli.formats.errors import SocpError
from socpcli.formats.limits import BYTES_PER_ENTRY
from socpcli.formats.solutions import Solution
from socpcli.kkt import KKTSystem, kkt_system
from socpcli.methods import method_named
from socpcli.presolve import Presolved, bare, without_residue
from socpcli.problem import Problem
from socpcli.solver.attempts import Attempts
from socpcli.solver.result import HotStart, Result
from socpcli.solver.run import Run
from socpcli.solver.setup import Setup
from socpcli.solver.verdict import Judge, Optimum

LIMITS = {
    Status.ITERATION_LIMIT: "the iteration limit was reached",
    Status.TIME_LIMIT: "the time limit was reached",
    Status.INTERRUPTED: "the solve was interrupted",
}


class Solver:
    """`observe` is shown every event of the method. `judge` is that of the last solve."""

    def __init__(self, problem: Problem, settings: Settings, observe: Observer | None = None) -> None:
        self.method = method_named(settings.method)
        self.settings = self.method.complete(settings)
        self.may_polish = not (settings.polish is False or settings.textbook or self.method.keeps_vertex)
        self.observe = observe
        self.presolved: Presolved | None = None
        self.system: KKTSystem | None = None
        self.owns_system = False  # One from another Solver's result may be in use there.
        self.last_optimum: Result | None = None
        self.judge: Judge | None = None
        self.load(problem)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | dict.fromkeys(("observe", "presolved", "system", "judge"))  # These are made again.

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
        self.judge = Judge(self.problem, self.problem, self.settings.tol or 0.0, optimum_of)
        run = Run(self.judge, self.method, self.settings, self._kkt, self.observe)
        if isinstance(start, Result) and start.hot_start:
            self._inherit(start.hot_start, run)
        # Overflow and 0/0 mark a breakdown, which the methods and the judge detect by the values themselves.
        with machine.threads(self.settings.threads), np.errstate(all="ignore"):
            try:
                self.judge.cleaned = without_residue(self.problem)
                self.presolved = Presolved(self.judge.cleaned, self.settings.presolve, self.presolved)
                setup = Setup(self.presolved, None if self.settings.presolve else bare(self.problem))
                Attempts(run, self.may_polish).make(setup, point)
            except KeyboardInterrupt:
                run.limit = Status.INTERRUPTED
            result = self._result(run)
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

    def _result(self, run: Run) -> Result:
        judge = run.judge
        exact = None if run.limit == Status.INTERRUPTED and judge.optimum is not judge.reviewed else judge.verdict()
        verdict = exact or (None if run.limit else judge.last_verdict())
        answer = verdict or judge.optimum or judge.rejected
        is_newtons = isinstance(answer, Optimum) and answer.polished
        notes = [] if exact else [LIMITS[run.limit] if run.limit else run.cause, judge.shortfall()]
        if self.problem.P and not self.method.takes_quadratic:
            notes.append(f"{self.method.name} took the quadratic objective as a cone")
        return Result(
            status=verdict.status if verdict else run.limit or Status.INACCURATE,
            method=self.method.name,
            **(answer.fields(self.problem) if answer else {}),
            iterations=run.iterations,
            pivots=run.iterations if self.method.pivots else None,
            cuts=run.cuts,
            finished_by="newton" if is_newtons else self.method.name if answer else None,
            newton_steps=run.newton_steps,
            warm_started=run.is_warm,
            message="; ".join(filter(None, notes)) or None,
            seconds=run.seconds(),
            hot_start=HotStart(self.presolved, self.system, self.method.name, run.state) if self.presolved else None,
        )


def optimum_of(problem: Problem) -> float | None:
    """Of a problem that comes from no file."""
    result = Solver(problem.standalone(), Settings()).solve()
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    return result.objective if result.status == Status.OPTIMAL else None


def starting_point(problem: Problem, start: Result | Solution) -> Point | None:
    """None for an earlier result that holds no point, such as a certificate."""
    if not isinstance(start, Result | Solution):
        raise SocpError(f"start must be the Result of an earlier solve, found {type(start).__name__}")
    point = problem.source.point_of(start)
    is_ray = start.status in (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE)
    return None if is_ray or (start.x is None and start.y is None) else point
