"""Keep the best answer that has been offered, and decide what it is worth."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from socpcli.base.status import Status
from socpcli.base.types import Point, cached
from socpcli.base.vectors import largest
from socpcli.presolve import Chain
from socpcli.problem import Problem, certificates, convexified, steepness
from socpcli.problem.accuracy import Accuracy, measure
from socpcli.problem.certificates import certificate_error, excluded_size, ray_of
from socpcli.problem.settling import ROUNDING, Objective, objective_of

# An answer must also hold in natural units, where the user's own cannot hide an error.
# That check only guards against wrong verdicts, so it can be this much looser.
SCALED_SLACK = 10
ALLOWANCE = 100  # Times the tolerance, for an optimum, once a method can do no better.
OUTRUN = 10  # Times the allowance, by which a later objective may differ from that of such an optimum.
LARGE = 1e4  # In natural units. The rounding of a smaller solution is far below any usual tolerance.
UNSETTLED = 1e-3  # An objective with no right digit ranks as this error: it may be on its way to 0.
SHARPER = 100  # A ray that could not be made exact is tried again when it excludes this many times more.
WORTH_REVIEW = 1e-4  # A point with a larger error misleads nobody.
NOTABLE_SIZE = 1e4  # In natural units. A ray that excludes less says nothing.


class Optimum:
    """A point of the user's problem. `error` is the worst figure on the user's data and in natural units."""

    status = Status.OPTIMAL

    def __init__(
        self, problem: Problem, point: Point, natural: Problem, natural_point: Point, tol: float, polished: bool = False
    ) -> None:
        self.problem = problem
        self.point = point
        self.natural = natural
        self.natural_point = natural_point
        self.tol = tol
        self.polished = polished
        self.accuracy = measure(problem, point)
        self.outrun = 0.0

    def compare_with(self, later: float) -> None:
        """Note how far, relatively, a method's last objective lies from this one. A moment problem can rest at a false
        optimum, within any tolerance, before it moves on to a huge solution."""
        value = self.accuracy.objective
        distance = abs(later - value) / (abs(value) + min(abs(self.natural.unit), 1))
        self.outrun = max(self.outrun, distance if math.isfinite(distance) else 0.0)

    @cached
    def in_natural_units(self) -> Accuracy:
        x, y, _ = self.natural_point
        return measure(self.natural, self.natural_point, ROUNDING if max(largest(x), largest(y)) > LARGE else 0.0)

    @cached
    def error(self) -> float:
        return max(self.accuracy.worst, self.in_natural_units.worst / SCALED_SLACK)

    @cached
    def objective(self) -> Objective:
        return objective_of(
            self.problem, self.point, self.accuracy, self.natural, self.natural_point, self.in_natural_units, self.tol
        )

    def meets_tolerance(self) -> bool:
        return self.accuracy.worst <= self.tol and self.error <= self.tol and self.objective.has_settled(self.tol)

    def is_better_than(self, other: "Optimum") -> bool:
        if self.meets_tolerance() != other.meets_tolerance():
            return self.meets_tolerance()
        ours = self.accuracy
        theirs = other.accuracy
        is_next_iterate = self.natural is other.natural and not self.polished
        if is_next_iterate and 2 * ours.worst < theirs.worst and 2 * ours.uncertainty < theirs.uncertainty:
            return True  # The usual case, which needs no more measuring.
        return self._rank() < other._rank()

    def _rank(self) -> tuple[float, float]:
        objective = self.objective
        if objective.has_settled(self.tol):
            return self.error, objective.uncertainty
        doubt = ALLOWANCE * self.tol if objective.is_nearly_zero() else min(objective.error, UNSETTLED)
        return max(self.error, doubt), objective.uncertainty

    def fields(self, problem: Problem) -> dict[str, Any]:
        """The answer as the fields of a Result."""
        primal, dual = problem.source.answer(self.point)
        accuracy = self.accuracy
        figures = {"objective": accuracy.objective, "dual_objective": accuracy.dual_objective, "e_xy": accuracy.e_xy}
        return {**primal, **dual, "errors": accuracy.errors, "polished": self.polished, **figures}


@dataclass(frozen=True)
class Certificate:
    status: Status
    ray: Point
    error: float

    def fields(self, problem: Problem) -> dict[str, Any]:
        primal, dual = problem.source.answer(self.ray._replace(tau=0.0))
        return {"certificate_error": self.error, **(dual if self.status == Status.PRIMAL_INFEASIBLE else primal)}


class Judge:
    """`cleaned` is the problem without its rounding residue. `optimum_of` solves a problem that a check needs."""

    def __init__(
        self, problem: Problem, cleaned: Problem, tol: float, optimum_of: Callable[[Problem], float | None]
    ) -> None:
        self.problem = problem
        self.cleaned = cleaned
        self.tol = tol
        self.optimum_of = optimum_of
        self.optimum: Optimum | None = None
        self.reviewed: Optimum | None = None  # The last that passed.
        self.rejected: Optimum | None = None  # The last that did not, for the reason in `objection`.
        self.certificate: Certificate | None = None
        self.objection: str | None = None
        self.excluded: dict[Status, float] = {}  # By rays that fall short of a proof, in the user's units.
        self.forget_rays()

    def offer_point(self, natural: Chain, point: Point, polished: bool = False) -> None:
        """Offer a point in natural units as an optimum."""
        self.offer(Optimum(self.problem, natural.postsolve(point), natural.problem, point, self.tol, polished))

    def offer(self, offered: Optimum) -> None:
        if offered.accuracy.worst < math.inf and (self.optimum is None or offered.is_better_than(self.optimum)):
            self.optimum = offered

    def forget_rays(self) -> None:
        """Those of a new attempt deserve sharpening, however little they exclude."""
        self.sharpened = dict.fromkeys(certificates.CLAIMS, 0.0)

    def offer_ray(self, scaled: Chain, point: Point, sharpen: Callable[[Point], Iterator[Point]]) -> None:
        """Offer its y as a proof of infeasibility, and its x as an improving ray. `sharpen` refines a ray."""
        for claim in certificates.CLAIMS:
            ray = ray_of(point, claim)
            size = excluded_size(scaled.problem, ray)
            if self.certificate or not size > NOTABLE_SIZE:
                continue
            size_for_user = excluded_size(self.problem, scaled.postsolve(ray))
            self.excluded[claim] = max(self.excluded.get(claim, 0.0), size_for_user)
            self.certificate = self._prove(scaled, ray, claim)
            if not self.certificate and size >= SHARPER * self.sharpened[claim]:
                self.sharpened[claim] = min(size, 1 / ROUNDING)
                proofs = (self._prove(scaled, ray_of(sharper, claim), claim) for sharper in sharpen(ray))
                self.certificate = next(filter(None, proofs), None)

    def _prove(self, scaled: Chain, ray: Point, claim: Status) -> Certificate | None:
        for exact in certificates.roundings(scaled.problem, ray):
            original = ray_of(self.problem.split(self.problem.cones.project(scaled.postsolve(exact).stacked())), claim)
            # On the cleaned problem it must hold too, or it would prove a contradiction in the residue alone.
            errors = [certificate_error(problem, original) for problem in (self.problem, self.cleaned)]
            if self.tol < max(errors) <= ALLOWANCE * self.tol:  # The rounding of A'y itself can be that much.
                errors = [certificate_error(problem, original, ROUNDING) for problem in (self.problem, self.cleaned)]
            error = float(np.max([certificate_error(scaled.problem, exact), *errors]))
            if error <= self.tol and certificates.is_exact(self.problem, original):
                holds = convexified.keeps_quadratic_rows(self.problem.source, original, certificates.BACKWARD_ERROR)
                return Certificate(claim, original, error) if holds else None
        return None

    def review(self, solved: Problem) -> None:
        """Set the best point aside if it has a fault that its errors cannot show. It is an answer to `solved`."""
        best = self.optimum
        if best and best is not self.reviewed and (objection := self._objection(best, solved)):
            self.objection = objection
            self.rejected = best
            self.optimum = self.reviewed
        self.reviewed = self.optimum

    def _objection(self, best: Optimum, solved: Problem) -> str | None:
        objective = best.accuracy.objective
        tol = ALLOWANCE * self.tol
        if best.accuracy.worst > max(tol, WORTH_REVIEW):
            return None
        for meaning, on_faces in steepness.missed_faces(solved, best.point, tol):
            true = self.optimum_of(on_faces)
            if true is None or abs(true - objective) > tol * (1 + abs(objective)):
                return meaning
        return convexified.objection(self.problem.source, best.point, objective)

    def verdict(self) -> Optimum | Certificate | None:
        """The answer that meets the tolerance, if there is one."""
        return self.optimum if self.optimum and self.optimum.meets_tolerance() else self.certificate

    def is_nearly_optimal(self) -> bool:
        best = self.optimum
        tol = ALLOWANCE * self.tol
        return bool(
            best
            and best.error <= tol
            and best.outrun <= OUTRUN * tol
            and (best.objective.error <= tol or best.objective.has_settled(self.tol))
        )

    def blames_residue(self) -> bool:
        """Whether the best point does much better without the entries that were taken for residue."""
        best = self.optimum
        return bool(best and 10 * measure(self.cleaned, best.point).worst < best.accuracy.worst)

    def doubts_only_the_objective(self) -> bool:
        return bool(self.optimum and self.optimum.error <= ALLOWANCE * self.tol and not self.is_nearly_optimal())

    def last_verdict(self) -> Optimum | Certificate | None:
        """The answer that passes once the method can do no better."""
        best = self.optimum
        is_zero = (
            best
            and best.outrun <= OUTRUN * ALLOWANCE * self.tol
            and self.doubts_only_the_objective()
            and best.objective.is_nearly_zero()
        )
        return self.verdict() or (best if is_zero or self.is_nearly_optimal() else None)

    def shortfall(self) -> str:
        """What the best answer lacks."""
        best = self.optimum
        if best is None:
            found = self.objection or "there is no point"
        elif best.error <= ALLOWANCE * self.tol and best.outrun > OUTRUN * ALLOWANCE * self.tol:
            found = "the best point has small errors, but the objective had moved far from it when the method stopped"
        elif best.error > ALLOWANCE * self.tol or (best.error > self.tol and best.objective.has_settled(self.tol)):
            found = f"the best point has an error of {best.error:.1e}, above the tolerance {self.tol:g}"
        else:
            found = best.objective.doubt()
        return found if best and best.error <= ALLOWANCE * self.tol else "; ".join([found, *self.exclusions()])

    def exclusions(self) -> list[str]:
        """What the rays that fall short of a proof do show."""
        sides = {Status.PRIMAL_INFEASIBLE: "feasible x", Status.DUAL_INFEASIBLE: "dual feasible y"}
        return [
            f"a ray shows that no {sides[claim]} is shorter than {size:.1e}, but not that there is none"
            for claim, size in self.excluded.items()
            if 1 < size < math.inf
        ]
