"""The adaptive LP-Newton method of Okuno and Tanaka, for: minimise c'x with A x + b = 0 and x in K.

gamma is a lower bound on the optimum. Each iteration projects (b, gamma) onto the image of a polyhedral cone
around K. The supporting hyperplane there gives a feasible dual point, whose objective is the next gamma,
and the nearest point shows where the polyhedron needs cuts.
"""

import functools
import math
from collections.abc import Generator

import numpy as np

from socpcli.base.settings import Settings
from socpcli.base.vectors import norm
from socpcli.formats.model import Vector
from socpcli.methods.alpn.approximation import Approximation
from socpcli.methods.alpn.projection import Projector
from socpcli.presolve.forms import equality_form
from socpcli.presolve.step import Step
from socpcli.problem import Point, Problem
from socpcli.problem.accuracy import measure
from socpcli.solver.result import Progress, Start

FLAT = 1e-4  # Dividing by a smaller steepness would magnify the projection's error past use.
SHARE, ROUGHEST, FINEST = 1e-2, 1e-6, 1e-10  # A projection's tolerance is this share of the last gain, within limits.
SETTLING = 0.25  # A relative gain of gamma from which Newton's method has a chance.
PATIENCE = 8  # Iterations in which neither gamma nor the error improves.
PAPERS_PATIENCE = 400  # Without lifting, the violation can wander for hundreds of iterations.


def iterate(problem: Problem, settings: Settings, start: Start | None = None) -> Generator[Progress, None, str]:
    view = Step.nothing(problem).then(equality_form)
    form, paper, tol = view.problem, settings.textbook, settings.tol or 0.0
    P = Approximation(form.variables, lifted=not paper)
    if start:
        P.inherit(start.state, view.carry(start.point).x)
    projector = Projector(form, P, settings)
    # The first gamma is a guess. If it proves reachable, rays are projected (tau = 0) until one improves
    # without end or a hyperplane gives a true bound.
    gamma, is_bound, tau = -(1 + norm(form.c)) * (1 + norm(form.b)), False, 1.0
    y, tolerance, least, idle = np.zeros(form.b.size), ROUGHEST, math.inf, 0
    iteration = 0
    while True:
        iteration += 1
        found = yield from projector.project(gamma, tau, FINEST if paper else tolerance, Progress(iteration - 1))
        x, gain = found.point[: form.c.size], 0.0
        if found.steepness > FLAT:
            y = found.normal / found.steepness
            bound = _lower_bound(form, x, y)
            gain = max(bound - gamma, 0) / (1 + abs(gamma)) if is_bound else math.inf
            gamma, is_bound = max(gamma, bound) if is_bound else bound, True
            projector.weigh(y)
        else:
            yield Progress(iteration - 1, functools.partial(view.undo, Point(x, found.normal, 0.0)), ray_error=0.0)

        accuracy = measure(form, Point(x, y))
        residual, violation = norm(form.A @ x + form.b), max(-math.sqrt(2) * form.variables.margin(x), 0.0)
        figures = {"objective": accuracy.objective, "residual": residual, "violation": violation, "cuts": len(P)}
        yield Progress(
            iteration,
            functools.partial(view.undo, Point(x, y)),
            {"gamma": form.objective(gamma) if is_bound else form.objective(-math.inf), **figures},
            accuracy.worst,
            cuts=len(P),
            worth_polishing=is_bound and gain < SETTLING,
            meets_rule=paper and is_bound and max(residual, violation) <= tol,
            state=P,
        )
        least, idle = (accuracy.worst, 0) if accuracy.worst < 0.9 * least else (least, idle + (gain < tol))
        if idle > (PAPERS_PATIENCE if paper or not is_bound else PATIENCE):
            return f"neither the bound nor the error improved in {idle} projections"
        projector.refine(found, 0.0 if paper else 1e-3 * tol)
        gamma, tau = (gamma, 1.0) if is_bound else (-1.0, 0.0)
        tolerance = min(max(SHARE * min(gain, accuracy.worst), FINEST), ROUGHEST)


def _lower_bound(form: Problem, x: Vector, y: Vector) -> float:
    """The dual objective, less what the error of the projection could have added to it."""
    outside = form.variables.dual.violation(form.c - form.A.T @ y)
    return -float(form.b @ y) - float(abs(outside) @ abs(x))
