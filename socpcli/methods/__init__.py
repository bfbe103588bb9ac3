"""The table of methods. Each is a module whose `iterate` yields Progress events until it can do no more."""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from socpcli.result import Progress
from socpcli.settings import Settings


@dataclass(frozen=True)
class Method:
    name: str
    max_iter: int
    textbook_tol: float  # The paper's.
    polishes: bool = False  # By default.
    pivots: bool = False  # Its iterations are pivots.
    shares_kkt: bool = False  # It takes the KKT system that the polish uses too.

    @property
    def iterate(self) -> Callable[..., Iterator[Progress]]:
        return importlib.import_module(f"socpcli.methods.{self.name}").iterate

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
        Method("ipm", max_iter=400, textbook_tol=1e-9, shares_kkt=True),
        Method("alpn", max_iter=2000, textbook_tol=1e-4, polishes=True),
        Method("dspe", max_iter=300_000, textbook_tol=1e-8, polishes=True, pivots=True),
    )
}
