"""The continuous problem that is left when the integers are confined to a box, or fixed."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Indices, Point, Vector, spread, where
from socpcli.base.vectors import largest
from socpcli.check import PointCheck
from socpcli.check.tolerances import DEFAULT_TOL
from socpcli.cones import Cones
from socpcli.integer.box import Box
from socpcli.integer.mixed import Mixed, least_steps, rounding
from socpcli.presolve import Presolved, Reduction, has_curved_faces, without_round_off
from socpcli.problem import Problem
from socpcli.problem.problem import principal
from socpcli.problem.slacks import slacks, terms
from socpcli.solver import Result, Solver

FINER = 100  # Than the gap, which is how accurate a solve must be for its bound to close it.


class Restriction(Reduction):
    """The fixed integers are substituted, and the others get rows for their bounds.

    Cones that are left with no variable are dropped. `violation` is how far each of their entries misses, beyond
    rounding, and `error` the largest miss in units of the least step that an integer can make there.
    """

    def __init__(self, mixed: Mixed, box: Box) -> None:
        original = self.original = mixed.problem
        m, n = original.A.shape
        is_fixed = box.is_fixed
        self.shift = spread(box.lower[is_fixed], mixed.integers[is_fixed], n)
        self.columns = np.delete(np.arange(n), mixed.integers[is_fixed])
        at_shift = Point(self.shift, np.zeros(m))
        c, b, _ = original.split(slacks(original, at_shift))
        steps = least_steps(original)
        noise = rounding(terms(original, at_shift)[n:], steps)
        b[abs(b) <= noise] = 0
        A = original.A.take(np.arange(m), self.columns)
        is_constant = original.rows.throughout_block(A.lengths == 0)
        self.violation = original.rows.violation(original.rows.relaxed(b, noise)) * is_constant
        self.error = largest(self.violation / steps)
        self.rows = where(~is_constant)
        bounds, ends = _bound_rows(self.columns.searchsorted(mixed.integers), box, self.columns.size)
        A = A.take(self.rows)
        restricted = original.changed(
            c=c[self.columns],
            A=Matrix.from_scipy(sparse.vstack([A.scipy(), bounds], format="csr")) if ends.size else A,
            b=np.append(b[self.rows], ends),
            variables=Cones.free(self.columns.size),
            rows=original.rows[self.rows] + Cones.nonnegative(ends.size),
            offset=original.objective_at(self.shift),
            P=principal(original.P, self.columns),
        )
        self.problem = restricted.standalone()

    def postsolve(self, point: Point) -> Point:
        x = point.tau * self.shift
        x[self.columns] = point.x
        return Point(x, spread(point.y[: self.rows.size], self.rows, self.original.b.size), point.tau)

    def error_of(self, x: Vector) -> float:
        """How far x, which has the fixed values, is from feasible: plainly, and in the natural units of what is left.

        A big M is no part of that, so it cannot hide a violation.
        """
        point = Point(x[self.columns], np.zeros(self.problem.b.size))
        natural = Presolved(without_round_off(self.problem), in_full=False)
        in_units = PointCheck(natural.problem, natural.forward(point)).errors.primal
        return max(self.error, PointCheck(self.problem, point).errors.primal, in_units)


def _bound_rows(columns: Indices, box: Box, width: int) -> tuple[sparse.csr_array, Vector]:
    ends = np.append(-box.lower, box.upper)
    chosen = np.isfinite(ends) & ~np.tile(box.is_fixed, 2)
    signs = np.repeat([1.0, -1.0], columns.size)[chosen]
    matrix = sparse.csr_array((signs, np.tile(columns, 2)[chosen], np.arange(signs.size + 1)), (signs.size, width))
    return matrix, ends[chosen]


class Answer(NamedTuple):
    """`bound` is on the optimum: inf if there is no feasible point, and -inf if the solve proved nothing.

    x is the best point or the improving ray. y is the multipliers or the certificate; either way it holds cuts.
    """

    status: Status
    bound: float
    x: Vector | None
    y: Vector | None


def _answer(restriction: Restriction, result: Result) -> Answer:
    problem = restriction.problem
    point = problem.source.from_file(result.x, result.y, tau=float(result.status != Status.DUAL_INFEASIBLE))
    x, y, _ = restriction.postsolve(point)
    bound = math.inf if result.status == Status.PRIMAL_INFEASIBLE else -math.inf
    if result.status == Status.OPTIMAL and result.objective is not None and result.dual_objective is not None:
        bound = min(result.objective, result.dual_objective)
    return Answer(result.status, bound, None if result.x is None else x, None if result.y is None else y)


class Restrictions:
    """Solves one restriction after another, and counts the method's iterations."""

    def __init__(self, mixed: Mixed, settings: Settings, gap: float = 1.0) -> None:
        self.mixed = mixed
        self.solver: Solver | None = None
        self.tol = settings.tol or DEFAULT_TOL
        self.settings = replace(settings, max_iter=None, tol=min(self.tol, gap / FINER))
        self.iterations = 0

    def solve(self, box: Box, time_limit: float = math.inf) -> Answer:
        restriction = Restriction(self.mixed, box)
        problem = restriction.problem
        if restriction.error > self.tol:
            return Answer(Status.PRIMAL_INFEASIBLE, math.inf, None, -restriction.violation)
        if not problem.c.size:
            return Answer(Status.OPTIMAL, problem.offset, restriction.shift, None)
        result = self._solve(problem, time_limit)
        if result.status == Status.INACCURATE and has_curved_faces(faces := Presolved(problem).reduced):
            # A switch at 0 can leave a cone whose multiplier would have to be infinite. Its face needs none.
            result = self._solve(faces.problem.standalone(), time_limit)
            point = faces.postsolve(faces.problem.standalone().source.point_of(result))
            result = replace(result, x=None if result.x is None else point.x, y=None)
        elif box.is_fixed.all() and self._misses(restriction, result):
            polished = self._solve(problem, time_limit, polish=True)
            result = polished if polished.status == Status.OPTIMAL else result
        return _answer(restriction, result)

    def _misses(self, restriction: Restriction, result: Result) -> bool:
        """A big M among the restriction's constants makes its plain error look smaller than the user's."""
        if result.status != Status.OPTIMAL or result.x is None:
            return False
        point = restriction.postsolve(Point(result.x, 0 * restriction.problem.b))
        return PointCheck(self.mixed.problem, point).errors.primal > self.tol

    def _solve(self, problem: Problem, time_limit: float, polish: bool = False) -> Result:
        solver = self.solver = self.solver or Solver(problem, self.settings)
        settings = replace(self.settings, time_limit=time_limit, polish=polish or self.settings.polish)
        solver.settings = solver.method.complete(settings)
        solver.load(problem)
        result = solver.solve(warm=False)
        self.iterations += result.iterations
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        return result
