"""The rows, cones and variables that carry a certificate."""

from typing import Any

import numpy as np

from socpcli.base.status import Status
from socpcli.problem import Problem
from socpcli.problem.names import NEGLIGIBLE, Side
from socpcli.problem.slacks import slacks, terms
from socpcli.solver import Result

LISTED = 20


def certificate(problem: Problem, result: Result) -> dict[str, Any] | None:
    """For an infeasible problem the rows and cones in conflict; for an unbounded one the variables that move."""
    if result.certificate_error is None:
        return None
    origin = problem.source
    model = origin.model
    of_columns, of_rows, _ = problem.split(terms(problem, problem.split(np.ones(problem.cones.size))))
    ray = origin.point_of(result, tau=0.0)
    if result.status == Status.DUAL_INFEASIBLE:
        weights = ray.x * of_columns
        support = Side.variables(model).support(origin.column_signs * ray.x, False, weights)
    else:
        weights = ray.y * of_rows
        support = Side.rows(model).support(origin.sense * origin.row_signs * ray.y, terms=weights)
        reduced = problem.split(slacks(problem, ray)).x
        reduced[abs(reduced) <= NEGLIGIBLE * abs(weights).max()] = 0
        support += [entry for entry in Side.variables(model).support(reduced) if entry["cone"] != "F"]
    return {"error": result.certificate_error, "size": len(support), "support": support[:LISTED]}
