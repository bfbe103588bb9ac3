"""Renegar's condition measure C(d) = |d| / (the distance from d = (A, b, c) to infeasibility), after Cai and Freund."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from socpcli.analysis.condition.deadline import NO_DEADLINE, Deadline, OutOfTime
from socpcli.analysis.condition.distance import Distance, Reporter, narrowing_bounds
from socpcli.analysis.condition.side import Feasibility
from socpcli.base import machine
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.problem import Problem
from socpcli.solver import Result


class Bounds(NamedTuple):
    lower: float
    upper: float


@dataclass(frozen=True)
class Condition:
    """Bounds on how near a problem is to having no solution.

    `primal` and `dual` bound the distances to infeasibility, in the 2-norm of the data as given; `norm` is |d|.
    `lower` and `upper` bound C(d), and `log10` is the logarithm of their geometric mean. What is not finite
    is math.inf. `nearer` names the side with the smaller upper bound. `status` is `optimal` if the problem has
    an optimum; otherwise it is that of a solve. With `time_limit`, the bounds are those found so far.
    """

    status: Status
    norm: float
    primal: Bounds
    dual: Bounds
    lower: float
    upper: float
    log10: float
    ill_posed: bool
    nearer: str
    message: str | None
    _nearest: Distance = field(repr=False, compare=False)


INFEASIBLE_SIDE = {Status.PRIMAL_INFEASIBLE: "primal", Status.DUAL_INFEASIBLE: "dual"}


def estimate(
    problem: Problem,
    report: Reporter = lambda stage: None,
    solved: Result | None = None,
    deadline: Deadline = NO_DEADLINE,
) -> Condition:
    with machine.threads(), np.errstate(all="ignore"):
        sides = {
            name: Distance(Feasibility(side), 0.0, None) for name, side in (("primal", problem), ("dual", problem.dual))
        }
        size = max(distance.side.norm for distance in sides.values())
        try:
            _narrow(sides, report, deadline)
            status = Status.OPTIMAL
            if not all(distance.lower for distance in sides.values()):  # An interior on both sides proves an optimum.
                report("solving")
                status = (solved or deadline.solve(problem, Settings())).status
        except OutOfTime:
            status = solved.status if solved and solved.status in INFEASIBLE_SIDE else Status.TIME_LIMIT
    infeasible = INFEASIBLE_SIDE.get(status)
    bounds = {
        name: Bounds(0.0, 0.0) if distance.is_zero or name == infeasible else Bounds(distance.lower, distance.upper)
        for name, distance in sides.items()
    }
    nearer = infeasible or min(bounds, key=lambda name: bounds[name].upper)
    lower, upper = (_ratio(size, min(pair[end] for pair in bounds.values())) for end in (1, 0))
    return Condition(
        status, size, bounds["primal"], bounds["dual"], lower, upper,
        (math.log10(lower) + math.log10(upper)) / 2,
        not infeasible and any(distance.is_zero for distance in sides.values()),
        nearer,
        f"the {infeasible} side is infeasible already" if infeasible else _findings(sides, status),
        sides[nearer],
    )  # fmt: skip


def _narrow(sides: dict[str, Distance], report: Reporter, deadline: Deadline) -> None:
    """Improve the bounds in place. The sides take turns, so that both have some when time runs out."""
    searches = {
        name: narrowing_bounds(distance.side, lambda stage, name=name: report(f"{name}: {stage}"), deadline)  # type: ignore[misc]
        for name, distance in sides.items()
    }
    while searches:
        for name, search in list(searches.items()):
            if found := next(search, None):
                sides[name] = found
            else:
                del searches[name]


def _ratio(size: float, distance: float) -> float:
    """C(d) is at least 1: a side that no perturbation can make infeasible does not bring it lower."""
    return max(size / distance, 1.0) if distance else math.inf


def _findings(sides: dict[str, Distance], status: Status) -> str | None:
    is_late = status == Status.TIME_LIMIT
    findings = ["the time limit was reached: these are the bounds found so far"] if is_late else []
    for name, distance in sides.items():
        if distance.is_zero and distance.is_dependence:
            dependent = "equalities" if name == "primal" else "free variables' columns"
            findings.append(f"the {name} side is ill-posed: its {dependent} are dependent")
        elif distance.is_zero:
            findings.append(f"the {name} side is ill-posed: it has no strictly feasible point")
        elif not (distance.lower or is_late):
            findings.append(f"the {name} side has no lower bound: rounding is the limit, or its centre is out of reach")
    return "; ".join(findings) or None
