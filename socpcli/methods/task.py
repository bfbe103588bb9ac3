"""All that a method is given."""

from collections.abc import Callable
from dataclasses import dataclass

from socpcli.base.settings import Settings
from socpcli.base.types import Point
from socpcli.kkt import KKTSystem, kkt_system
from socpcli.problem import Problem


@dataclass(frozen=True)
class Task:
    """The limits in `settings` are what remains of them. `state` is that of the method's last Checkpoint."""

    problem: Problem
    settings: Settings
    start: Point | None = None
    state: object = None
    shared_kkt: Callable[[Problem], KKTSystem] | None = None  # Keeps its analysis for the polish and the next solve.
    file_numbers: Callable[[], Point] | None = None  # Of the variables and rows, for a log that names them.

    def kkt(self) -> KKTSystem:
        problem = self.problem
        return self.shared_kkt(problem) if self.shared_kkt else kkt_system(problem)
