"""Recovery from an inaccurate step, and the signs that no step will help."""

import math
from collections.abc import Iterator

from socpcli.kkt import Regularisation
from socpcli.methods.ipm.embedding import Position
from socpcli.methods.ipm.steps import Step
from socpcli.problem import Problem

# Too little regularisation lets rounding grow in the factors, and too much takes them far from the system.
# The first suits most problems; the others are tried in turn when refinement cannot make up the difference.
REGULARISATIONS = (
    Regularisation(1e-10),
    Regularisation(1e-8, 1e-8),
    Regularisation(1e-12, 1e-12),
    Regularisation(1e-6, 1e-6),
)
# Along a chain of equalities the curvature that P gives can be far less than its entries, and must not drown.
WITH_CURVATURE = (Regularisation(1e-12), Regularisation(1e-10), *REGULARISATIONS[1::2])
TOLERATED_EXCESS = 10  # An error this many times its allowance still leaves the residual falling.
PATIENCE = 8  # Iterations that may pass without a tenth of progress.
INEXACT_STEPS = 3  # That no regularisation could mend. By then rounding has the upper hand.
CRAWL, NEAR = 5, 1e-4  # With matrices: iterations in which an error below this must halve, though mu still falls.
STILL = 1e-4  # Of the objective, which moves no more in that time.
LEAST_MU = 1e-30  # The square of rounding: products of a variable and its slack mean nothing below it.


def regularisations_for(problem: Problem) -> tuple[Regularisation, ...]:
    return WITH_CURVATURE if problem.P else REGULARISATIONS


class Safeguards:
    def __init__(self, problem: Problem) -> None:
        self.order = list(regularisations_for(problem))
        self.tried: list[Step] = []
        self.least_mu = math.inf
        self.idle_steps = 0
        self.inexact_steps = 0
        self.errors: list[float] = []
        self.objectives: list[float] = []

    def regularisations(self) -> Iterator[Regularisation]:
        """One after another, until the step that is noted for one is accurate."""
        self.tried = []
        for regularisation in self.order:
            yield regularisation
            if self.tried[-1].excess <= TOLERATED_EXCESS:
                return

    def note(self, step: Step) -> None:
        self.tried.append(step)

    def best_step(self, mu: float) -> Step:
        """The most accurate of this iteration's. Its regularisation is tried first from now on."""
        best = 0
        if len(self.tried) > 1:
            best = min(range(len(self.tried)), key=lambda k: self.tried[k].excess)
            self.order.insert(0, self.order.pop(best))
        self.inexact_steps += self.tried[best].excess > TOLERATED_EXCESS
        self.idle_steps += 1
        if mu < 0.9 * self.least_mu:
            self.least_mu = mu
            self.idle_steps = 0
        return self.tried[best]

    def stall(self, position: Position) -> str | None:
        if position.problem.cones.has_matrices and self._crawls(position):
            return f"the errors did not halve in {CRAWL} iterations, as happens when a cone has no interior"
        if self.idle_steps > PATIENCE:
            return f"the gap did not fall in {PATIENCE} iterations"
        if self.inexact_steps >= INEXACT_STEPS:
            return "the Newton system became too ill-conditioned to solve"
        return "the method reached the end of its path" if self.least_mu < LEAST_MU else None

    def _crawls(self, position: Position) -> bool:
        """Errors may also rise while the objective leaves a false level for its true one, so that must stand still."""
        self.errors.append(min([max(position.errors), *self.errors[-1:]]))
        self.objectives.append(position.primal)
        if len(self.errors) <= CRAWL or not NEAR > self.errors[-1] > max(self.errors[-1 - CRAWL] / 2, 1e-8):
            return False
        recent = self.objectives[-1 - CRAWL :]
        return max(recent) - min(recent) <= STILL * abs(position.primal)
