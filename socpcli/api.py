"""The functions of the public API."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from socpcli import integer
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.formats.containers import storage
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model
from socpcli.formats.registry import read_model
from socpcli.problem import Problem
from socpcli.solver import Result

if TYPE_CHECKING:
    from socpcli.analysis.condition import Condition
    from socpcli.analysis.derivative import Derivative

__all__ = ["Problem", "Reading", "Result", "SocpError", "Solver", "Status", "condition", "derivative", "read", "solve"]


@dataclass(frozen=True)
class Reading:
    """How files are to be read."""

    relax: bool = False
    parameters: Mapping[str, Any] | None = None
    cones: str | None = None
    files: Mapping[str, bytes] | None = None  # A model's data, where that has been read already.

    @property
    def reshapes(self) -> bool:
        """A model of formulas becomes another problem than its file alone gives."""
        return bool(self.parameters or self.cones)

    def options(self) -> dict[str, Any]:
        """As a saved solution holds them. What JSON has no value for, no model accepts; it becomes text."""
        parameters = json.loads(json.dumps(dict(self.parameters or {}), default=str), parse_constant=str)
        return {"relax": self.relax, "set": parameters, "cones": self.cones}

    def over(self, options: Mapping[str, Any]) -> "Reading":
        """This reading, with whatever it leaves open taken from saved `options`."""
        parameters = options.get("set") or {}
        cones = options.get("cones")
        if not (isinstance(parameters, dict) and isinstance(cones, str | None)):
            raise SocpError('in "options", "set" must be an object and "cones" a string')
        relax = self.relax or options.get("relax") is True
        return Reading(relax, {**parameters, **(self.parameters or {})}, self.cones or cones)

    def model(self, file: str, data: bytes | None = None, suits: Callable[[Model], bool] | None = None) -> Model:
        """A quadratic objective of formulas becomes a cone where only that `suits`, as for a stored solution."""
        try:
            data = storage.load(file) if data is None else data
        except SocpError as error:
            raise error.within(file) from None
        model = read_model(file, data, self.parameters, self.cones, self.files)
        if not (suits and model.statements and model.P is not None) or suits(model):
            return model
        as_cones = read_model(file, data, self.parameters, "large", self.files)
        return as_cones if suits(as_cones) else model

    def problem(self, model: Model, file: str) -> Problem:
        if self.relax and len(model.integers):
            model = replace(model, integers=())
        try:
            return Problem.from_model(model)
        except SocpError as error:
            raise error.within(file) from None


def read(
    path: str | os.PathLike[str],
    relax: bool = False,
    *,
    parameters: Mapping[str, Any] | None = None,
    cones: str | None = None,
) -> Problem:
    """Read a problem from a file in any supported format, compressed or not.

    `relax` makes its integer variables continuous.
    For a model of formulas, `parameters` overrides its own with numbers, arrays, formulas or files,
    and `cones` is "small", "mixed" or "large".
    Raises SocpError, naming the file, the place and the cause, if the file cannot be used.
    """
    reading = Reading(relax, parameters, cones)
    file = os.fspath(path)
    return reading.problem(reading.model(file), file)


class Solver(integer.Solver):
    """Set a problem up once; then `update` its c, b, A or P and `solve` again, as often as needed.

    Each solve reuses what still holds of the presolve and the ordering, and starts from the last optimum.
    The options are those of `solve`, and the limits apply to each solve. Use a Solver from one thread at a time.
    """

    def __init__(self, problem: Problem, method: str = "ipm", **options: Any) -> None:
        super().__init__(checked(problem), Settings(method=method, **options))


def solve(
    problem: Problem,
    method: str = "ipm",
    start: Result | None = None,
    *,
    textbook: bool = False,
    polish: bool | None = None,
    presolve: bool = True,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    gap: float | None = None,
) -> Result:
    """Optimise x'Px/2 + c'x + offset subject to A x + b in K_rows and x in K_vars.

    `start` is the Result of a similar problem of the same shape.
    The options are those of `socp solve`; `tol` is 1e-8 and `gap` 1e-5 by default. Infeasibility, a limit and Ctrl-C
    are statuses of the Result. Raises SocpError for a bad option, or a problem that the method cannot take.
    """
    return Solver(
        problem,
        method,
        textbook=textbook,
        polish=polish,
        presolve=presolve,
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        threads=threads,
        gap=gap,
    ).solve(start)


def condition(problem: Problem, time_limit: float | None = None) -> "Condition":
    """Bound Renegar's condition measure: the norm of the data (A, b, c) over its distance to infeasibility.

    The result has the attributes status, norm, primal and dual (each with lower and upper), lower, upper, log10,
    ill_posed, nearer and message, as `socp condition --json` has the keys. After `time_limit` seconds the
    status is `time_limit`, and the bounds are those found so far.
    """
    from socpcli.analysis.condition import estimate
    from socpcli.analysis.deadline import Deadline

    settings = Settings(time_limit=time_limit)  # Refuses a bad limit.
    return estimate(checked(problem), deadline=Deadline(settings.time_limit))


def derivative(problem: Problem, result: Result) -> "Derivative":
    """The derivative of an optimal result with respect to the problem's data, from one factorisation.

    Its `forward(dc, db, dA, dP)` gives (dx, dy), and its `backward(dx)` gives the gradient (dc, db, dA) of dx'x.
    Its `message` is None, or says how the optimum is degenerate; what then has no derivative is NaN, with a warning.
    """
    from socpcli.analysis.derivative import Derivative

    return Derivative(checked(problem), result)


def checked(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise SocpError(f"expected a Problem from socpcli.read or Problem.from_arrays, found {type(problem).__name__}")
    return problem
