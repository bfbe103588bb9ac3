"""What a solve reports: its progress as it runs, and its result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from socpcli.formats.model import Vector
from socpcli.problem import Point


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


class Errors(NamedTuple):
    """Relative errors on the user's data: the distances from feasibility, and the duality gap."""

    primal: float
    dual: float
    gap: float


class Start(NamedTuple):
    """An earlier answer in the terms of the problem that a method is given, and what the method kept from it."""

    point: Point
    state: Any = None


@dataclass(frozen=True)
class Progress:
    """One iteration of a method, on the problem that the method was given.

    The two estimates only tell the driver when a point is worth judging. An event without figures is not
    logged, and one without a point only lets the driver check its limits.
    """

    iteration: int
    point: Callable[[], Point] | None = None  # Made on demand. With tau = 0 it is a certificate alone.
    figures: Mapping[str, float | int | str] = field(default_factory=dict)
    error: float = float("inf")  # As an optimum.
    ray_error: float = float("inf")  # As a certificate, with b and c left out.
    pivots: int | None = None
    cuts: int | None = None
    worth_polishing: bool = False
    meets_rule: bool = False  # The paper's own stopping rule, under --textbook.
    cold: bool = False  # The method could not use the start that it was given.
    state: Any = None  # What the method needs to start a similar problem from here.


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer, in the terms of the file: its sense, its constant, x for each variable, y for each row.

    With `primal_infeasible`, y is the certificate and x is None; with `dual_infeasible`, x is the ray and
    y is None. `e_xy` is the sum of the distances of A x + b, x, y and c - A'y from their cones, plus the
    complementarity. A figure that does not apply is None.
    """

    status: Status
    method: str
    objective: float | None = None
    dual_objective: float | None = None
    x: Vector | None = field(default=None, repr=False)
    y: Vector | None = field(default=None, repr=False)
    e_xy: float | None = None
    errors: Errors | None = None
    certificate_error: float | None = None
    iterations: int = 0
    pivots: int | None = None
    cuts: int | None = None
    warm_started: bool = False
    polished: bool = False
    seconds: float = 0.0
    message: str | None = None
    _memory: Any = field(default=None, repr=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_memory": None}  # Factorisations do not travel; a start needs only x and y.
