"""Solve conic programs: minimise x'Px/2 + c'x subject to A x + b in K_rows and x in K_vars.

The names exported here, and `socpcli.cvxpy.SOCP`, are the public API. Every other module is internal.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from socpcli.api import Problem, Result, SocpError, Solver, Status, condition, derivative, read, solve

__version__ = "0.2.0"
__all__ = ["Problem", "Result", "SocpError", "Solver", "Status", "condition", "derivative", "read", "solve"]


def __getattr__(name: str) -> object:
    """The API loads when first used, so that the command can set up its process before NumPy starts."""
    if name not in __all__:
        raise AttributeError(f"module 'socpcli' has no attribute {name!r}")
    from socpcli import api

    return globals().setdefault(name, getattr(api, name))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
