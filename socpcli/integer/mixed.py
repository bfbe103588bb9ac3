"""The form of a problem with integers that the search works on."""

from typing import NamedTuple

import numpy as np

from socpcli.base.types import Indices, Vector, marked
from socpcli.integer.box import Box, stated_bounds
from socpcli.presolve import Chain, without_round_off
from socpcli.presolve.forms import inequality_form
from socpcli.presolve.idle import drop_free_rows
from socpcli.presolve.reduction import DroppedRows
from socpcli.problem import Problem
from socpcli.problem.slacks import quadratic_terms

LARGEST_ROUND_OFF = 1e-9  # Integers give the data a unit, and beside a big M even 1 looks like round-off.
WHOLE = 1e-6  # The most by which an integer may miss a whole number.


class Mixed(NamedTuple):
    """A minimisation whose variables are all free, but for the integers, which lie in the box."""

    problem: Problem
    integers: Indices
    box: Box

    def terms_at(self, x: Vector) -> float:
        """The sum of the sizes of all that makes up the objective."""
        problem = self.problem
        slopes = abs(problem.c) + (quadratic_terms(problem.P, x) if problem.P else 0)
        return float(slopes @ abs(x)) + abs(problem.offset)

    def without_objective(self) -> "Mixed":
        return self._replace(problem=self.problem.changed(c=0 * self.problem.c, offset=0.0, P=None))


@np.errstate(divide="ignore")
def smallest_entries(problem: Problem) -> Vector:
    """For each row, the smallest entry of A in its cone; inf if there is none."""
    A = problem.A
    inverses = A.with_values(1 / np.where(A.data != 0, abs(A.data), np.inf))
    return 1 / problem.rows.block_maxima(inverses.largest_entries(np.ones(problem.cones.size))[problem.c.size :])


def least_steps(problem: Problem) -> Vector:
    """What a row of integers alone is measured by, so that no big M or large constant can excuse a miss."""
    return np.minimum(smallest_entries(problem), 1)


def rounding(terms: Vector, steps: Vector) -> Vector:
    """Of sums with these terms. It stays far below a step, since whole numbers add up exactly."""
    return np.minimum(np.finfo(float).eps * terms, steps / 10)


def mixed_form(problem: Problem, tol: float) -> Mixed:
    """It has the user's variables, and the user's objective, negated if that is maximised."""
    integers = problem.integers
    minimised = without_round_off(problem, LARGEST_ROUND_OFF).changed(unit=1.0, offset=problem.unit * problem.offset)
    free = Chain(minimised).then(inequality_form, drop_free_rows).problem
    steps = least_steps(free)
    slack = min(tol, WHOLE) * steps + rounding(2 * abs(free.b), steps)
    bounds, rows = stated_bounds(free, marked(integers, free.c.size), slack)
    box = Box(np.ceil(bounds.lower[integers]) + 0.0, np.floor(bounds.upper[integers]) + 0.0)
    return Mixed(DroppedRows(free, rows).problem, integers, box)
