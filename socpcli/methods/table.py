"""The table of methods. Each is a package whose `iterate(task)` yields events until it can do no more."""

import importlib
from dataclasses import dataclass, replace

from socpcli.base.events import Events
from socpcli.base.settings import Settings
from socpcli.check.tolerances import DEFAULT_TOL
from socpcli.formats.errors import SocpError, quoted
from socpcli.methods.task import Task
from socpcli.problem import Problem
from socpcli.problem.names import Side


@dataclass(frozen=True)
class Method:
    name: str
    max_iter: int
    textbook_tol: float  # The paper's.
    polishes: bool = False  # By default.
    pivots: bool = False  # Its iterations are pivots.
    keeps_vertex: bool = False  # Its answer is a vertex, which Newton's method would not give.
    reaches_round_off: bool = False  # Past the tolerance, a few more iterations make its point feasible to round-off.
    estimate_slack: float = 10  # Times the tolerance: the estimate of its error at which a point is worth checking.
    takes_quadratic: bool = False  # Others take the conic form of a quadratic objective.
    largest_cone: int | None = None

    def iterate(self, task: Task) -> Events:
        return importlib.import_module(f"socpcli.methods.{self.name}").iterate(task)

    def complete(self, settings: Settings) -> Settings:
        """The settings with this method's defaults filled in."""
        paper = settings.textbook
        return replace(
            settings,
            tol=settings.tol or (self.textbook_tol if paper else DEFAULT_TOL),
            max_iter=self.max_iter if settings.max_iter is None else int(settings.max_iter),
            polish=self.polishes and not paper if settings.polish is None else settings.polish,
            presolve=settings.presolve and not paper,
        )

    def check(self, problem: Problem) -> None:
        """Raise SocpError if the method cannot take the user's problem."""
        if self.largest_cone is None:
            return
        model = problem.source.model
        if problem.P or problem.source.quadratic_rows:
            raise SocpError(
                f"the {self.name} method takes no quadratic {'objective' if problem.P else 'constraint'}: "
                "use --method ipm, alpn or dspe"
            )
        for side, cones in ((Side.variables(model), problem.variables), (Side.rows(model), problem.rows)):
            for start, size in zip(cones.block_starts.tolist(), cones.block_sizes.tolist()):
                if size > self.largest_cone:
                    raise SocpError(
                        f"the {self.name} method takes cones of dimension {self.largest_cone} at most, and the cone on "
                        f"{side.name(start, size)} has dimension {size}: use --method ipm, alpn or dspe"
                    )


METHODS = {
    method.name: method
    for method in (
        Method("ipm", max_iter=400, textbook_tol=1e-9, reaches_round_off=True, estimate_slack=1, takes_quadratic=True),
        Method("alpn", max_iter=2000, textbook_tol=1e-4, polishes=True),
        Method("dspe", max_iter=300_000, textbook_tol=1e-8, polishes=True, pivots=True),
        Method("simplex", max_iter=10**9, textbook_tol=1e-8, pivots=True, keeps_vertex=True, largest_cone=2),
    )
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise SocpError(f"there is no method {quoted(name)}: choose from {', '.join(METHODS)}")
    return METHODS[name]
