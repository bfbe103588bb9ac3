"""One time limit for the many steps and solves of an estimate."""

import math
import time
from dataclasses import replace

from socpcli.base.settings import Settings
from socpcli.problem import Problem
from socpcli.solver import driver
from socpcli.solver.result import Result, Status


class OutOfTime(Exception):
    pass


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self.end = math.inf if seconds is None else time.perf_counter() + seconds

    def check(self) -> None:
        if time.perf_counter() >= self.end:
            raise OutOfTime

    def solve(self, problem: Problem, settings: Settings, observe: driver.Observer | None = None) -> Result:
        """A solve in the time that is left. If it is cut short, so is the caller."""
        self.check()
        left = None if self.end == math.inf else max(self.end - time.perf_counter(), 0)
        result = driver.run(problem, replace(settings, time_limit=left), observe=observe)
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        if result.status == Status.TIME_LIMIT:
            raise OutOfTime
        return result


NO_DEADLINE = Deadline()
