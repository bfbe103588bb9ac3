"""The semismooth Newton method (Qi and Sun, 1993), which converges quadratically near a nondegenerate optimum."""

from collections.abc import Iterator

from socpcli.base.types import Vector
from socpcli.kkt import Regularisation
from socpcli.methods.polish.equation import CONVERGED, Equation

STEPS = 12
DIVERGED = 1e6  # Times the least residual so far.
# The damping falls with the residual, as Levenberg and Marquardt's does. That keeps convergence quadratic,
# and keeps steps short along a face of optima. On a degenerate problem, rounding in the factors outgrows a damping
# below the root of the rounding unit. So it goes lower only when steps at that floor are slow.
DAMPING, MOST_DAMPING, SAFE_DAMPING, LEAST_DAMPING = 1e-2, 1e-3, 1e-7, 1e-11
SLOW = 0.05  # Of the residual, left by one step.
BLOWN_UP = 1e3  # A step that multiplies the residual so, under unsafe damping, is retaken with more.
FAST = 1e-3  # After a step that leaves no more of the residual than this, its factors serve for the next.


def semismooth_steps(equation: Equation, u: Vector, slow_steps: int, gain: float = 2) -> Iterator[None]:
    """Pause after each step. Give up once more than `slow_steps` have failed to divide the residual by `gain`."""
    W = None
    damping = MOST_DAMPING
    floor = SAFE_DAMPING
    has_blown_up = False
    for _ in range(STEPS):
        least = equation.least_error
        at = equation.residual(u)
        if at.error > BLOWN_UP * least and damping < SAFE_DAMPING and equation.best:
            floor = 100 * damping
            has_blown_up = True
            W = None
            at = equation.residual(equation.best.stacked())
        elif SLOW * least < at.error < least and damping == floor and not has_blown_up:
            floor = max(damping / 100, LEAST_DAMPING)
            slow_steps -= damping == LEAST_DAMPING
        elif not at.error < least / gain:
            slow_steps -= 1
        if slow_steps < 0 or not CONVERGED < at.error < DIVERGED * least or least < 10 * CONVERGED:
            return
        if W is None or at.error > FAST * least:
            damping = min(max(DAMPING * at.error, floor), MOST_DAMPING)
            W = equation.cones.projection_scaling(at.z, equation.mean_square(at.size), damping)
            equation.kkt.factor(W, Regularisation(damping))
        u = equation.step(W, at.projection, at.projection - at.z)
        yield
