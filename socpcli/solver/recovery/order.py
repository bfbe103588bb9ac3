"""The order of a solve's attempts. Each is made only if those before it gave no answer, and there is time:

1. from an earlier answer, if there is one;
2. from cold, on the presolved problem. After a stall: at an objective of 0; on a hidden face; in other units;
3. without the faces that presolve found;
4. with the entries that presolve took for round-off;
5. without presolve and scaling.
"""

import copy
import math
from collections.abc import Callable

from socpcli.base.status import Status
from socpcli.base.types import Point
from socpcli.check.tolerances import LARGE, REDUCED
from socpcli.presolve import Chain, Presolved, bare
from socpcli.problem import Problem
from socpcli.solver import safeguards
from socpcli.solver.answers import better
from socpcli.solver.attempt import Attempt
from socpcli.solver.optima import Optima
from socpcli.solver.recovery.faces import on_hidden_face
from socpcli.solver.recovery.units import around, by_terms
from socpcli.solver.recovery.zero import attaining_zero
from socpcli.solver.run import Run
from socpcli.solver.safeguards import Ending
from socpcli.solver.setup import Setup

# These decide what is worth trying, and never a status. Sizes and errors are those of the scaled problem.
RESCALINGS = 8  # Each gains some three to ten orders of magnitude.
PATIENCE = 2  # Rescalings in a row that may give no better point.
OUT_OF_SCALE = 1e6  # Cuts and Newton steps crawl toward a solution of this size, long before they stall.
NEAR = 1e-3  # The error at which SDPLIB's problems without an interior stall, or less.
UNRESOLVED = 1e-12  # A violation this small is beyond the method's reach, though it may be large beside its own terms.


