"""The projection of (b, gamma) onto the image of the polyhedral cone P under (A, c')."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from socpcli.base.events import Candidate, Iteration, Tick
from socpcli.base.matrix import Matrix
from socpcli.base.settings import Settings
from socpcli.base.types import Point, Vector
from socpcli.base.vectors import dot, norm
from socpcli.cones import Cones
from socpcli.methods import ipm
from socpcli.methods.alpn.approximation import Approximation
from socpcli.methods.task import Task
from socpcli.problem import Problem

# The equations weigh this many times |y| more than the objective. One projection then nearly solves the
# polyhedron's own LP, where the paper's equal weights need about four.
WEIGHT, HEAVIEST = 300.0, 1e6
# The target lies below gamma by this many tolerances. At a distance near 0 the norm has its apex, where a projection
# takes some 80 steps rather than 15. With the weight above, the margin leaves a residual well under the tolerance.
MARGIN = 1e4
DUAL_TOLERANCE = 1e-7  # However rough the projection: gamma is a bound only as far as its dual point is feasible.


@dataclass(frozen=True)
class Projection:
    """The nearest (x, p), and the supporting hyperplane there: steepness c - A'normal is in the dual cone."""

    x: Vector
    point: Vector
    normal: Vector
    steepness: float
    is_target: bool  # The target is in the set. Otherwise the whole normal would have length 1.


class Projector:
    """Projects by interior-point steps on the polyhedron, and no further than the tolerance asks."""

    def __init__(self, form: Problem, P: Approximation, settings: Settings) -> None:
        self.form = form
        self.P = P
        self.paper = settings.textbook
        self.settings = replace(settings, textbook=False, tol=None)
        self.weight = 1.0 if self.paper else WEIGHT

    def weigh(self, y: Vector) -> None:
        if not self.paper:
            self.weight = min(max(WEIGHT * norm(y), WEIGHT), HEAVIEST)

    def project(self, gamma: float, tau: float, tolerance: float, iteration: int) -> Generator[Tick, None, Projection]:
        """Yields a tick after each step, so that limits can be checked."""
        if not self.paper:
            gamma -= MARGIN * tolerance * (1 + abs(gamma))
        problem = self._problem(gamma, tau)
        least = math.inf
        best = None
        for event in ipm.iterate(Task(problem, self.settings)):
            if isinstance(event, Iteration):
                line = event
                yield Tick(iteration)
            elif isinstance(event, Candidate):
                point = event.point()
                error = self._error(line, problem, point, gamma, tolerance)
                if best is None or error < least:
                    least = error
                    best = point
                if error <= tolerance:
                    break
        assert best is not None
        x, y, _ = best
        m, n = self.form.A.shape
        return Projection(x[2 : n + 2], x[2:], self.weight * y[2 : m + 2], -y[1], norm(y[1 : m + 2]) < 0.5)

    def _error(self, line: Iteration, problem: Problem, point: Point, gamma: float, tolerance: float) -> float:
        """The residuals in the form's own units, and the gap beside its objective: the distance itself tends to 0."""
        assert line.errors and line.dual_objective is not None
        objective = dot(self.form.c, point.x[2 : self.form.c.size + 2])
        gap = abs(line.objective - line.dual_objective) / (1 + min(abs(objective), abs(gamma), 1e6))
        primal = line.errors.primal * (1 + problem.largest_b) / (self.weight + abs(gamma))
        return max(primal, line.errors.dual * max(tolerance / DUAL_TOLERANCE, 1), gap)

    def _problem(self, gamma: float, tau: float) -> Problem:
        """Minimise t >= |(c'x + slack - gamma, weight (A x + tau b))| over (t, slack, x, p) with (x, p) in P.

        The norm keeps twice the digits of its square, and its multiplier is the hyperplane's normal itself.
        The slack makes the target a half line, so that a hyperplane with no steepness proves infeasibility.
        """
        form = self.form
        cuts = self.P.rows()
        m, n = form.A.shape
        width = cuts.shape[1]
        image = sparse.vstack([sparse.csr_array(np.outer([0, 1], form.c)), self.weight * form.A.scipy()], format="csr")
        image.resize(m + 2, width)
        body = sparse.vstack([image, cuts], format="csr")
        A = sparse.hstack([sparse.eye_array(body.shape[0], 2, format="csr"), body], format="csr")
        b = np.concatenate([[0, -gamma], self.weight * tau * form.b, np.zeros(cuts.shape[0])])
        is_signed = np.concatenate([[False, True], form.variables.is_nonnegative, np.zeros(width - n, bool)])
        variables = Cones.free(2 + width).renamed(is_signed, "L+")
        rows = Cones.from_list([("Q", m + 2)]) + Cones.nonnegative(cuts.shape[0])
        return Problem(np.eye(1, 2 + width)[0], Matrix.from_scipy(A), b, variables, rows)
