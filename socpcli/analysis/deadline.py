"""One time limit for the many steps and solves of an analysis."""

import math
import time
from dataclasses import replace

from socpcli.base.events import Observer
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.integer import Solver
from socpcli.problem import Problem
from socpcli.solver import Result


class OutOfTime(Exception):
    pass


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self.end = math.inf if seconds is None else time.perf_counter() + seconds

    def check(self) -> None:
        if time.perf_counter() >= self.end:
            raise OutOfTime

    def solve(self, problem: Problem, settings: Settings, observe: Observer | None = None) -> Result:
        """A solve in the time that is left. If it is cut short, so is the caller."""
        self.check()
        left = None if self.end == math.inf else max(self.end - time.perf_counter(), 0)
        result = Solver(problem, replace(settings, time_limit=left), observe).solve()
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        if result.status == Status.TIME_LIMIT:
            raise OutOfTime
        return result


NO_DEADLINE = Deadline()
