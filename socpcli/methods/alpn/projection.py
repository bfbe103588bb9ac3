"""The projection of (b, gamma) onto the image of the polyhedral cone P under (A, c')."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from socpcli.base.settings import Settings
from socpcli.base.vectors import norm
from socpcli.cones import FREE, NONNEGATIVE, Cones
from socpcli.formats.model import Vector
from socpcli.methods import ipm
from socpcli.methods.alpn.approximation import Approximation
from socpcli.presolve.step import spread
from socpcli.problem import Point, Problem, compact
from socpcli.solver.result import Progress, Start

# The equations weigh this many times |y| more than the objective. One projection then nearly solves the
# polyhedron's own LP, where the paper's equal weights need about four.
WEIGHT, HEAVIEST = 30.0, 1e6
GOOD_ENOUGH = 1e-7  # A warm projection that stalls above this error is done again from cold.


@dataclass(frozen=True)
class Projection:
    """The nearest (x, p), and the supporting hyperplane there: steepness c - A'normal is in the dual cone."""

    point: Vector
    normal: Vector
    steepness: float
    multipliers: Vector  # Of the cuts.
    solution: Point


class Projector:
    """Projects by interior-point steps on the polyhedron, each time from the last projection's solution."""

    def __init__(self, form: Problem, P: Approximation, settings: Settings) -> None:
        self.form, self.P, self.paper = form, P, settings.textbook
        self.settings = replace(settings, textbook=False)
        self.weight = 1.0 if self.paper else WEIGHT
        self.start: Start | None = None
        self.is_comparable = True  # The last projection had this weight, and was not that of a ray.

    def weigh(self, y: Vector) -> None:
        if not self.paper and 3 * self.weight < WEIGHT * norm(y) and self.weight < HEAVIEST:
            self.weight, self.is_comparable = min(WEIGHT * norm(y), HEAVIEST), False

    def refine(self, found: Projection, tolerance: float) -> None:
        """Cut the nearest point off, and keep its solution as the next start."""
        slacks, kept = self.P.rows() @ found.point, np.ones(len(self.P), bool)
        violated = self.P.cut_off(found.point, tolerance)
        if not self.paper:
            self.P.cut_along(found.multipliers, violated)
            kept = self.P.drop_idle(found.multipliers, slacks)
        multipliers = spread(found.multipliers[kept], np.arange(kept.sum()), len(self.P))
        y = np.append(found.solution.y[: self.form.b.size + 2], multipliers)
        self.start = Start(found.solution._replace(y=y)) if self.is_comparable else None

    def project(
        self, gamma: float, tau: float, tolerance: float, pause: Progress
    ) -> Generator[Progress, None, Projection]:
        """Yields `pause` after each step, so that limits can be checked."""
        problem, least, solution = self._problem(gamma, tau), math.inf, None
        for start in (self.start, None) if self.start and tau else (None,):
            for progress in ipm.iterate(problem, self.settings, start):
                yield pause
                if progress.point and progress.figures:
                    error = _error(progress, gamma)
                    if solution is None or error < least:
                        least, solution = error, progress.point()
                    if error <= tolerance:
                        break
            if least <= max(tolerance, GOOD_ENOUGH):
                break
        assert solution is not None
        x, y, m, self.is_comparable = solution.x, solution.y, self.form.b.size, bool(tau)
        return Projection(x[2:], self.weight * y[2 : m + 2], -y[1], y[m + 2 :], solution)

    def _problem(self, gamma: float, tau: float) -> Problem:
        """Minimise t >= |(c'x + slack - gamma, weight (A x + tau b))| over (t, slack, x, p) with (x, p) in P.

        The norm keeps twice the digits of its square, and its multiplier is the hyperplane's normal itself.
        The slack makes the target a half line, so that a hyperplane with no steepness proves infeasibility.
        """
        form, cuts = self.form, self.P.rows()
        m, width = form.b.size, cuts.shape[1]
        image = sparse.vstack([sparse.csr_array(np.outer([0, 1], form.c)), self.weight * form.A], format="csr")
        image.resize(m + 2, width)
        body = sparse.vstack([image, cuts], format="csr")
        A = sparse.hstack([sparse.eye_array(body.shape[0], 2, format="csr"), body], format="csr")
        b = np.concatenate([[0, -gamma], self.weight * tau * form.b, np.zeros(cuts.shape[0])])
        variables = Cones.from_list([("F", 1), ("L+", 1)]) + Cones.of(FREE, width)
        rows = Cones.from_list([("Q", m + 2)]) + Cones.of(NONNEGATIVE, cuts.shape[0])
        return Problem(np.eye(1, 2 + width)[0], compact(A), b, variables, rows)


def _error(progress: Progress, gamma: float) -> float:
    """The residuals, and the gap beside gamma: the distance itself tends to 0."""
    primal, dual, distance, bound = (
        float(progress.figures[name]) for name in ("primal", "dual", "objective", "dual objective")
    )
    return max(primal, dual, abs(distance - bound) / (1 + min(abs(gamma), 1e6) + abs(distance)))
