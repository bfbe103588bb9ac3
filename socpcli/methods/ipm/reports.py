"""The events of the interior-point method."""

from socpcli.base.events import Candidate, Checkpoint, Event, Iteration, Ray, Tick
from socpcli.base.settings import Settings
from socpcli.base.types import Vector
from socpcli.base.vectors import largest
from socpcli.methods.ipm.embedding import Position
from socpcli.methods.ipm.newton import NewtonSystem
from socpcli.problem import Problem

ABSORBED = 100  # Slacks that are well inside their cones absorb much of a residual, so estimates divide it by this.
MATRIX_GAP = 8  # Nearly what the judge allows an estimate, so a gap above the tolerance is not judged.
RAY_ERROR = 1e-4  # Times tau / kappa. It errs on the low side, as the judge refines a ray that is near.


def report(position: Position, settings: Settings) -> list[Event]:
    problem = position.problem
    number = position.iteration
    point = position.point
    primal, dual, _ = position.errors
    gap = wider_gap(position)
    meets_rule = settings.textbook and sedumi_error(position) <= (settings.tol or 0)
    objectives = problem.objective(position.primal), problem.objective(position.dual)
    events: list[Event] = [Iteration(number, *objectives, position.errors, position.step_length)]
    if settings.textbook:
        events.append(Checkpoint(point))
    error = max(primal / ABSORBED, dual / ABSORBED, gap)
    if problem.cones.has_matrices:  # They absorb little, and judging them takes their eigenvalues.
        error = max(primal, dual, MATRIX_GAP * gap)
    events.append(Candidate(number, position.answer, error, False, meets_rule))
    if point.kappa > point.tau:
        events.append(Ray(number, position.answer, RAY_ERROR * point.tau / point.kappa))
    return [*events, Tick(number)]


def report_feasible_point(position: Position, newton: NewtonSystem, settings: Settings) -> list[Event]:
    """Once the gap is closed it is feasibility that lags, and a point that mends it is the better answer."""
    primal, dual, _ = position.errors
    gap = wider_gap(position)
    error = max(gap, max(primal, dual) / ABSORBED**2)
    if settings.textbook or not error <= (settings.tol or 0):
        return []
    point = position.problem.split(newton.feasible_point() / position.point.tau)
    return [Candidate(position.iteration, lambda: point, error)]


def wider_gap(position: Position) -> float:
    """The relative gap, in natural units or in the user's. The point is not worth judging until both are small."""
    problem = position.problem
    size = abs(position.primal) + abs(position.dual) + 2 * abs(problem.offset / problem.unit)
    return max(position.errors.gap, abs(position.primal - position.dual) / (1 / abs(problem.unit) + size))


def sedumi_error(position: Position) -> float:
    """The left side of SeDuMi's stopping rule, Cai and Freund's (7)."""
    infeasibility = sedumi_infeasibility(position.problem, position.residual / position.point.tau)
    size = max(abs(position.primal), abs(position.dual), 1e-3)
    return infeasibility + max(position.primal - position.dual, 0) / size


def sedumi_infeasibility(problem: Problem, residual: Vector) -> float:
    of_dual, of_primal, _ = problem.split(residual)
    return 2 * (largest(of_primal) / (1 + problem.largest_b) + largest(of_dual) / (1 + problem.largest_c))
