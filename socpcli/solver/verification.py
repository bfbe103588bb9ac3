"""Judge anyone's answer, by the measures that judge our own."""

import functools
from dataclasses import replace

from socpcli.base.settings import Settings
from socpcli.formats.solutions import Solution
from socpcli.methods.polish import sharpened
from socpcli.presolve import Step, drop_residue
from socpcli.problem import Point, Problem
from socpcli.problem.accuracy import measure
from socpcli.problem.certificates import CLAIMS, certificate_error, ray_of
from socpcli.problem.settling import ROUNDING
from socpcli.solver import driver
from socpcli.solver.preparation import Setup, prepare
from socpcli.solver.result import Status
from socpcli.solver.verdict import ALLOWANCE, SCALED_SLACK, Judge


def judge_solution(problem: Problem, solution: Solution, tol: float) -> Judge:
    """Judge it as an optimum and as a certificate, or as the one that it claims to be."""
    cleaned = Step.nothing(problem).then(drop_residue).problem
    judge = Judge(problem, cleaned, tol)
    for data in dict.fromkeys([cleaned, problem]):
        setup = prepare(problem, data, presolve=False)
        if solution.status not in CLAIMS:
            _offer_point(judge, setup, problem.source.from_file(solution.x, solution.y))
        if solution.status != Status.OPTIMAL and not judge.verdict():
            x = None if solution.status == Status.PRIMAL_INFEASIBLE else solution.x
            y = None if solution.status == Status.DUAL_INFEASIBLE else solution.y
            _offer_ray(judge, setup, problem.source.from_file(x, y, tau=0.0))
        if judge.verdict():
            break
    best = judge.optimum
    if best and not judge.verdict() and best.error <= tol and best.objective.may_be_zero and _has_optimum_zero(problem):
        judge.optimum = replace(best, objective=replace(best.objective, uncertainty=0.0))
    return judge


def _offer_point(judge: Judge, setup: Setup, point: Point) -> None:
    """The rounding of a large solution is no fault of its finder's, so it has the allowance of a stalled solve."""
    natural_point = setup.natural.carry(point)
    offered = judge.assess(setup.natural.problem, natural_point, point)
    if offered.error > judge.tol:
        beyond_rounding = max(
            *measure(judge.problem, point, ROUNDING).errors,
            measure(setup.natural.problem, natural_point, ROUNDING).worst / SCALED_SLACK,
        )
        offered = replace(offered, error=min(offered.error, max(beyond_rounding, offered.error / ALLOWANCE)))
    judge.offer(offered)


def _offer_ray(judge: Judge, setup: Setup, ray: Point) -> None:
    """A ray that is within the tolerance holds if it can be refined to an exact one."""
    sharpen = functools.partial(sharpened, setup.scaled.problem, setup.kkt)
    for claim in CLAIMS:
        if certificate_error(judge.problem, ray_of(ray, claim)) <= judge.tol:
            judge.offer_ray(setup.scaled, ray_of(setup.scaled.carry(ray), claim), sharpen)


def _has_optimum_zero(problem: Problem) -> bool:
    """No point short of rounding can tell 0 from a tiny optimum, so this takes a solve."""
    best = driver.best_optimum(problem, Settings())
    return best is not None and (best.objective.is_nearly_zero() or best.objective.value == 0)
