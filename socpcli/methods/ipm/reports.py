"""The events of the interior-point method."""

import functools

from socpcli.base.events import Candidate, Checkpoint, Event, Iteration, Ray, Tick
from socpcli.base.settings import Settings
from socpcli.base.types import Vector
from socpcli.base.vectors import dot, largest
from socpcli.check.optimality import objective_scale
from socpcli.methods.ipm.embedding import Position
from socpcli.methods.ipm.newton import NewtonSystem
from socpcli.problem import Problem

ABSORBED = 100  # Slacks that are well inside their cones absorb much of a residual, so estimates divide it by this.
MENDED = 1e4  # The projection onto the equations divides a residual by at least this.
NARROW = 1e-3  # A normwise gap.
EARLY = 100  # Times that gap. An objective of 0 has no digits, and only the check of a point can show that it is 0.
RAY_ERROR = 1e-5  # Times tau / kappa. It errs on the low side, since a ray that is near is refined.


def report(position: Position, newton: NewtonSystem | None, settings: Settings) -> list[Event]:
    """`newton` is the system of the step that led here."""
    problem = position.problem
    number = position.iteration
    point = position.point
    tol = settings.tol or 0.0
    objectives = problem.objective(position.primal), problem.objective(position.dual)
    events: list[Event] = [Iteration(number, *objectives, position.errors, position.step_length)]
    if settings.textbook:
        events.append(Checkpoint(point))
    residual = max(position.errors.primal, position.errors.dual)
    gap = max(position.errors.gap, min(objective_gap(position), NARROW))
    # Matrices absorb little, and checking them takes their eigenvalues.
    error = max(gap, residual if problem.cones.has_matrices else residual / ABSORBED)
    events.append(Candidate(number, position.answer, error, False, settings.textbook and sedumi_error(position) <= tol))
    # Once the gap is closed it is feasibility that lags, and a point that mends it is the better answer.
    gap = min(gap, EARLY * position.errors.gap)
    if newton and not settings.textbook and (error := max(gap, residual / MENDED)) <= tol:
        events.append(Candidate(number, functools.partial(newton.feasible_point, position), error, is_projected=True))
    if point.kappa > point.tau:
        events.append(Ray(number, position.answer, RAY_ERROR * point.tau / point.kappa))
    return [*events, Tick(number)]


def objective_gap(position: Position) -> float:
    """The gap beside the user's objective, as the check will measure it; or the normwise gap, while that is wide."""
    problem = position.problem
    if not position.errors.gap <= NARROW:
        return position.errors.gap
    u, _, tau, _ = position.point
    terms = abs(problem.unit) * (dot(abs(problem.constants), abs(u)) + problem.curvature(u) / tau) / tau
    scale = objective_scale(problem.objective(position.primal), terms + abs(problem.offset))
    return abs(problem.unit * (position.primal - position.dual)) / scale if scale and problem.has_objective else 0.0


def sedumi_error(position: Position) -> float:
    """The left side of SeDuMi's stopping rule, Cai and Freund's (7)."""
    infeasibility = sedumi_infeasibility(position.problem, position.residual / position.point.tau)
    size = max(abs(position.primal), abs(position.dual), 1e-3)
    return infeasibility + max(position.primal - position.dual, 0) / size


def sedumi_infeasibility(problem: Problem, residual: Vector) -> float:
    of_dual, of_primal, _ = problem.split(residual)
    return 2 * (largest(of_primal) / (1 + problem.largest_b) + largest(of_dual) / (1 + problem.largest_c))
