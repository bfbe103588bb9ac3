"""A Solver that takes integer variables too."""

from dataclasses import replace

from socpcli import solver
from socpcli.base.events import Observer
from socpcli.base.settings import Settings
from socpcli.formats.solutions import Solution
from socpcli.problem import Problem
from socpcli.solver import Result


class Solver(solver.Solver):
    """With integers, the method solves the continuous problems of a search, and `max_iter` limits its nodes."""

    def __init__(self, problem: Problem, settings: Settings, observe: Observer | None = None) -> None:
        super().__init__(problem, settings, observe)
        self.most_nodes = settings.max_iter  # The method's own default is no limit on them.

    def solve(self, start: Result | Solution | None = None, *, warm: bool = True) -> Result:
        """Solve from `start`, or else from the last optimum unless `warm` is false."""
        if not self.problem.has_integers:
            return super().solve(start, warm=warm)
        from socpcli.integer.driver import solve_mixed

        start = self.last_optimum if start is None and warm else start
        point = None if start is None else solver.starting_point(self.problem, start)
        self.run = None
        x = point.x if point and start and start.x is not None else None
        result = solve_mixed(self.problem, replace(self.settings, max_iter=self.most_nodes), x, self.observe)
        if result.objective is not None:  # A point that was found before a limit is a start too.
            self.last_optimum = result
        return result
