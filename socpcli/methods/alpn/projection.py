"""The projection of (b, gamma) onto the image of the polyhedral cone P under (A, c')."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from socpcli.base.events import Candidate, Iteration, Tick
from socpcli.base.matrix import Matrix
from socpcli.base.settings import Settings
from socpcli.base.types import Point, Vector, spread
from socpcli.base.vectors import norm
from socpcli.cones import Cones
from socpcli.methods import ipm
from socpcli.methods.alpn.approximation import Approximation
from socpcli.methods.task import Task
from socpcli.problem import Problem

# The equations weigh this many times |y| more than the objective. One projection then nearly solves the
# polyhedron's own LP, where the paper's equal weights need about four.
WEIGHT, HEAVIEST = 30.0, 1e6
GOOD_ENOUGH = 1e-7  # A warm projection that stalls above this error is done again from cold.


@dataclass(frozen=True)
class Projection:
    """The nearest (x, p), and the supporting hyperplane there: steepness c - A'normal is in the dual cone."""

    x: Vector
    point: Vector
    normal: Vector
    steepness: float
    multipliers: Vector  # Of the cuts.
    solution: Point


class Projector:
    """Projects by interior-point steps on the polyhedron, each time from the last projection's solution."""

    def __init__(self, form: Problem, P: Approximation, settings: Settings) -> None:
        self.form = form
        self.P = P
        self.paper = settings.textbook
        self.settings = replace(settings, textbook=False)
        self.weight = 1.0 if self.paper else WEIGHT
        self.start: Point | None = None
        self.is_comparable = True  # The last projection had this weight, and was not that of a ray.

    def weigh(self, y: Vector) -> None:
        if not self.paper and 3 * self.weight < WEIGHT * norm(y) and self.weight < HEAVIEST:
            self.weight = min(WEIGHT * norm(y), HEAVIEST)
            self.is_comparable = False

    def refine(self, found: Projection) -> None:
        """Cut the nearest point off, and keep its solution as the next start."""
        slacks = self.P.rows() @ found.point
        kept = np.ones(len(self.P), bool)
        violated = self.P.cut_off(found.point, 0.0 if self.paper else 1e-3 * (self.settings.tol or 0))
        if not self.paper:
            self.P.cut_along(found.multipliers, violated)
            kept = self.P.drop_idle(found.multipliers, slacks)
        multipliers = spread(found.multipliers[kept], np.arange(kept.sum()), len(self.P))
        y = np.append(found.solution.y[: self.form.b.size + 2], multipliers)
        self.start = found.solution._replace(y=y) if self.is_comparable else None

    def project(self, gamma: float, tau: float, tolerance: float, iteration: int) -> Generator[Tick, None, Projection]:
        """Yields a tick after each step, so that limits can be checked."""
        problem = self._problem(gamma, tau)
        least = math.inf
        error = solution = None
        for start in (self.start, None) if self.start and tau else (None,):
            for event in ipm.iterate(Task(problem, self.settings, start)):
                if isinstance(event, Iteration):
                    yield Tick(iteration)
                    error = _error(event, gamma)
                elif isinstance(event, Candidate) and error is not None:
                    if solution is None or error < least:
                        least = error
                        solution = event.point()
                    if error <= tolerance:
                        break
                    error = None
            if least <= max(tolerance, GOOD_ENOUGH):
                break
        assert solution is not None
        self.is_comparable = bool(tau)
        x, y, _ = solution
        m, n = self.form.A.shape
        return Projection(x[2 : n + 2], x[2:], self.weight * y[2 : m + 2], -y[1], y[m + 2 :], solution)

    def _problem(self, gamma: float, tau: float) -> Problem:
        """Minimise t >= |(c'x + slack - gamma, weight (A x + tau b))| over (t, slack, x, p) with (x, p) in P.

        The norm keeps twice the digits of its square, and its multiplier is the hyperplane's normal itself.
        The slack makes the target a half line, so that a hyperplane with no steepness proves infeasibility.
        """
        form = self.form
        cuts = self.P.rows()
        m = form.b.size
        width = cuts.shape[1]
        image = sparse.vstack([sparse.csr_array(np.outer([0, 1], form.c)), self.weight * form.A.scipy()], format="csr")
        image.resize(m + 2, width)
        body = sparse.vstack([image, cuts], format="csr")
        A = sparse.hstack([sparse.eye_array(body.shape[0], 2, format="csr"), body], format="csr")
        b = np.concatenate([[0, -gamma], self.weight * tau * form.b, np.zeros(cuts.shape[0])])
        variables = Cones.from_list([("F", 1), ("L+", 1)]) + Cones.free(width)
        rows = Cones.from_list([("Q", m + 2)]) + Cones.nonnegative(cuts.shape[0])
        return Problem(np.eye(1, 2 + width)[0], Matrix.from_scipy(A), b, variables, rows)


def _error(line: Iteration, gamma: float) -> float:
    """The residuals, and the gap beside gamma: the distance itself tends to 0."""
    assert line.errors and line.dual_objective is not None
    gap = abs(line.objective - line.dual_objective) / (1 + min(abs(gamma), 1e6) + abs(line.objective))
    return max(line.errors.primal, line.errors.dual, gap)
