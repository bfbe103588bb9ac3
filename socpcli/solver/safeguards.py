"""Safeguards, which may withhold a verdict from a point that passes the check. None can grant one.

The check knows the effect of a violation on the objective only to first order, from the multipliers at hand. With
semidefinite cones, or cones with no interior, the true multipliers can be far larger, or infinite. A point that is
feasible to round-off is free of that doubt; these are the signs that another is not to be trusted.
"""

from typing import NamedTuple

from socpcli.base.types import Point
from socpcli.base.vectors import largest
from socpcli.check.tolerances import DIVERGENCE, REDUCED, ROUND_OFF
from socpcli.presolve import Presolved, has_curved_faces
from socpcli.solver.answers import FEW_DIGITS, Certificate, Optimum
from socpcli.solver.optima import Optima

DIVERGED = "the iterates diverged from a point with small errors, so the optimum is far away or is not attained"
PERSISTS = "a small violation persists in any units, so the optimum may be far from this point"


class Ending(NamedTuple):
    """Of an attempt that gave no final answer: its best point, and its last one in the scaled problem."""

    best: Optimum
    last: Point

    @property
    def size(self) -> float:
        return largest(self.last.stacked())

    @property
    def is_far_from_optimal(self) -> bool:
        return self.best.checked.normwise_error > FEW_DIGITS

    @property
    def has_diverged(self) -> bool:
        """Growth past the reach of round-off is along a true ray, which shows only that the data miss by as little."""
        return DIVERGENCE < self.size / (1 + largest(self.best.scaled.u)) < 1 / ROUND_OFF

    @property
    def has_persistent_violation(self) -> bool:
        """A method removes the violations of both sides together. One that outlasts the other is the problem's own."""
        return sum(self.best.scaled.feasible_sides) == 1


def lacks_multipliers(offered: Optimum, tol: float) -> bool:
    """Whether a point that is optimal on a face of the cones is far from it on the cones themselves."""
    return offered.scaled.error <= REDUCED * tol < offered.checked.error / REDUCED


def needs_second_opinion(optimum: Optimum) -> bool:
    """Of a point that the interior-point method did not find on the presolved problem."""
    problem = optimum.checked.problem
    if problem.cones.has_matrices:
        return not (optimum.is_feasible_to_round_off and optimum.has_moderate_size)
    return not problem.cones.is_linear.all() and has_curved_faces(Presolved(problem))


def contradiction(optimum: Optimum, found: Optima, certificate: Certificate | None, tol: float) -> str | None:
    """The second opinion on such a point, from what that method has found."""
    if certificate:
        return "the interior-point method proves that the problem has no optimum"
    if not (other := found.passing):
        return found.objection
    if not optimum.agrees_with(other, tol if optimum.error > tol else tol / 10):
        return f"the interior-point method finds the optimum {other.checked.objective:.10g}"
    return None
