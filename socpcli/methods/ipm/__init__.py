"""The homogeneous self-dual interior-point method, with Mehrotra's predictor and corrector."""

import functools
import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from socpcli.base.settings import Settings
from socpcli.base.vectors import largest, norm, plus
from socpcli.cones import ScaledPoint
from socpcli.formats.model import Vector
from socpcli.kkt.system import KKTSystem
from socpcli.methods.ipm.embedding import Iterate, NewtonSystem
from socpcli.methods.ipm.start import least_squares_start, recentred_start, sedumi_start
from socpcli.methods.ipm.steps import REGULARISATIONS, TOLERATED_EXCESS, Stepper
from socpcli.problem import Point, Problem
from socpcli.solver.preparation import Setup
from socpcli.solver.result import Progress, Start

PATIENCE = 8  # Iterations that may pass without a tenth of progress.
CORRECTORS = 2  # One or three take the same time on the DIMACS and CBLIB files.
INEXACT_STEPS = 3  # That no regularisation could mend. By then rounding has the upper hand.
NEGLIGIBLE_RESIDUAL = 0.01  # Times mu. Below this, a residual need not be kept from growing.


def needs(problem: Problem, setup: Setup) -> dict[str, KKTSystem]:
    """The polish uses the same KKT system, and so does the next problem of a sequence."""
    return {"kkt": setup.kkt} if setup.given is setup.scaled else {}


def iterate(
    problem: Problem, settings: Settings, start: Start | None = None, kkt: KKTSystem | None = None
) -> Generator[Progress, None, str]:
    kkt = kkt or KKTSystem(problem.A, problem.cones)
    if start:
        at = recentred_start(problem, start.point)
    else:
        at = sedumi_start(problem) if settings.textbook else least_squares_start(problem, kkt, REGULARISATIONS[0])
    return follow_path(problem, kkt, at, settings)


def follow_path(problem: Problem, kkt: KKTSystem, at: Iterate, settings: Settings) -> Generator[Progress, None, str]:
    """Follow the central path of the embedding until no step brings progress."""
    q, tol = np.concatenate([problem.c, problem.b]), settings.tol or 0.0
    stepper = Stepper(correctors=0 if settings.textbook else CORRECTORS)
    length, least_mu, idle, inexact = 0.0, math.inf, 0, 0
    iteration = -1
    while True:
        iteration += 1
        residual = kkt.add_product(at.u, plus(-at.v, at.tau, q))
        progress = describe(problem, at, residual, iteration, length)
        yield (
            replace(progress, meets_rule=sedumi_error(problem, at, residual) <= tol) if settings.textbook else progress
        )
        if idle > PATIENCE:
            return f"the gap did not fall in {PATIENCE} iterations"
        if inexact >= INEXACT_STEPS:
            return "the Newton system became too ill-conditioned to solve"
        if (scaled := ScaledPoint.of(problem.cones, at.u, at.v)) is None:
            return "rounding put the iterate on the boundary of a cone"
        newton = NewtonSystem(kkt, q, at, residual, scaled)
        stride = stepper.step(newton, max(norm(residual), NEGLIGIBLE_RESIDUAL * newton.mu, 1e-16 * norm(at.u)))
        hope = max(float(progress.figures["gap"]), progress.error / 100)
        if hope <= tol and not settings.textbook:  # The gap is closed, so it is feasibility that lags.
            x, y, _ = problem.split(newton.feasible_point() / at.tau)
            yield Progress(iteration, functools.partial(Point, x, y), error=hope)
        if stride.excess == math.inf:
            return "the Newton system could not be solved"
        if newton.mu < 1e-30:
            return "the method reached the end of its path"
        least_mu, idle = (newton.mu, 0) if newton.mu < 0.9 * least_mu else (least_mu, idle + 1)
        inexact += stride.excess > TOLERATED_EXCESS
        at, length = stride.end, stride.length


def describe(problem: Problem, at: Iterate, residual: Vector, iteration: int, step: float) -> Progress:
    x, y, tau = problem.split(at.u, at.tau)
    dual_residual, primal_residual, _ = problem.split(residual)
    primal, dual = float(problem.c @ x) / tau, -float(problem.b @ y) / tau
    errors = {
        "primal": norm(primal_residual) / tau / (1 + problem.largest_b),
        "dual": norm(dual_residual) / tau / (1 + problem.largest_c),
        "gap": abs(primal - dual) / (1 + abs(primal) + abs(dual)),
    }
    figures = {
        "objective": problem.objective(primal),
        "dual objective": problem.objective(dual),
        **errors,
        "step": step,
    }
    return Progress(
        iteration,
        lambda: Point(x / tau, y / tau),
        figures,
        # Slacks that are well inside their cones absorb much of a residual, so estimates err on the low side.
        error=max(errors["primal"] / 100, errors["dual"] / 100, errors["gap"]),
        ray_error=1e-4 * tau / at.kappa,
        state=at,
    )


def sedumi_error(problem: Problem, at: Iterate, residual: Vector) -> float:
    """The left side of SeDuMi's stopping rule, Cai and Freund's (7)."""
    x, y, tau = problem.split(at.u, at.tau)
    dual_residual, primal_residual, _ = problem.split(residual / tau)
    primal, dual = float(problem.c @ x), -float(problem.b @ y)
    infeasibility = largest(primal_residual) / (1 + problem.largest_b)
    infeasibility += largest(dual_residual) / (1 + problem.largest_c)
    return 2 * infeasibility + max(primal - dual, 0) / max(abs(primal), abs(dual), 1e-3 * tau)