class Recovery:
    """`feasible_point` solves a problem with no objective, by the run's own method and within its limits."""

    def __init__(self, run: Run, feasible_point: Callable[[Problem], Point | None]) -> None:
        self.run = run
        self.feasible_point = feasible_point
        self.has_sought_zero = False
        self.has_sought_face = False
        self.has_been_large = False

    def make_attempts(self, presolved: Presolved, start: Point | None) -> None:
        run = self.run
        setup = Setup(presolved, None if run.settings.presolve else bare(run.problem))
        run.optima.needs_feasibility |= setup.is_on_face
        if start:
            self._from_start(setup, start)
        if not self._needs_more():
            return
        run.is_warm = False
        if setup.unscaled:
            if ending := Attempt(run, setup).make():
                self._at_zero(setup, ending)
            return
        # New data may allow reductions that the old did not.
        self._with_and_without_faces(Setup(Presolved(run.cleaned)) if presolved.is_updated else setup)
        if run.cleaned is not run.problem and self._needs_more():
            if run.optima.rests_on_face or self._blames_round_off():
                run.optima = Optima(run.tol, run.problem.cones.has_matrices)
            self._with_and_without_faces(Setup(Presolved(run.problem)))
        if run.reaches_round_off and not run.optima.rests_on_face and self._needs_more(self._blames_scaling()):
            self._from_cold(Setup(Presolved(run.cleaned, in_full=False).reduced), rescalings=0)

    def _needs_more(self, is_promising: bool = False) -> bool:
        """Whether to make another attempt. One that `is_promising` is made though some point passes already."""
        run = self.run
        if run.limit or run.is_done or (run.optima.passing and not is_promising):
            return False
        if not run.iterations:
            return True
        if run.is_late() and not run.optima.passing:
            run.limit = Status.TIME_LIMIT
        return not run.is_late() and 2 * run.iterations <= (run.settings.max_iter or 0)

    def _blames_round_off(self) -> bool:
        """Whether the best point does much better without the entries that were taken for round-off."""
        best = self.run.optima.best
        return bool(best and 10 * best.checked.normwise_error < best.reported.normwise_error)

    def _blames_scaling(self) -> bool:
        """Whether the scaled solution was large, and gave only a provisional point of reduced accuracy."""
        optima = self.run.optima
        return (
            self.has_been_large
            and not optima.is_confirmed
            and bool(optima.passing and optima.passing.error > optima.tol)
        )

    def _from_start(self, setup: Setup, start: Point) -> None:
        """By Newton's method, then by the method's own hot start."""
        run = self.run
        run.is_warm = True
        if not (run.settings.textbook or run.method.keeps_vertex):
            self._restart_newton(setup, setup.scaled.forward(start))
        if not run.is_done:
            Attempt(run, setup, OUT_OF_SCALE if run.settings.presolve else math.inf).make(start)

    def _restart_newton(self, setup: Setup, start: Point) -> None:
        if not self.run.polish(setup, start, persist=False):
            self.run.offer(setup, start)  # Newton found nothing to improve.

    def _with_and_without_faces(self, setup: Setup) -> None:
        """Multipliers that are optimal on a face may have no finite ones in its cone, where others would."""
        run = self.run
        run.optima.needs_feasibility |= setup.is_on_face
        self._from_cold(setup)
        if setup.is_on_face and self._needs_more() and not self._blames_round_off():
            run.optima.is_face_empty = run.rays.holds_when_scaled
            whole = Presolved(setup.scaled.original, in_full=False)
            self._from_cold(Setup(whole), 0 if run.optima.rests_on_face else RESCALINGS)

    def _from_cold(self, setup: Setup, rescalings: int = RESCALINGS) -> None:
        """Run the method, and while it stalls, run it again in the units that its ending suggests."""
        run = self.run
        first = setup.scaled
        record = None
        idle = 0
        is_by_terms = False
        for count in range(rescalings + 1):
            attempt = Attempt(run, setup, OUT_OF_SCALE if count < rescalings else math.inf)
            ending = attempt.make()
            if not ending or attempt.has_solved_face or self._blames_round_off():
                return
            if count:  # Units that suit a point far along a ray hide that it is one.
                since = Chain(first.problem, setup.scaled.links[len(first.links) :])
                run.rays.offer(first, since.postsolve(ending.last), run.kkt, ending.is_far_from_optimal)
            best = ending.best
            is_provisional = run.optima.is_provisional(best)
            if is_by_terms and is_provisional and ending.has_persistent_violation:
                run.optima.withhold(best, safeguards.PERSISTS)
            self.has_been_large |= ending.size >= LARGE
            self._at_zero(setup, ending)
            if self._on_hidden_face(setup, ending):
                return
            record = better(record, best, run.tol)
            idle = 0 if record is best else idle + 1
            if (
                count == rescalings
                or idle > PATIENCE
                or not self._needs_more(self._is_promising(ending, count, is_by_terms))
            ):
                return
            is_by_terms = is_provisional and ending.size < LARGE
            rescaled = by_terms(setup.scaled, best.scaled) if is_by_terms else around(setup.scaled, ending.last)
            if not rescaled:
                return
            setup = Setup(rescaled)

    def _is_promising(self, ending: Ending, count: int, was_by_terms: bool) -> bool:
        """Whether other units may better a point that passes, or show what is left of its violation."""
        run = self.run
        is_unresolved = run.optima.is_provisional(ending.best) and ending.best.scaled.normwise_error <= UNRESOLVED
        if is_unresolved and run.problem.cones.has_matrices and not was_by_terms:
            return True
        return ending.size >= LARGE and not count

    def _at_zero(self, setup: Setup, ending: Ending) -> None:
        run = self.run
        check = ending.best.scaled
        is_near = check.may_be_zero and check.normwise_error <= REDUCED * run.tol < check.objective_error
        if is_near and not self.has_sought_zero and self._needs_more():
            self.has_sought_zero = True
            if point := attaining_zero(setup.scaled.problem, self.feasible_point):
                run.offer(setup, point)

    def _on_hidden_face(self, setup: Setup, ending: Ending) -> bool:
        """Solve on a face, if the attempt stalled as for want of an interior. Says whether that gave the optimum."""
        run, scaled = self.run, setup.scaled
        stalled = ending.best.scaled
        is_likely = run.optima.needs_feasibility and run.reaches_round_off and stalled.normwise_error <= NEAR
        if self.has_sought_face or not is_likely or not self._needs_more(ending.size >= LARGE):
            return False
        self.has_sought_face = True
        if not (face := on_hidden_face(scaled, run.time_left(), is_in_doubt=run.optima.refuted is not None)):
            return False
        before = copy.copy(run.optima)
        self._from_cold(Setup(face), rescalings=0)
        reach = 10 * NEAR * (stalled.objective_scale + abs(scaled.problem.unit))
        for found, earlier in ((run.optima.passing, before.passing), (run.optima.on_face, before.on_face)):
            if found and found is not earlier and abs(found.scaled.objective - stalled.objective) <= reach:
                if not run.is_done:  # The face gives one side exactly, and the stalled point may hold the other.
                    x, y, _ = scaled.forward(found.point)
                    run.offer(setup, stalled.point._replace(x=x))
                    run.offer(setup, stalled.point._replace(y=y))
                return True
        run.optima = before  # A thin interior can pass for none.
        return False
