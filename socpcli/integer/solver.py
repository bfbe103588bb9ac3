"""A Solver that takes integer variables too."""

from socpcli import solver
from socpcli.base.events import Observer
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.formats.solutions import Solution
from socpcli.problem import Problem
from socpcli.solver import Result


class Solver(solver.Solver):
    """With integers, the method solves the continuous problems of a search, and `max_iter` limits its nodes."""

    def __init__(self, problem: Problem, settings: Settings, observe: Observer | None = None) -> None:
        super().__init__(problem, settings, observe)
        self.asked = settings

    def solve(self, start: Result | Solution | None = None, *, warm: bool = True) -> Result:
        """Solve from `start`, or else from the last optimum unless `warm` is false."""
        if not self.problem.has_integers:
            return super().solve(start, warm=warm)
        from socpcli.integer.driver import solve_mixed

        start = self.last_optimum if start is None and warm else start
        point = None if start is None else solver.starting_point(self.problem, start)
        self.judge = None
        x = point.x if point and start and start.x is not None else None
        result = solve_mixed(self.problem, self.asked, x, self.observe)
        if result.status == Status.OPTIMAL:
            self.last_optimum = result
        return result
