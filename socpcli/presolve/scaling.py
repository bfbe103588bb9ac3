"""A choice of units for the variables, the rows, b and c that does not depend on the user's.

Throughout, a vector has an entry for each column and then one for each row, as (c, b) has.
"""

import math
from typing import NamedTuple

import numpy as np

from socpcli.base.types import Point, Vector
from socpcli.base.vectors import largest
from socpcli.presolve import _fit
from socpcli.presolve.reduction import Reduction
from socpcli.problem import Problem

FITTING_STEPS = 40  # Long chains converge slowly, and gain little past this.
SETTLED = 0.5  # A step that moves no logarithm by more than this ends the fit.
LOOSE_WEIGHT = 1e-3  # A bound that 0 satisfies may be far away, so it has a say only where nothing else has.
EQUILIBRATIONS = 3  # Each halves the logarithm of what is left.
REFITS = 3  # Each starts from better weights; on banded matrices with long tails more gain nothing.
SMALL, TOLERATED = 1e-4, 0.02  # A fit is good if it leaves no more than this share of the entries so small.
FULL_SAY = 4  # Binary orders below 1, down to which an entry keeps its whole weight.
FAR = 1e3  # Times the size of the other constants.
NEARBY = 0.1  # In scaled data, whose largest entries are near 1. Units that suited one problem suit one this near.
NO_ENTRIES = np.zeros(0)


class Units(NamedTuple):
    """A becomes diag(rows) A diag(columns); b and c follow, and are then multiplied by `of_b` and `of_c`.

    P is scaled as c is, and once more as x is.
    """

    columns: Vector
    rows: Vector
    of_b: float = 1.0
    of_c: float = 1.0


class Rescaling(Reduction):
    def __init__(self, original: Problem, units: Units, earlier: "Rescaling | None" = None) -> None:
        self.original = original
        self.units = units
        is_known = earlier and earlier.original.A is original.A
        self.to_x = units.columns / units.of_b
        self.to_y = units.rows / units.of_c
        self.problem = original.changed(
            c=units.of_c * units.columns * original.c,
            A=earlier.problem.A if earlier and is_known else original.A.scaled(units.rows, units.columns),
            b=units.of_b * units.rows * original.b,
            unit=original.unit / (units.of_b * units.of_c),
            P=original.P and original.P.scaled(units.of_c * units.columns, self.to_x),
        )
        self.fitted: Problem = earlier.fitted if earlier else self.problem  # The data that the units were chosen for.

    def postsolve(self, point: Point) -> Point:
        return Point(point.x * self.to_x, point.y * self.to_y, point.tau)

    def forward(self, point: Point) -> Point:
        return Point(point.x / self.to_x, point.y / self.to_y, point.tau)

    def slack_forward(self, slack: Point) -> Point:
        units = self.units
        return Point(units.of_c * units.columns * slack.x, units.of_b * units.rows * slack.y, slack.tau)

    def update(self, original: Problem) -> "Rescaling | None":
        updated = Rescaling(original, self.units, self)
        new = updated.problem
        old = self.fitted
        if (new.largest_b and not old.largest_b) or (new.largest_c and not old.largest_c):
            return None
        moved = largest(new.constants - old.constants)
        if new.A is not old.A:
            moved = max(moved, largest(new.A.data - old.A.data))
        if new.P and old.P:
            moved = max(moved, largest(new.P.data - old.P.data))
        return updated if moved <= NEARBY else None


def rescale(problem: Problem) -> Rescaling:
    return Rescaling(problem, choose_units(problem))


def choose_units(problem: Problem, settled: float = SETTLED) -> Units:
    """Fit the logarithms of the data, and equilibrate. While that leaves many entries small, they lose their say
    and the fit is made again: otherwise tails and round-off would set the units."""
    A = problem.A
    cones = problem.cones
    constants = problem.constants
    n = problem.c.size
    is_loose = cones.is_nonnegative & (constants > 0)
    is_absent = constants == 0
    constant_weights = 1.0 - is_absent
    constant_weights[is_loose] = LOOSE_WEIGHT
    constant_moments = constant_weights * np.log2(abs(constants) + is_absent)
    logs = np.log2(abs(A.data))

    curvatures = root_weights = root_moments = NO_ENTRIES
    if problem.P:
        curvatures = problem.P.diagonal().clip(min=0)
        root_weights = np.sign(curvatures)
        root_moments = root_weights * np.log2(curvatures + (curvatures == 0)) / 2

    def fit(weights: Vector, moments: Vector) -> Vector:
        fitted, of_P = _fit.fit_logarithms(
            A,
            cones,
            weights,
            moments,
            constant_weights,
            constant_moments,
            root_weights,
            root_moments,
            FITTING_STEPS,
            settled,
        )
        _fit.equilibrate(A, cones, curvatures * 2**of_P, factors := np.exp2(fitted), EQUILIBRATIONS)
        return factors

    factors = fit(np.ones(A.nnz), logs)
    for _ in range(REFITS):
        if _fit.count_small(A, factors, SMALL) <= TOLERATED * A.nnz:
            break
        orders = -np.log2(abs(A.scaled(factors[n:], factors[:n]).data))
        weights = 1 / np.maximum(orders / FULL_SAY, 1) ** 2
        factors = fit(weights, weights * logs)
    factors = np.exp2(cones.whole_log_scaling(np.log2(factors)))  # Powers of two scale without rounding.
    columns, rows, _ = problem.split(factors)
    curvature = largest(curvatures * columns**2) if problem.P else 0.0
    unconstrained = math.inf  # The size that x would have, but for its rows.
    if curvature and (pulls := abs(problem.c) * ~is_loose[:n]).any():
        unconstrained = largest(pulls[pulls > 0] / (curvatures * columns)[pulls > 0])
    of_b = _fit.shrink_far_bounds(problem.b, is_loose[n:], rows, FAR, nearest=unconstrained)
    of_c = _fit.shrink_far_bounds(problem.c, is_loose[:n], columns, FAR, level=curvature / of_b)
    return Units(columns, rows, of_b, of_c)
