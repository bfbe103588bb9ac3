"""One solve of a problem with integers: the search, and the certificates where its relaxation has no optimum."""

import math
import time
from dataclasses import replace

import numpy as np

from socpcli.base import machine
from socpcli.base.events import Observer
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Point, Vector
from socpcli.check.tolerances import DEFAULT_TOL
from socpcli.formats.solutions import Solution
from socpcli.integer import stages
from socpcli.integer.centring import centred
from socpcli.integer.mixed import Mixed, mixed_form
from socpcli.integer.recession import directions
from socpcli.integer.search import Search, Stopped
from socpcli.integer.verdict import effort_of, result_of
from socpcli.problem import Problem
from socpcli.solver import Result, Solver
from socpcli.solver.verification import certificate_from


def solve_mixed(problem: Problem, settings: Settings, start: Vector | None, observe: Observer | None) -> Result:
    started = time.perf_counter()
    try:
        with machine.threads(settings.threads), np.errstate(all="ignore"):
            search = Search(mixed_form(problem, settings.tol or DEFAULT_TOL), settings, started, observe, problem.unit)
            stopped = _run(search, start)
            if search.is_lost_to_cancellation and (not stopped or stopped.status == Status.INACCURATE):
                search = _centred(search)
                stopped = _run(search, 0 * search.mixed.problem.c)
            if stopped and stopped.status == Status.DUAL_INFEASIBLE:
                result = _without_optimum(problem, search)
            else:
                search.log(unless_known=True)
                result = result_of(problem, search, stopped)
            if result.status == Status.PRIMAL_INFEASIBLE:
                result = _relaxation_with(result.status, problem, search) or result
            return replace(result, warm_started=start is not None, **effort_of(search))
    except KeyboardInterrupt:  # Before the search, or after one that left no point.
        return Result(status=Status.INTERRUPTED, method=settings.method, seconds=time.perf_counter() - started)


def _run(search: Search, start: Vector | None = None) -> Stopped | None:
    try:
        if start is not None:
            search.stage = "start"
            search.offer(start)
            search.fix(start[search.mixed.integers])
        stages.run(search)
    except Stopped as stopped:
        return stopped
    except KeyboardInterrupt:
        return Stopped(Status.INTERRUPTED)
    return None


def _centred(search: Search) -> Search:
    """A new search, whose variables are counted from the incumbent of this one."""
    assert search.x is not None
    other = Search(centred(search.mixed, search.x), search.settings, search.started, search.observe, search.sense)
    other.centre = search.x
    other.nodes = search.nodes
    other.restrictions.iterations = search.restrictions.iterations
    return other


def _relaxation_with(status: Status, problem: Problem, search: Search) -> Result | None:
    """The answer to the user's problem without its integers, if that is a certificate of this kind."""
    result = Solver(problem, replace(search.settings, max_iter=None, time_limit=search.time_left())).solve()
    return result if result.status == status else None


def _without_optimum(problem: Problem, search: Search) -> Result:
    """The relaxation has an improving ray. The problem is unbounded if it has a whole point and a whole ray."""
    feasible, stopped = _find_point(search.mixed.without_objective(), search)
    if feasible.x is None:
        return replace(result_of(problem, feasible, stopped), bound=None)
    if search.mixed.box.is_bounded and (result := _relaxation_with(Status.DUAL_INFEASIBLE, problem, search)):
        return result
    rays, stopped = _find_point(directions(search.mixed, 1.0), search)
    if rays.x is not None:
        primal, _ = problem.source.answer(Point(rays.x, 0 * problem.b))
        ray = Solution(y=None, status=str(Status.DUAL_INFEASIBLE), **primal)
        if certificate := certificate_from(problem, ray, search.restrictions.tol).certificate:
            method = search.settings.method
            return Result(
                status=certificate.status, method=method, finished_by=rays.stage, **certificate.fields(problem)
            )
    search.bound = -math.inf
    search.offer(feasible.x)
    cause = "the relaxation is unbounded, but no improving ray with whole steps was found"
    return result_of(problem, search, Stopped(stopped.status if stopped else Status.INACCURATE, cause))


def _find_point(mixed: Mixed, search: Search) -> tuple[Search, Stopped | None]:
    other = Search(mixed, search.settings, search.started, None, search.sense)
    other.nodes = search.nodes
    stopped = _run(other)
    search.nodes = other.nodes
    search.restrictions.iterations += other.restrictions.iterations
    return other, stopped
