"""Judge anyone's answer, by the measures that judge our own."""

import functools
from dataclasses import replace

import numpy as np

from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Point
from socpcli.formats.solutions import Solution
from socpcli.kkt import kkt_system
from socpcli.methods.polish import sharpened
from socpcli.presolve import Presolved, without_residue
from socpcli.problem import Problem
from socpcli.problem.accuracy import measure
from socpcli.problem.certificates import CLAIMS, certificate_error, ray_of
from socpcli.problem.settling import ROUNDING
from socpcli.solver.solver import Solver, optimum_of
from socpcli.solver.verdict import ALLOWANCE, SCALED_SLACK, Judge, Optimum


@np.errstate(all="ignore")
def judge_solution(problem: Problem, solution: Solution, tol: float) -> Judge:
    """Judge it as an optimum and as a certificate, or as the one that it claims to be."""
    judge = Judge(problem, without_residue(problem), tol, optimum_of)
    for data in dict.fromkeys([judge.cleaned, problem]):
        natural = Presolved(data, in_full=False)
        if solution.status not in CLAIMS:
            _offer_point(judge, natural, problem.source.point_of(solution))
            judge.review(data)
        if solution.status != Status.OPTIMAL and not judge.verdict():
            _offer_ray(judge, natural, problem.source.point_of(_claimed_side(solution), tau=0.0))
        if judge.verdict():
            return judge
    best = judge.optimum
    if best and best.error <= tol and best.objective.may_be_zero and _has_optimum_zero(problem):
        best.objective = replace(best.objective, uncertainty=0.0)
    return judge


def _claimed_side(solution: Solution) -> Solution:
    if solution.status == Status.PRIMAL_INFEASIBLE:
        return replace(solution, x=None, X=None)
    return replace(solution, y=None, Y=None) if solution.status == Status.DUAL_INFEASIBLE else solution


def _offer_point(judge: Judge, natural: Presolved, point: Point) -> None:
    """The rounding of a large solution is no fault of its finder's, so it has the allowance of a stalled solve."""
    offered = Optimum(judge.problem, point, natural.problem, natural.forward(point), judge.tol)
    if offered.error > judge.tol:
        beyond_rounding = max(
            *measure(judge.problem, point, ROUNDING).errors,
            measure(natural.problem, offered.natural_point, ROUNDING).worst / SCALED_SLACK,
        )
        offered.error = min(offered.error, max(beyond_rounding, offered.error / ALLOWANCE))
        offered.accuracy = offered.accuracy._replace(worst=offered.error)
    judge.offer(offered)


def _offer_ray(judge: Judge, natural: Presolved, ray: Point) -> None:
    """A ray that is within the tolerance holds if it can be refined to an exact one."""
    scaled = natural.problem
    for claim in CLAIMS:
        if certificate_error(judge.problem, ray_of(ray, claim)) <= judge.tol:
            sharpen = functools.partial(sharpened, scaled, kkt_system(scaled))
            judge.offer_ray(natural, ray_of(natural.forward(ray), claim), sharpen)


def _has_optimum_zero(problem: Problem) -> bool:
    """No point short of rounding can tell 0 from a tiny optimum, so this takes a solve."""
    solver = Solver(problem, Settings())
    status = solver.solve().status
    if status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    best = solver.judge.optimum if solver.judge and status == Status.OPTIMAL else None
    return best is not None and (best.objective.is_nearly_zero() or best.objective.value == 0)
