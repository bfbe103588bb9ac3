"""The order of a solve's attempts: from the old answer; from cold; in other units; with whole cones; with residue."""

import math

from socpcli.base.types import Point
from socpcli.presolve import Presolved
from socpcli.solver.run import Run, size
from socpcli.solver.setup import Setup
from socpcli.solver.verdict import LARGE

RESCALINGS = 5  # Each gains some three orders of magnitude on towers of cones.
OUT_OF_SCALE = 1e6  # Cuts and Newton steps crawl toward a solution of this size, long before they stall.
NEAR_A_FACE = 1e-3  # The error at which SDPLIB's problems without an interior stall, or less.
ENDLESS = 1e20  # A point of this size in natural units is a ray, which other units will not change.


class Attempts:
    """`may_polish` allows the polish where only it can settle the objective, though it was not asked for."""

    def __init__(self, run: Run, may_polish: bool) -> None:
        self.run = run
        self.judge = run.judge
        self.may_polish = may_polish

    def make(self, setup: Setup, start: Point | None) -> None:
        run = self.run
        judge = self.judge
        if start:
            self._from_start(setup, start)
            judge.review(judge.cleaned)
        if self._has_stalled():
            if setup.natural.is_updated:  # New data may allow reductions that the old did not.
                setup = Setup(Presolved(judge.cleaned, run.settings.presolve), setup.unscaled)
            run.is_warm = False
            self._afresh(setup)
        if judge.cleaned is not judge.problem and run.settings.presolve and not (run.limit or judge.verdict()):
            if judge.blames_residue():
                judge.optimum = judge.reviewed = None
            if self._has_stalled():
                self._afresh(Setup(Presolved(judge.problem)))

    def _afresh(self, setup: Setup) -> None:
        data = setup.natural.original
        self._from_cold(setup)
        self.judge.review(data)
        if self._has_stalled() and setup.natural.has_collapsed_cones:
            # The multipliers of a face may have no finite ones in its cone, where others would.
            self._from_cold(Setup(Presolved(data, in_full=False)))
            self.judge.review(data)

    def _has_stalled(self) -> bool:
        return not (self.run.limit or self.judge.verdict() or self.judge.is_nearly_optimal())

    def _lacks_interior(self) -> bool:
        """That is the usual reason why a problem with matrices stalls this near, and other units do not mend it."""
        best = self.judge.optimum
        return bool(
            best and self.judge.problem.cones.has_matrices and best.error <= NEAR_A_FACE and best.outrun <= NEAR_A_FACE
        )

    def _from_start(self, setup: Setup, start: Point) -> None:
        """By Newton's method, then by the method's own hot start."""
        run = self.run
        run.is_warm = True
        if not (run.settings.textbook or run.method.keeps_vertex):
            self._restart_newton(setup, setup.scaled.forward(start))
        if not self.judge.verdict():
            self._attempt(setup, start, may_rescale=run.settings.presolve)

    def _restart_newton(self, setup: Setup, start: Point) -> None:
        if not self.run.polish(setup, start, persist=False):
            self.run.offer(setup, start)  # Newton found nothing to improve.

    def _from_cold(self, setup: Setup) -> None:
        run = self.run
        for rescalings in range(RESCALINGS + 1):
            may_rescale = run.settings.presolve and rescalings < RESCALINGS
            last = self._attempt(setup, None, may_rescale)
            if not (last and may_rescale and 2 * run.iterations < (run.settings.max_iter or 0)) or self.judge.verdict():
                return
            if not self._has_stalled() and size(last) < LARGE:
                return
            if self._lacks_interior():
                return
            if rescalings and size(setup.rescaled.postsolve(last)) > ENDLESS:
                return
            if not (rescaled := setup.around(last)):
                return
            setup = rescaled

    def _attempt(self, setup: Setup, start: Point | None, may_rescale: bool) -> Point | None:
        run = self.run
        judge = self.judge
        before = judge.optimum
        last = run.attempt(setup, start, OUT_OF_SCALE if may_rescale else math.inf)
        best = judge.optimum
        if last and best and judge.problem.cones.has_matrices:
            best.compare_with(setup.scaled.problem.objective_at(last.x))
        if not best or best is before or run.limit or judge.certificate or (best.polished and judge.verdict()):
            return last
        if run.settings.polish or (self.may_polish and judge.doubts_only_the_objective()):
            run.polish(setup, setup.rescaled.forward(best.natural_point))
        return last
