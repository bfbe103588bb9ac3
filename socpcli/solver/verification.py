"""Anyone's answer, under the check and the safeguards that our own meet."""

from dataclasses import replace

import numpy as np

from socpcli.base.settings import Settings
from socpcli.base.status import Accuracy, Status
from socpcli.check import CLAIMS, PointCheck, RayCheck, convexity, ray_of
from socpcli.formats.solutions import Solution
from socpcli.kkt import kkt_system
from socpcli.presolve import Presolved, without_round_off
from socpcli.problem import Problem
from socpcli.solver import safeguards
from socpcli.solver.answers import Optimum
from socpcli.solver.rays import Rays
from socpcli.solver.result import Result
from socpcli.solver.solver import auxiliary_run


@np.errstate(all="ignore")
def verify(problem: Problem, solution: Solution, tol: float) -> Result:
    """Check it as an optimum and as a certificate, or as the one that it claims to be.

    The status is `inaccurate` if it is neither, and the message says why.
    """
    as_optimum = None if solution.status in CLAIMS else _as_optimum(problem, solution, tol)
    if as_optimum and Status.OPTIMAL in (as_optimum.status, solution.status):
        return as_optimum
    rays = certificate_from(problem, solution, tol)
    if rays.certificate:
        return Result(status=rays.certificate.status, method="", **rays.certificate.fields(problem))
    message = "; ".join([f"it is no certificate within the tolerance {tol:g}", *rays.exclusions()])
    return as_optimum or Result(status=Status.INACCURATE, method="", message=message)


def _as_optimum(problem: Problem, solution: Solution, tol: float) -> Result:
    point = problem.source.point_of(solution)

    def checked_on(data: Problem) -> Optimum:
        scaled = Presolved(data, in_full=False)
        return Optimum(problem, PointCheck(data, point), PointCheck(scaled.problem, scaled.forward(point)))

    optimum = min(map(checked_on, dict.fromkeys([without_round_off(problem), problem])), key=lambda found: found.error)
    fault = _fault(problem, optimum, tol)
    if fault and (solution.x is None or solution.y is None):
        fault += f"; the solution has no {'x' if solution.x is None else 'y'}, which was taken as 0"
    result = Result(status=Status.INACCURATE, method="", message=fault, **optimum.fields(problem))
    return (
        result if fault else replace(result, status=Status.OPTIMAL, accuracy=optimum.accuracy(tol) or Accuracy.REDUCED)
    )


def _fault(problem: Problem, optimum: Optimum, tol: float) -> str | None:
    """What keeps the point from being optimal."""
    # The rounding of a large solution is no fault of its finder's, so that alone may reduce the accuracy.
    is_rounding = optimum.accuracy(tol) and optimum.is_feasible_to_round_off and optimum.reported.errors.gap <= tol
    if not (optimum.error <= tol or is_rounding or _shares_optimum_of_zero(problem, optimum, tol)):
        return _shortfall(optimum, tol)
    objection = convexity.objection(problem, optimum.point)
    if not objection and optimum.accuracy(tol) and safeguards.needs_second_opinion(optimum):
        other = auxiliary_run(problem, Settings())
        objection = safeguards.contradiction(optimum, other.optima, other.certificate, tol)
    return objection and f"its errors are small, but {objection}"


def _shares_optimum_of_zero(problem: Problem, optimum: Optimum, tol: float) -> bool:
    """An objective of 0 has no digits to check. If a point that passes attains 0, the normwise errors decide."""
    if not (optimum.checked.may_be_zero and max(optimum.reported.normwise_error, optimum.scaled.normwise_error) <= tol):
        return False
    found = auxiliary_run(problem, Settings()).optima.passing
    return found is not None and found.checked.may_be_zero


def _shortfall(optimum: Optimum, tol: float) -> str:
    if doubt := optimum.doubt_of_objective(tol):
        return f"its errors are small, but {doubt}"
    hidden = ": the units of the data hide it from the normwise errors" * (max(optimum.reported.errors) <= tol)
    return f"its error of {optimum.error:.1e} is over the tolerance {tol:g}{hidden}"


@np.errstate(all="ignore")
def certificate_from(problem: Problem, solution: Solution, tol: float) -> Rays:
    """A ray that is within the tolerance holds if it can be refined to one that is feasible to round-off."""
    if solution.status == Status.PRIMAL_INFEASIBLE:
        solution = replace(solution, x=None, X=None)
    elif solution.status == Status.DUAL_INFEASIBLE:
        solution = replace(solution, y=None, Y=None)
    given = problem.source.point_of(solution, tau=0.0)
    rays = Rays(problem, without_round_off(problem), tol)
    claims = [claim for claim in CLAIMS if RayCheck(problem, ray_of(given, claim)).error <= tol]
    for data in dict.fromkeys([rays.cleaned, problem]):
        for claim in claims:
            if not rays.certificate:
                scaled = Presolved(data, in_full=False)
                rays.offer(scaled, ray_of(scaled.forward(given), claim), kkt_system)
    return rays
