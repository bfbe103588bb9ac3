"""HiGHS's dual simplex method on the LP."""

import contextlib
import functools
import math
import time
from collections.abc import Generator, Iterator
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from socpcli.base.events import Candidate, Checkpoint, Event, Iteration, Ray, Tick
from socpcli.base.matrix import Matrix
from socpcli.base.settings import Settings
from socpcli.base.types import Mask, Point
from socpcli.check import PointCheck
from socpcli.cones import Cones
from socpcli.methods.highs import State, load, run
from socpcli.presolve.reduction import Dualised, Reduction
from socpcli.problem import Problem

TOLERANCES = (1e-7, 1e-10)  # HiGHS's default, then its least, if the first vertex is not accepted.

Place = highspy.HighsBasisStatus


def pivots(lp: Problem, settings: Settings, state: object) -> Iterator[Event]:
    basis = state if isinstance(state, np.ndarray) and (state.size, state.sum()) == (lp.cones.size, lp.b.size) else None
    yield Checkpoint(basis, is_cold=basis is None)
    deadline = time.perf_counter() + (math.inf if settings.time_limit is None else settings.time_limit)
    origin = Point(np.zeros(lp.c.size), np.zeros(lp.b.size))
    yield Candidate(0, lambda: origin, PointCheck(lp, origin).normwise_error + 1)
    if not lp.A.nnz:
        yield from _without_matrix(lp)
        return
    highs = _load(lp, basis)
    count = 0
    for tolerance in TOLERANCES:
        highs.setOptionValue("simplex_iteration_limit", min(max((settings.max_iter or 0) - count, 0), 2**31 - 1))
        count = yield from _run(highs, count, tolerance, deadline)
        if highs.getModelStatus() not in (State.kOptimal, State.kIterationLimit, State.kTimeLimit):
            count = yield from _certificates(lp, count, tolerance, deadline)
        solution = highs.getSolution()
        places = highs.getBasis()
        point = Point(np.array(solution.col_value), np.array(solution.row_dual)) if solution.value_valid else origin
        is_basic = np.array([place == Place.kBasic for place in (*places.col_status, *places.row_status)])
        check = PointCheck(lp, point)
        yield Iteration(count, check.objective, errors=check.errors)
        if places.valid:
            yield Checkpoint(is_basic)
        yield Candidate(count, functools.partial(Point, *point), check.normwise_error)
        yield Tick(count)
        highs.setOptionValue("presolve", "off")


def _without_matrix(lp: Problem) -> Iterator[Event]:
    """HiGHS takes no empty matrix. The rays are then the parts of b and c that their cones do not allow."""
    ray = Point(-lp.variables.dual.violation(lp.c), -lp.rows.violation(lp.b), 0.0)
    yield Ray(0, lambda: ray)
    yield Checkpoint(np.repeat([False, True], lp.A.shape[::-1]))
    yield Candidate(0, lambda: Point(0 * lp.c, 0 * lp.b), 0.0)


def _load(lp: Problem, basis: Mask | None) -> Any:
    m, n = lp.A.shape
    is_free = lp.variables.is_free
    columns = np.where(is_free, -np.inf, 0), np.full(n, np.inf)
    highs = load(lp.c, lp.A, columns, (-lp.b, np.where(lp.rows.is_nonnegative, np.inf, -lp.b)), solver="simplex")
    if basis is not None:
        given = highspy.HighsBasis()
        at_rest = [Place.kZero if free else Place.kLower for free in is_free] + [Place.kLower] * m
        places = [Place.kBasic if basic else rest for basic, rest in zip(basis, at_rest)]
        given.col_status = places[:n]
        given.row_status = places[n:]
        highs.setBasis(given)
    return highs


def _run(highs: Any, count: int, tolerance: float, deadline: float) -> Generator[Event, None, int]:
    """Returns the count of pivots so far."""
    for option in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
        highs.setOptionValue(option, tolerance)
    with contextlib.closing(run(highs, deadline - time.perf_counter(), highs.cbSimplexInterrupt)) as running:
        for _ in running:
            yield Tick(count)
    return count + max(highs.getInfo().simplex_iteration_count, 0)


def _certificates(lp: Problem, count: int, tolerance: float, deadline: float) -> Generator[Event, None, int]:
    """Find each side's least total violation. Its multipliers are a ray, and a far cleaner one than HiGHS's own."""
    for side in (Reduction(lp), Dualised(lp)):
        A = side.problem.A.scipy()
        rows = side.problem.rows
        identity = sparse.eye_array(rows.size, format="csc")
        slacks = sparse.hstack([identity, -identity[:, ~rows.is_nonnegative]])
        elastic = side.problem.changed(
            c=np.append(np.zeros(A.shape[1]), np.ones(slacks.shape[1])),
            A=Matrix.from_scipy(sparse.hstack([A, slacks])),
            variables=side.problem.variables + Cones.nonnegative(slacks.shape[1]),
        )
        highs = _load(elastic, None)
        count = yield from _run(highs, count, tolerance, deadline)
        if (solution := highs.getSolution()).dual_valid:
            ray = Point(np.zeros(A.shape[1]), np.array(solution.row_dual), 0.0)
            yield Ray(count, functools.partial(side.postsolve, ray))
    return count
