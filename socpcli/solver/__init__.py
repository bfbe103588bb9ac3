"""The reusable Solver: attempts, limits and the verdict."""

from socpcli.solver.result import Result
from socpcli.solver.solver import Solver, starting_point

__all__ = ["Result", "Solver", "starting_point"]
