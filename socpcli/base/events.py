"""What a method yields. Points are those of the problem that it was given, and are made only when asked for."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

from socpcli.base.status import Errors
from socpcli.base.types import Point


@dataclass(slots=True)
class Iteration:
    """A line of the log. A method fills in the figures that it has; objectives are in the user's terms."""

    number: int
    objective: float
    dual_objective: float | None = None
    errors: Errors | None = None
    step: float | None = None
    bound: float | None = None
    residual: float | None = None
    violation: float | None = None
    cuts: int | None = None
    phase: int | None = None
    exchange: str | None = None  # A pivot, in words.
    error: float | None = None  # The worst error, for a plot, where no other figure shows it.


@dataclass(slots=True)
class Candidate:
    """A point that may be optimal. `error` is the method's own estimate, which only says when it is worth judging."""

    iteration: int
    point: Callable[[], Point]
    error: float
    is_worth_polishing: bool = False
    meets_rule: bool = False  # The paper's own stopping rule, under --textbook.
    is_projected: bool = False  # Onto the equations, by the last factorisation: its point is asked for now or never.


@dataclass(slots=True)
class Ray:
    """A point whose x or y may be a certificate. `error` is an estimate, as for a Candidate."""

    iteration: int
    point: Callable[[], Point]
    error: float = 0.0


@dataclass(slots=True)
class Checkpoint:
    """What the method needs to start a similar problem from here, such as a basis."""

    state: object
    is_cold: bool = False  # It could not use the start that it was given.


@dataclass(slots=True)
class Tick:
    """The method can be stopped here, for a limit, after this many iterations."""

    iteration: int


@dataclass(slots=True)
class Standing:
    """A line of the log of an integer search, in the user's terms. `stage` names what is searching."""

    seconds: float
    nodes: int
    incumbent: float | None
    bound: float | None
    gap: float | None
    stage: str


Event = Iteration | Candidate | Ray | Checkpoint | Tick | Standing
Events = Generator[Event, None, str]  # A method that can do no more returns the reason.
Observer = Callable[[Event], None]
