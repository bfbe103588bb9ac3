"""Power cones of more than three entries, which no method takes as they are."""

import numpy as np

from socpcli.base.matrix import Matrix
from socpcli.base.types import Point
from socpcli.cones.towers import Towers, large_power_cones
from socpcli.presolve.reduction import Reduction, with_new_variables
from socpcli.problem import Problem


def split_power_cones(problem: Problem) -> Reduction | None:
    rows = problem.rows
    return SplitRows(problem, Towers(rows)) if rows.weights is not None and large_power_cones(rows)[0].size else None


class SplitRows(Reduction):
    """The rows become L (A x + b, t), for new free variables t."""

    def __init__(self, original: Problem, towers: Towers) -> None:
        m = original.b.size
        self.original = original
        self.towers = towers
        self.L = towers.L[:, :m]
        self.problem = with_new_variables(
            original,
            self.L @ original.A.scipy(),
            towers.L[:, m:],
            b=self.L @ original.b,
            rows=towers.cones,
            D=original.D and Matrix.from_scipy(self.L @ original.D.scipy() @ self.L.T),
        )

    def postsolve(self, point: Point) -> Point:
        return Point(point.x[: self.original.c.size], self.L.T @ point.y, point.tau)

    def forward(self, point: Point) -> Point:
        original = self.original
        values = original.A @ point.x + point.tau * original.b + (original.D @ point.y if original.D else 0)
        return Point(np.append(point.x, self.towers.point(values)), self.towers.multipliers(point.y), point.tau)

    def slack_forward(self, slack: Point) -> Point:
        return Point(np.pad(slack.x, (0, self.problem.c.size - slack.x.size)), self.L @ slack.y, slack.tau)
