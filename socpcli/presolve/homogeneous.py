"""Problems with b = 0. As columns: those with no objective."""

from socpcli.base.types import Point
from socpcli.presolve.reduction import Reduction
from socpcli.problem import Problem


def answer_homogeneous(problem: Problem) -> Reduction | None:
    """With b = 0, x = 0 is optimal as soon as any y is feasible, and there is no size to measure another x by."""
    return None if problem.largest_b or problem.P or problem.D else Homogeneous(problem.changed())


class Homogeneous(Reduction):
    def postsolve(self, point: Point) -> Point:
        return Point(0 * point.x, point.y, point.tau) if point.tau else point
