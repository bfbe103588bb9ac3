"""A point or a ray with its figures, and the rule that turns the figures into a status."""

import math
from dataclasses import dataclass
from typing import Any

from socpcli.base.status import Accuracy, Status
from socpcli.base.types import Point, cached
from socpcli.base.vectors import largest
from socpcli.check import PointCheck
from socpcli.check.tolerances import LARGE, REDUCED, ROUND_OFF
from socpcli.problem import Problem

FEW_DIGITS = 1e-3  # An error that ranks points which have no verdict.


class Optimum:
    """A point that is offered as optimal.

    It is `checked` on the user's problem, less any round-off entries, and `reported` with them. Its figures on the
    `scaled` problem count too: presolve undoes cancellation and near dependence, which can hide an error.
    """

    status = Status.OPTIMAL

    def __init__(
        self,
        problem: Problem,
        checked: PointCheck,
        scaled: PointCheck,
        polished: bool = False,
        is_on_face: bool = False,
    ) -> None:
        self.point = checked.point
        self.checked = checked
        self.reported = checked if checked.problem is problem else PointCheck(problem, self.point)
        self.scaled = scaled
        self.polished = polished
        self.is_on_face = is_on_face

    @cached
    def error(self) -> float:
        figures = [self.checked.error, self.scaled.error]
        if self.reported is not self.checked:
            figures.append(self.reported.normwise_error)
            if self.checked.objective_terms:  # Otherwise the round-off entries are all that the objective has.
                figures.append(self.reported.objective_error)
        return math.inf if math.isnan(sum(figures)) else max(figures)

    def accuracy(self, tol: float) -> Accuracy | None:
        """None if the point is not optimal."""
        return Accuracy.FULL if self.error <= tol else Accuracy.REDUCED if self.error <= REDUCED * tol else None

    @cached
    def is_feasible_to_round_off(self) -> bool:
        """The large multipliers that come back from a face can round a violation away, so they do not show it."""
        return not (self.is_on_face or self.checked.total_violation) or all(self.scaled.feasible_sides)

    @property
    def has_moderate_size(self) -> bool:
        """The round-off of a larger point can hide a violation that matters."""
        return largest(self.scaled.u) <= LARGE

    def agrees_with(self, other: "Optimum", tol: float) -> bool:
        """Whether its objective is within the reduced tolerance of the one that `other` has on its scaled problem."""
        distance = abs(self.checked.objective - other.scaled.objective) - other.scaled.objective_bound
        return distance <= REDUCED * tol * self.checked.objective_scale

    def shortfall(self, tol: float) -> str:
        """Why its accuracy is not full."""
        if doubt := self.doubt_of_objective(tol):
            return doubt
        found = f"the best point has an error of {self.error:.1e}, above the tolerance {tol:g}"
        if max(self.checked.backward_error, self.checked.objective_error) <= tol < self.checked.error:
            return f"{found}, though not beside its own size of {largest(self.checked.u):.0e}: use larger units"
        return found

    def doubt_of_objective(self, tol: float) -> str | None:
        """What is wrong, if the errors are small and the objective's is the largest figure."""
        check = max(self.checked, self.scaled, key=lambda check: check.objective_error)
        if check.objective_error < self.error or max(self.reported.errors) > REDUCED * tol:
            return None
        doubt = f"the objective {self.reported.objective:.7g} is uncertain by {check.objective_bound:.1e}"
        if check.may_be_zero:
            return f"{doubt}, and no point was found that attains 0"
        if check.objective_bound <= ROUND_OFF * check.objective_terms:
            return f"{doubt}, since terms of {check.objective_terms:.0e} cancel in it: shift the variables toward 0"
        return doubt

    def fields(self, problem: Problem) -> dict[str, Any]:
        """The answer as the fields of a Result."""
        primal, dual = problem.source.answer(self.point)
        check = self.reported
        figures = {"objective": check.objective, "dual_objective": check.dual_objective, "e_xy": check.e_xy}
        return {**primal, **dual, "errors": check.errors, "polished": self.polished, **figures}


@dataclass(frozen=True)
class Certificate:
    status: Status
    ray: Point
    error: float
    margin: float  # The share of their terms by which the constraints miss.

    def fields(self, problem: Problem) -> dict[str, Any]:
        primal, dual = problem.source.answer(self.ray._replace(tau=0.0))
        return {"certificate_error": self.error, **(dual if self.status == Status.PRIMAL_INFEASIBLE else primal)}


def better(first: Optimum | None, second: Optimum | None, tol: float) -> Optimum | None:
    """By their errors if one passes. Otherwise by the figures that do not depend on units."""
    if not (first and second):
        return first or second
    if first.accuracy(tol) or second.accuracy(tol):
        return min(first, second, key=lambda optimum: optimum.error)
    return min(first, second, key=_shortfalls)


def _shortfalls(optimum: Optimum) -> tuple[float, float]:
    """An objective has no right digit all the way to an optimum of 0, so that alone counts as a small fault."""
    check = optimum.checked
    of_objective = min(check.objective_error, FEW_DIGITS) if check.may_be_zero else check.objective_error
    return max(check.backward_error, of_objective), check.objective_bound
