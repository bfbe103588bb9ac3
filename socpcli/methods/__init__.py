"""The table of methods. Each is a module whose `iterate` yields Progress events until it can do no more."""

import importlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import ModuleType

from socpcli.base.settings import Settings
from socpcli.problem import Problem
from socpcli.solver.preparation import Setup
from socpcli.solver.result import Progress, Start


@dataclass(frozen=True)
class Method:
    name: str
    max_iter: int
    textbook_tol: float  # The paper's.
    polishes: bool = False  # By default.
    pivots: bool = False  # Its iterations are pivots.
    keeps_vertex: bool = False  # Its answer is a vertex, which Newton's method would not give.

    def check(self, problem: Problem) -> None:
        """Raise SocpError if the method cannot take the user's problem."""
        getattr(self._module(), "check", lambda problem: None)(problem)

    def run(self, problem: Problem, setup: Setup, settings: Settings, start: Start | None) -> Iterator[Progress]:
        """A module's `needs` says what else its `iterate` wants of the user's problem and the set-up."""
        module = self._module()
        needs = module.needs(problem, setup) if hasattr(module, "needs") else {}
        return module.iterate(setup.given.problem, settings, start, **needs)

    def _module(self) -> ModuleType:
        return importlib.import_module(f"socpcli.methods.{self.name}")

    def complete(self, settings: Settings, default_tol: float) -> Settings:
        """The settings with this method's defaults filled in."""
        paper = settings.textbook
        return replace(
            settings,
            tol=settings.tol or (self.textbook_tol if paper else default_tol),
            max_iter=self.max_iter if settings.max_iter is None else int(settings.max_iter),
            polish=self.polishes and not paper if settings.polish is None else settings.polish,
            presolve=settings.presolve and not paper,
        )


METHODS = {
    method.name: method
    for method in (
        Method("ipm", max_iter=400, textbook_tol=1e-9),
        Method("alpn", max_iter=2000, textbook_tol=1e-4, polishes=True),
        Method("dspe", max_iter=300_000, textbook_tol=1e-8, polishes=True, pivots=True),
        Method("simplex", max_iter=10**9, textbook_tol=1e-8, pivots=True, keeps_vertex=True),
    )
}
