"""The functions of the public API."""

import os

from formats.errors import SocpError
from formats.model import Model
from formats.problems import read_model
from socpcli import driver
from socpcli.problem import Problem
from socpcli.result import Result
from socpcli.settings import Settings


def read(path: str | os.PathLike[str], relax: bool = False) -> Problem:
    """Read a problem from a file in any supported format, compressed or not.

    Integer variables are refused unless `relax` asks for the continuous relaxation.
    Raises SocpError, naming the file, the place and the cause, if the file cannot be used.
    """
    return continuous(read_model(path), os.fspath(path), relax)


def continuous(model: Model, file: str, relax: bool) -> Problem:
    if len(model.integers) and not relax:
        count = len(model.integers)
        raise SocpError(f"{file}: integer variables ({count}) are not supported: --relax solves the relaxation")
    return Problem.from_model(model)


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
) -> Result:
    """Optimise c'x + offset subject to A x + b in K_rows and x in K_vars.

    `start` is the Result of a similar problem of the same shape.
    The options are those of `socp solve`; `tol` is 1e-8 by default. Infeasibility, a limit and Ctrl-C are
    statuses of the Result. Raises SocpError for a bad option, or a problem that the method cannot take.
    """
    settings = Settings(
        method=method,
        textbook=textbook,
        polish=polish,
        presolve=presolve,
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
    )
    return driver.run(checked(problem), settings, start)


def checked(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise SocpError(f"expected a Problem from socpcli.read or Problem.from_arrays, found {type(problem).__name__}")
    return problem
