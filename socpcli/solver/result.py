"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from socpcli.base.status import Accuracy, Errors, Status
from socpcli.base.types import Vector
from socpcli.kkt import KKTSystem
from socpcli.presolve import Presolved


class HotStart(NamedTuple):
    """What a solve leaves, beside x and y, to shorten that of a similar problem. `state` is the method's own."""

    presolved: Presolved
    kkt: KKTSystem | None
    method: str
    state: object


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer, in the terms of the file: its sense, its constant, x for each variable, y for each row.

    With `primal_infeasible`, y is the certificate and x is None; with `dual_infeasible`, x is the ray and
    y is None. `y_cones` has the multipliers of the cones that a file states as quadratic rows or apart from its rows.
    `X` lists a file's matrix variables and `Y` the multipliers of its matrix constraints; they go with x and y.
    `e_xy` is the sum of the distances of A x + b, x, y and P x + c - A'y from their cones, plus the
    complementarity. `finished_by` is the method that produced the answer, or "newton" for the polish, whose
    steps `newton_steps` counts. With integers there is no y; the search took `nodes` nodes to prove that no whole point
    is better than `bound`, and `gap` is the relative distance from there to the objective.
    `accuracy` is "full" for an optimum that meets the tolerance, and "reduced" for one that meets only a wider one.
    A figure that does not apply is None. The contents of `hot_start` are not public.
    """

    status: Status
    method: str
    objective: float | None = None
    dual_objective: float | None = None
    x: Vector | None = field(default=None, repr=False)
    y: Vector | None = field(default=None, repr=False)
    y_cones: Vector | None = field(default=None, repr=False)
    X: list[np.ndarray] | None = field(default=None, repr=False)
    Y: list[np.ndarray] | None = field(default=None, repr=False)
    e_xy: float | None = None
    errors: Errors | None = None
    certificate_error: float | None = None
    iterations: int = 0
    pivots: int | None = None
    cuts: int | None = None
    warm_started: bool = False
    polished: bool = False
    finished_by: str | None = None
    newton_steps: int = 0
    bound: float | None = None
    gap: float | None = None
    nodes: int | None = None
    seconds: float = 0.0
    message: str | None = None
    accuracy: Accuracy | None = None
    hot_start: HotStart | None = field(default=None, repr=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"hot_start": None}  # Factorisations do not travel; a start needs only x and y.
