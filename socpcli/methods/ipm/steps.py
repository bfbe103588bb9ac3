"""One step along the central path: predictor, correctors, refinement, and recovery when those fail."""

import math
from dataclasses import dataclass

from socpcli.base.vectors import plus
from socpcli.kkt.system import Regularisation
from socpcli.methods.ipm.embedding import Direction, Iterate, NewtonSystem

STEP_FRACTION = 0.99  # The scaling is singular on the boundary, so stop just short of it.
LEAST_CENTRING = 1e-6
# Too little regularisation lets rounding grow in the factors, and too much takes them far from the system.
# The first suits most problems; the others are tried in turn when refinement cannot make up the difference.
REGULARISATIONS = (
    Regularisation(1e-10),
    Regularisation(1e-8, 1e-8),
    Regularisation(1e-12, 1e-12),
    Regularisation(1e-6, 1e-6),
)
REFINEMENTS = 8
ERROR_SHARE = 0.1  # Of the residual that the step aims to leave.
TOLERATED_EXCESS = 10  # An error this many times its allowance still leaves the residual falling.
# Gondzio's correctors keep products within these multiples of the target, and stop at a step this long.
LOWEST_PRODUCT, HIGHEST_PRODUCT, LONG_ENOUGH = 0.1, 10.0, 0.9


@dataclass(frozen=True)
class Stride:
    """`excess` is the error of the linear solve over what was allowed."""

    end: Iterate
    length: float
    excess: float


class Stepper:
    def __init__(self, correctors: int) -> None:
        self.correctors = correctors
        self.regularisations = list(REGULARISATIONS)

    def step(self, newton: NewtonSystem, residual_size: float) -> Stride:
        """The most accurate step found; the regularisation that gave it is tried first from then on."""
        tried = []
        for regularisation in self.regularisations:
            newton.factor(regularisation)
            tried.append((self._attempt(newton, residual_size), regularisation))
            if tried[-1][0].excess <= TOLERATED_EXCESS:
                break
        stride, regularisation = min(tried, key=lambda attempt: attempt[0].excess)
        self.regularisations.sort(key=lambda other: other != regularisation)
        return stride

    def _attempt(self, newton: NewtonSystem, residual_size: float) -> Stride:
        at, scaled = newton.at, newton.scaled
        predictor = newton.direction(-scaled.point, -at.tau * at.kappa, 1.0)
        centring = max((1 - min(newton.longest_step(predictor), 1.0)) ** 3, LEAST_CENTRING)
        target = centring * newton.mu
        direction = newton.direction(
            scaled.corrector(predictor.move, target),
            target - at.tau * at.kappa - predictor.tau * predictor.kappa,
            1 - centring,
        )
        direction = _recentre(newton, direction, target, self.correctors)
        allowed = ERROR_SHARE * max(centring, 0.05) * residual_size
        du, dv, error = newton.refine(direction, 1 - centring, allowed, REFINEMENTS)
        length = min(1.0, STEP_FRACTION * newton.longest_step(direction))
        if error > residual_size:  # A full step would undo the progress made so far.
            length *= residual_size / error
        u, v = plus(at.u, length, du, out=du), plus(at.v, length, dv, out=dv)
        end = Iterate(u, v, at.tau + length * direction.tau, at.kappa + length * direction.kappa)
        return Stride(end, length, error / allowed if math.isfinite(error + length) else math.inf)


def _recentre(newton: NewtonSystem, direction: Direction, target: float, attempts: int) -> Direction:
    """Gondzio's correctors: aim at a longer step, and mend the products that would be outliers there."""
    at, low, high = newton.at, LOWEST_PRODUCT * target, HIGHEST_PRODUCT * target
    length = newton.longest_step(direction) if attempts else 1.0
    for _ in range(attempts):
        if length > LONG_ENOUGH:
            break
        aim = min(1.0, 2 * length + 0.2)
        product = (at.tau + aim * direction.tau) * (at.kappa + aim * direction.kappa)
        trial = newton.direction(
            newton.scaled.recentre(direction.move, direction.total, aim, low, high),
            max(min(max(product, low), high) - product, -high),
            0.0,
        )
        trial += direction
        longer = newton.longest_step(trial)
        if longer > length:
            direction = trial
        if longer < length + 0.1 * (aim - length):
            break
        length = longer
    return direction
