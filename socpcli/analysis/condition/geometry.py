"""Cai and Freund's section 5: the measure S, and the iterations that it predicts for the textbook method."""

import math

import numpy as np
from scipy import sparse

from socpcli.analysis.deadline import NO_DEADLINE, Deadline
from socpcli.base.events import Checkpoint, Event
from socpcli.base.settings import Settings
from socpcli.cones import Cones
from socpcli.methods import METHODS
from socpcli.methods.ipm.embedding import Iterate
from socpcli.methods.ipm.reports import sedumi_infeasibility
from socpcli.presolve import bare
from socpcli.problem import Problem
from socpcli.problem.slacks import slacks

EPSILON = 1e-6  # Of 1 + |the optimum|. The paper does not give its own; R hardly depends on it when it is small.
KEYS = ("R_eps", "S", "beta", "iterations", "predicted_iterations")


def geometry(problem: Problem, deadline: Deadline = NO_DEADLINE) -> dict[str, float | None]:
    iterates: list[Iterate] = []

    def keep_ends(event: Event) -> None:
        if isinstance(event, Checkpoint) and isinstance(event.state, Iterate):
            iterates[1:] = [event.state]

    result = deadline.solve(problem, Settings(textbook=True), keep_ends)
    if result.objective is None or not result.iterations:
        return dict.fromkeys(KEYS, None) | {"iterations": result.iterations}
    plain = bare(problem).problem
    first, last = iterates
    shrinkage = _gap(last) / _gap(first)  # theta falls in step with the gap.
    optimum = (result.objective - plain.offset) / plain.unit
    R = _largest_near_optimum(plain, optimum, deadline) + _largest_near_optimum(plain.dual, -optimum, deadline)

    surplus = float(plain.constants @ first.u) + first.kappa - last.kappa / shrinkage
    residuals = sedumi_infeasibility(plain, slacks(plain, plain.split(first.u)) - first.v)
    S = (R + first.kappa) / _gap(first) * (residuals + max(surplus, 0) / max(abs(optimum), 1e-3 * last.tau))
    beta = shrinkage ** (1 / result.iterations)
    predicted = (math.log(S) - math.log(METHODS["ipm"].textbook_tol)) / abs(math.log(beta)) if S > 0 else None
    return dict(zip(KEYS, (R, float(S), beta, result.iterations, predicted)))


def _gap(at: Iterate) -> float:
    return float(at.u @ at.v) + at.tau * at.kappa


def _largest_near_optimum(problem: Problem, optimum: float, deadline: Deadline) -> float:
    """The paper's (24): the largest norm of x and r, weighted by the starting point, among near-optimal points."""
    of_x = problem.variables.centre()
    of_r = problem.rows.centre()
    widest = Problem.from_arrays(
        of_x + problem.A.transposed_product(of_r),
        sparse.vstack([problem.A.scipy(), sparse.csr_array(-problem.c[None])]),
        np.append(problem.b, optimum + EPSILON * (1 + abs(optimum))),
        problem.variables.to_list(),
        (problem.rows + Cones.nonnegative(1)).to_list(),
        maximise=True,
        offset=float(of_r @ problem.b),
    )
    result = deadline.solve(widest, Settings(tol=1e-6))
    return math.inf if result.objective is None else (1 + problem.largest_c) * result.objective
