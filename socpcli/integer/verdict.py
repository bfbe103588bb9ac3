"""What a search, or anyone's whole point, is worth on the user's data."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from socpcli.base.status import Accuracy, Errors, Status
from socpcli.base.types import Point, Vector
from socpcli.base.vectors import largest
from socpcli.check import PointCheck, convexity
from socpcli.check.tolerances import REDUCED
from socpcli.formats.solutions import Solution
from socpcli.integer.box import Box
from socpcli.integer.centring import exact_objective
from socpcli.integer.mixed import WHOLE, mixed_form
from socpcli.integer.restrictions import Restriction
from socpcli.integer.search import Search, Stopped
from socpcli.problem import Problem
from socpcli.solver import Result
from socpcli.solver.solver import LIMITS


def result_of(problem: Problem, search: Search, stopped: Stopped | None) -> Result:
    """For a search of the user's problem that has ended, or was stopped."""
    result = Result(status=Status.INACCURATE, method=search.settings.method, **effort_of(search))
    if math.isfinite(search.proved):
        result = replace(result, bound=float(search.sense * search.proved) + 0.0)
    cause = "some whole points could not be judged, and the bound allows for them"
    if stopped:
        cause = stopped.cause or LIMITS[stopped.status]
        result = replace(result, status=stopped.status)
    if search.x is None:
        if search.is_closed:
            cause = "the search found that no whole point is feasible; there is no certificate"
            return replace(result, status=Status.PRIMAL_INFEASIBLE, finished_by=search.stage, message=cause)
        return replace(result, message=f"{cause}; no whole point was found")
    gap = float(search.gap)
    finisher = search.stage if search.is_closed else search.finder
    result = replace(result, gap=gap, finished_by=finisher, **point_fields(problem, search.centre + search.x, gap))
    return _judged(problem, search, result) if search.is_closed else replace(result, message=cause)


def _judged(problem: Problem, search: Search, result: Result) -> Result:
    """The search has closed its gap, on the problem without round-off entries and with cones for its quadratic rows."""
    assert result.errors and result.objective is not None
    if objection := _objection(problem, search, result.objective):
        return replace(result, message=objection)
    tol = search.restrictions.tol
    error = result.errors.primal
    if error <= tol:
        return replace(result, status=Status.OPTIMAL, accuracy=Accuracy.FULL)
    result = replace(result, message=f"the point has an error of {error:.1e}, above the tolerance {tol:g}")
    return replace(result, status=Status.OPTIMAL, accuracy=Accuracy.REDUCED) if error <= REDUCED * tol else result


def _objection(problem: Problem, search: Search, objective: float) -> str | None:
    assert search.x is not None
    if abs(objective - search.sense * search.value) > search.value - search.cutoff:
        return "the objective at this point depends on entries that were taken for round-off"
    if search.is_lost_to_cancellation:
        return "the objective's terms cancel, and their rounding hides the gap: shift the variables toward 0"
    if abs(search.value) <= search.zero and not search.has_objective_zero():
        return "the objective is too small beside the data for the search's bounds to hold: rescale the variables"
    return convexity.objection(problem, Point(search.centre + search.x, 0 * problem.b))


def effort_of(search: Search) -> dict[str, Any]:
    iterations = search.restrictions.iterations
    return {"iterations": iterations, "cuts": search.cuts, "nodes": search.nodes, "seconds": search.seconds()}


def point_fields(problem: Problem, x: Vector, gap: float = math.nan) -> dict[str, Any]:
    """There are no multipliers, and so no dual error."""
    point = Point(x, 0 * problem.b)
    errors = Errors(PointCheck(problem, point).errors.primal, math.nan, gap)
    return {**problem.source.answer(point)[0], "objective": exact_objective(problem, x), "errors": errors}


@np.errstate(all="ignore")
def judge_point(problem: Problem, given: Solution, tol: float) -> tuple[str | None, Result]:
    """What keeps an x, in the file's terms, from being whole and feasible; and its figures."""
    x = problem.source.point_of(replace(given, y=None, Y=None)).x
    result = Result(status=Status.INACCURATE, method="", **point_fields(problem, x))
    mixed = mixed_form(problem, tol)
    whole = np.rint(x[mixed.integers])
    misses = abs(x[mixed.integers] - whole)
    if largest(misses) > WHOLE:
        name = problem.source.stated.variable_name(int(mixed.integers[misses.argmax()]))
        return f"{name} misses a whole number by {misses.max():.1e}", result
    x[mixed.integers] = whole
    outside = largest(whole - whole.clip(*mixed.box))
    plain = PointCheck(problem, Point(x, 0 * problem.b)).errors.primal
    error = max(plain, outside, Restriction(mixed, Box(whole, whole)).error_of(x))
    fault = f"with its integers rounded, its error of {error:.1e} is over the tolerance {tol:g}"
    return None if error <= tol else fault, result
