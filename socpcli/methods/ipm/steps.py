"""How far to centre, and how far to go."""

import math
from typing import NamedTuple

from socpcli.base.vectors import norm, plus
from socpcli.methods.ipm.embedding import Iterate
from socpcli.methods.ipm.newton import Direction, NewtonSystem
from socpcli.problem.slacks import terms

STEP_FRACTION = 0.99  # The scaling is singular on the boundary, so stop just short of it.
MATRIX_FRACTION = 0.85  # After a short step. A matrix that comes nearer to its boundary blocks the next one.
LEAST_CENTRING = 1e-6
BLOCKED = 0.1
ERROR_SHARE = 0.1  # Of the residual that the step aims to leave.
NEGLIGIBLE_RESIDUAL = 0.01  # Times mu. Below this, a residual need not be kept from growing.
ROUNDING = 5e-17  # Of the terms of the residual.
# Gondzio's correctors keep products within these multiples of the target, and stop at a step this long.
LOWEST_PRODUCT, HIGHEST_PRODUCT, LONG_ENOUGH = 0.1, 10.0, 0.97
FARTHEST_AIM = 1.1  # Past a full step, so that one ends well inside: a tenth fewer iterations on DIMACS and CBLIB.


class Step(NamedTuple):
    """`excess` is the error of the linear solve over what was allowed."""

    end: Iterate
    length: float
    excess: float


def mehrotra_centring(newton: NewtonSystem, predictor: Direction) -> float:
    """The share sigma of mu to aim at: the less, the further the predictor could go; and more if nothing recentres."""
    power = 3 if newton.kkt.recentrings else 2
    return max((1 - min(newton.longest_step(predictor), 1.0)) ** power, LEAST_CENTRING)


def mehrotra_corrector(newton: NewtonSystem, predictor: Direction, centring: float) -> Direction:
    """In a nonsymmetric cone that is far from central, the predictor's higher-order term can block the step."""
    direction = newton.corrector(predictor, centring)
    if newton.problem.cones.is_symmetric or newton.longest_step(direction) > BLOCKED:
        return direction
    plain = newton.corrector(Direction(0 * predictor.du, predictor.dsum, 0.0, 0.0), centring)
    return max(direction, plain, key=newton.longest_step)


def gondzio_correctors(newton: NewtonSystem, direction: Direction, centring: float, count: int) -> Direction:
    """Aim at a longer step, and mend the products that would be outliers there (Gondzio, 1996)."""
    point = newton.point
    low = LOWEST_PRODUCT * centring * newton.mu
    high = HIGHEST_PRODUCT * centring * newton.mu
    for _ in range(count):
        if (length := newton.longest_step(direction)) > LONG_ENOUGH:
            break
        aim = min(FARTHEST_AIM, 2 * length + 0.2)
        product = (point.tau + aim * direction.dtau) * (point.kappa + aim * direction.dkappa)
        dsum = newton.W.recentre(direction.du, direction.dsum, aim, low, high)
        trial = newton.direction(dsum, max(min(max(product, low), high) - product, -high), reduction=0.0)
        trial += direction
        longer = newton.longest_step(trial)
        if longer > length:
            direction = trial
        if longer < length + 0.1 * (aim - length):
            break
    return direction


def take_step(newton: NewtonSystem, direction: Direction, centring: float) -> Step:
    """Refine the direction as far as the residual asks, and follow it nearly to the boundary."""
    u, v, tau, kappa = newton.point
    residual = max(norm(newton.residual), NEGLIGIBLE_RESIDUAL * newton.mu, 1e-16 * norm(u))
    allowed = ERROR_SHARE * max(centring, 0.05) * residual
    du, dv, error = newton.refine(direction, 1 - centring, allowed)
    if error > allowed:  # No other factorisation would do better than the rounding of the residual itself.
        allowed = max(allowed, ROUNDING * norm(terms(newton.problem, newton.problem.split(u, tau))))
    longest = newton.longest_step(direction)
    fraction = STEP_FRACTION
    if newton.problem.cones.has_matrices:
        fraction -= (STEP_FRACTION - MATRIX_FRACTION) * (1 - min(longest, 1.0) ** 4)
    length = min(1.0, fraction * longest)
    if error > residual:  # A full step would undo the progress made so far.
        length *= residual / error
    end = Iterate(
        plus(u, length, du, du),
        plus(v, length, dv, dv),
        tau + length * direction.dtau,
        kappa + length * direction.dkappa,
    )
    return Step(end, length, error / allowed if math.isfinite(error + length) else math.inf)
