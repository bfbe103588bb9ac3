"""Bounds on C(d) for one problem as it stands, from those on the distances of its two sides."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from socpcli.analysis.condition.causes import Cause
from socpcli.analysis.condition.distance import Distance, Reporter, narrowing_bounds
from socpcli.analysis.condition.side import Feasibility
from socpcli.analysis.deadline import Deadline, OutOfTime
from socpcli.base.status import Status
from socpcli.presolve import Reduction
from socpcli.problem import Problem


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

    `causes` says in the file's terms what makes it ill-posed, `presolved` is the condition after presolve and
    scaling, and `meaning` sums up both. The last two are None if time ran out before them.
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
    causes: tuple[Cause, ...] = ()
    meaning: str | None = None
    presolved: "Condition | None" = None
    _way_back: Reduction | None = field(default=None, repr=False, compare=False)  # From the problem measured.


Sides = dict[str, Distance]
INFEASIBLE_SIDE = {Status.PRIMAL_INFEASIBLE: "primal", Status.DUAL_INFEASIBLE: "dual"}


def narrowed(problem: Problem, report: Reporter, deadline: Deadline) -> tuple[Sides, bool]:
    """The distances, and whether time ran out. The sides take turns, so that both have some bounds if it does."""
    sides = {
        name: Distance(Feasibility(side), 0.0, None) for name, side in (("primal", problem), ("dual", problem.dual))
    }
    searches = {
        name: narrowing_bounds(distance.side, lambda stage, name=name: report(f"{name}: {stage}"), deadline)  # type: ignore[misc]
        for name, distance in sides.items()
    }
    try:
        while searches:
            for name, search in list(searches.items()):
                if found := next(search, None):
                    sides[name] = found
                else:
                    del searches[name]
    except OutOfTime:
        return sides, True
    return sides, False


def summary(sides: Sides, status: Status) -> Condition:
    size = max(distance.side.norm for distance in sides.values())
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


def _ratio(size: float, distance: float) -> float:
    """C(d) is at least 1: a side that no perturbation can make infeasible does not bring it lower."""
    return max(size / distance, 1.0) if distance else math.inf


def _findings(sides: Sides, status: Status) -> str | None:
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
