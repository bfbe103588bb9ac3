"""The verdicts, and the errors behind them."""

from enum import StrEnum
from typing import NamedTuple


class Status(StrEnum):
    """The verdict. Each member equals its name in lower case, as a string."""

    OPTIMAL = "optimal"
    PRIMAL_INFEASIBLE = "primal_infeasible"
    DUAL_INFEASIBLE = "dual_infeasible"
    INACCURATE = "inaccurate"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    REFUSED = "refused"
    FAILED = "failed"


class Accuracy(StrEnum):
    """Of an optimum: it meets the tolerance, or only a wider one that the result's message states."""

    FULL = "full"
    REDUCED = "reduced"


class Errors(NamedTuple):
    """Relative errors on the user's data: the distances from feasibility, and the duality gap."""

    primal: float
    dual: float
    gap: float
