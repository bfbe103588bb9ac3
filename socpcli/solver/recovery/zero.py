"""An optimum that may be 0, where rounding the best point does not show it, as for a sum of fourth powers."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.types import Point, where
from socpcli.cones import Cones
from socpcli.problem import Problem
from socpcli.solver.zeros import in_objective


def attaining_zero(problem: Problem, feasible_point: Callable[[Problem], Point | None]) -> Point | None:
    """A feasible x and a feasible y at which every term of their objectives is 0, if both are found."""
    primal = feasible_point(_with_objective_at_zero(problem))
    dual = primal and feasible_point(_with_objective_at_zero(problem.dual))
    return Point(primal.x, dual.x) if primal and dual else None


def _with_objective_at_zero(problem: Problem) -> Problem:
    fixed = where(in_objective(problem))
    return problem.changed(
        c=0 * problem.c,
        A=Matrix.from_scipy(sparse.vstack([problem.A.scipy(), sparse.eye_array(problem.c.size, format="csr")[fixed]])),
        b=np.append(problem.b, np.zeros(fixed.size)),
        rows=problem.rows + Cones.zero(fixed.size),
        P=None,
        D=None,
    )
