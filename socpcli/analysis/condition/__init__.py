"""Renegar's condition measure C(d) = |d| / (the distance from d = (A, b, c) to infeasibility), after Cai and Freund."""

import math
from dataclasses import replace

import numpy as np

from socpcli.analysis.condition.causes import causes
from socpcli.analysis.condition.distance import Reporter
from socpcli.analysis.condition.meaning import meaning
from socpcli.analysis.condition.measure import INFEASIBLE_SIDE, Bounds, Condition, narrowed, summary
from socpcli.analysis.condition.presolved import presolved_condition
from socpcli.analysis.deadline import NO_DEADLINE, Deadline, OutOfTime
from socpcli.base import machine
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.formats.errors import SocpError
from socpcli.presolve import Presolved
from socpcli.problem import Problem
from socpcli.solver import Result

__all__ = ["Bounds", "Condition", "as_given", "estimate"]


def estimate(
    problem: Problem,
    report: Reporter = lambda stage: None,
    solved: Result | None = None,
    deadline: Deadline = NO_DEADLINE,
) -> Condition:
    """Measure the data as given, then the problem that presolve leaves, and say what the two mean."""
    problem.require_continuous("condition measures")
    if problem.cones.has_matrices or not problem.cones.is_symmetric:
        raise SocpError(
            "condition measures take linear and second-order cones only: `socp info` shows the data's ranges"
        )
    if problem.conic:
        found = estimate(problem.conic, report, solved, deadline)
        note = "the figures are those of the conic form, in which quadratic functions are cones"
        return replace(found, message="; ".join(filter(None, [found.message, note])))
    found = as_given(problem, report, solved, deadline)
    if found.status == Status.TIME_LIMIT:
        return found
    with machine.threads(), np.errstate(all="ignore"):
        try:
            deadline.check()
            presolved, is_tangent = presolved_condition(problem, found.status, _staged(report, "presolved"), deadline)
            found = replace(found, presolved=presolved)
            if presolved.status == Status.TIME_LIMIT:
                raise OutOfTime
            sentence = meaning(found, presolved, is_tangent, lambda: _rescaled(problem, report, deadline))
        except OutOfTime:
            late = "the time limit was reached in the work on the presolved problem"
            status = found.status if found.status in INFEASIBLE_SIDE else Status.TIME_LIMIT
            return replace(found, status=status, message="; ".join(filter(None, [found.message, late])))
    # In better units a witness can come out exact where rounding hid it in the data as given.
    named = found.causes or (presolved.causes if found.upper == math.inf else ())
    return replace(found, causes=named, meaning=sentence, presolved=replace(presolved, meaning=sentence))


def as_given(
    problem: Problem,
    report: Reporter = lambda stage: None,
    solved: Result | None = None,
    deadline: Deadline = NO_DEADLINE,
) -> Condition:
    """The figures and the causes for the data as it stands."""
    with machine.threads(), np.errstate(all="ignore"):
        sides, is_late = narrowed(problem, report, deadline)
        status = Status.OPTIMAL
        try:
            if is_late:
                raise OutOfTime
            if not all(distance.lower for distance in sides.values()):  # An interior on both sides proves an optimum.
                report("solving")
                status = (solved or deadline.solve(problem, Settings())).status
        except OutOfTime:
            status = solved.status if solved and solved.status in INFEASIBLE_SIDE else Status.TIME_LIMIT
        found = summary(sides, status)
        faulty = [name for name, distance in sides.items() if found.ill_posed and distance.is_zero]
        return replace(found, causes=tuple(cause for name in faulty for cause in causes(problem, name, sides[name])))


def _rescaled(problem: Problem, report: Reporter, deadline: Deadline) -> Condition:
    """In the solver's units, with no row or variable that matters removed or combined."""
    deadline.check()
    in_units = Presolved(problem, in_full=False).rescaling.problem
    sides, is_late = narrowed(in_units, _staged(report, "rescaled"), deadline)
    if is_late:
        raise OutOfTime
    return summary(sides, Status.OPTIMAL)


def _staged(report: Reporter, stage: str) -> Reporter:
    return lambda step: report(f"{stage}, {step}")
