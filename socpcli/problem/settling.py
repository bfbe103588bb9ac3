"""Whether an objective's own digits have settled.

The relative gap divides by 1 plus the objective, so it passes any objective that is small enough.
"""

import math
from dataclasses import dataclass

from socpcli.base.types import Point
from socpcli.problem.accuracy import Accuracy, measure, terms
from socpcli.problem.problem import Problem

OWN_DIGITS = 10  # Times the tolerance. A method's last step usually gains this much, so it costs no further one.
HIDDEN_SHARE = 1e-2  # Of a violation in natural units: it may move the objective though its multiplier is still 0.
ROUNDING = 2e-15  # Of the terms that make up the objective.
# An objective is 0 if it is this small in natural units, or beside the terms that cancel in it.
ZERO, CANCELLED = 1e-15, 1e-14
NEARLY_ZERO, NEARLY_CANCELLED = 1e-13, 1e-10  # The same, once the method can do no better.
ZERO_IN_LARGE_UNITS = 1e-17  # Of the natural unit. With costs of 1e9, no method gets to 1e-13.


def indistinct(terms: float, unit: float) -> float:
    """The size up to which an objective with these terms and this natural unit may be taken for 0."""
    return max(NEARLY_ZERO * min(unit, 1), ZERO_IN_LARGE_UNITS * unit, NEARLY_CANCELLED * terms)


@dataclass(frozen=True)
class Objective:
    """In the user's terms. `terms` is the sum of the sizes of all that makes it up; `unit` is its natural unit."""

    value: float
    uncertainty: float
    terms: float = 0.0
    unit: float = 0.0

    @property
    def error(self) -> float:
        if self.uncertainty <= ROUNDING * self.terms:
            return 0.0
        return self.uncertainty / abs(self.value) if self.value else math.inf

    @property
    def may_be_zero(self) -> bool:
        return abs(self.value) <= 10 * self.uncertainty

    def has_settled(self, tol: float) -> bool:
        is_zero = abs(self.value) + self.uncertainty <= max(ZERO * min(self.unit, 1), CANCELLED * self.terms)
        return self.error <= OWN_DIGITS * tol or (is_zero and self.may_be_zero)

    def is_nearly_zero(self) -> bool:
        return self.may_be_zero and self.uncertainty <= indistinct(self.terms, self.unit)

    def doubt(self) -> str:
        if self.is_nearly_zero():
            return f"the objective is 0 to within {abs(self.value) + self.uncertainty:.1e}"
        return f"the objective {self.value:.7g} is uncertain by {self.uncertainty:.1e}"


def objective_of(
    problem: Problem,
    point: Point,
    accuracy: Accuracy,
    natural: Problem,
    natural_point: Point,
    in_units: Accuracy,
    tol: float,
) -> Objective:
    """`accuracy` is that of the user's point, and `in_units` that of the same point in natural units."""
    if not (problem.largest_c or problem.P):
        return Objective(accuracy.objective, 0.0)
    has_size = sum(map(bool, (natural.largest_b, natural.largest_c, natural.P))) >= 2  # Otherwise the optimum is 0.
    unit = abs(natural.unit) if has_size else 0.0
    seen = max(accuracy.uncertainty, in_units.uncertainty + abs(in_units.objective - accuracy.objective))
    plain = Objective(accuracy.objective, max(seen, HIDDEN_SHARE * in_units.violation * unit))
    if plain.has_settled(tol):
        return plain
    hidden = HIDDEN_SHARE * measure(natural, natural_point, excused=tol).violation * unit
    products = problem.cones.extent(point.stacked()) @ terms(problem, point)
    return Objective(plain.value, max(seen, hidden), float(products) + abs(problem.offset), unit or 1.0)
