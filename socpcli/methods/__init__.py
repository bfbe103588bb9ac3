"""The table of methods. Each is a module whose `iterate` yields Progress events until it can do no more."""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from socpcli.result import Progress


@dataclass(frozen=True)
class Method:
    name: str
    max_iter: int
    textbook_tol: float  # The paper's.
    polishes: bool = False  # By default.

    @property
    def iterate(self) -> Callable[..., Iterator[Progress]]:
        return importlib.import_module(f"socpcli.methods.{self.name}").iterate


METHODS = {method.name: method for method in (Method("ipm", max_iter=400, textbook_tol=1e-9),)}
