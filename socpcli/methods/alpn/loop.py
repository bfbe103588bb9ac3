"""The main loop of the adaptive LP-Newton method."""

import functools
import math

import numpy as np

from socpcli.base.events import Candidate, Checkpoint, Event, Events, Iteration, Ray, Tick
from socpcli.base.types import Point, Vector
from socpcli.base.vectors import dot, largest, norm
from socpcli.check import PointCheck
from socpcli.methods.alpn.approximation import Approximation
from socpcli.methods.alpn.projection import Projection, Projector
from socpcli.methods.task import Task
from socpcli.presolve import Chain
from socpcli.presolve.forms import conic_form, equality_form
from socpcli.problem import Problem

FLAT = 1e-4  # Dividing by a smaller steepness would magnify the projection's error past use.
STEEP = 0.8  # Once the equations are weighed, less means that y has grown 200-fold: there may be no feasible point.
SHARE, ROUGHEST, FINEST = 1e-2, 1e-2, 1e-14  # A projection's tolerance is this share of the last error, within limits.
FINE = 1e-10  # For the paper's projections, and for those that may give a certificate.
SETTLING = 0.25  # A relative gain of gamma below which x is believed, however large.
MODEST = 1e4  # For an entry of x, in natural units.
PATIENCE = 8  # Iterations in which neither gamma nor the error improves.
RAY_PATIENCE = 50  # The same before there is a bound, when the error says little.
PAPERS_PATIENCE = 400  # Without lifting, the violation can wander for hundreds of iterations.


def iterate(task: Task) -> Events:
    """Minimise c'x with A x + b = 0 and x in K, after Okuno and Tanaka.

    For a polyhedral cone P around K and a lower bound gamma on the optimum, each iteration

        projects (-b, gamma) onto {(A x, c'x) : x in P},
        reads a feasible dual point y off the supporting hyperplane there, and raises gamma to -b'y,
        and adds to P a cut for each cone that the nearest x violates.
    """
    view = Chain(task.problem).then(conic_form, equality_form)
    P = Approximation(view.problem.variables, lifted=not task.settings.textbook)
    if task.start:
        P.inherit(task.state, view.forward(task.start).x)
    yield Checkpoint(P)
    projector = Projector(view.problem, P, task.settings)
    bound = Bound(view.problem)
    progress = Progress(view, task)
    while True:
        nearest = yield from projector.project(bound.gamma, bound.tau, progress.tolerance, progress.iteration)
        if nearest.steepness > FLAT and (bound.is_proved or not nearest.is_target):
            bound.rise(nearest)
            projector.weigh(bound.y)
        else:
            bound.stay()
            yield Ray(progress.iteration, functools.partial(view.postsolve, Point(nearest.x, nearest.normal, 0.0)))
        yield from progress.report(nearest.x, bound, len(P))
        if progress.has_stalled(bound):
            return f"neither the bound nor the error improved in {progress.idle} projections"
        if task.settings.textbook:
            P.cut_off(nearest.point)
        else:
            P.refine(nearest.point)


class Bound:
    """gamma, and the dual point that proves it.

    The first gamma is a guess. If it proves reachable, rays are projected (tau = 0) until one improves
    without end or a hyperplane gives a true bound.
    """

    def __init__(self, form: Problem) -> None:
        self.form = form
        self.gamma = -(1 + norm(form.c)) * (1 + norm(form.b))
        self.tau = 1.0
        self.y: Vector = np.zeros(form.b.size)
        self.is_proved = False
        self.gain = 0.0
        self.is_running_away = False

    def rise(self, nearest: Projection) -> None:
        """To the dual objective, less what the error of the projection could have added to it."""
        form = self.form
        self.y = nearest.normal / nearest.steepness
        outside = form.variables.dual.violation(form.c - form.A.transposed_product(self.y))
        value = -dot(form.b, self.y) - dot(abs(outside), abs(nearest.x))
        self.gain = max(value - self.gamma, 0) / (1 + abs(self.gamma)) if self.is_proved else math.inf
        self.gamma = max(self.gamma, value) if self.is_proved else value
        self.is_running_away = self.is_proved and nearest.steepness < STEEP
        self.tau = 1.0
        self.is_proved = True

    def stay(self) -> None:
        self.gain = 0.0
        if not self.is_proved:
            self.gamma = -1.0
            self.tau = 0.0


class Progress:
    """Reports each iteration, and says how accurate the next projection must be."""

    def __init__(self, view: Chain, task: Task) -> None:
        self.view = view
        self.is_papers = task.settings.textbook
        self.tol = task.settings.tol or 0.0
        self.iteration = 0
        self.polished_at = 0
        self.idle = 0
        self.least_error = math.inf
        self.tolerance = FINE if self.is_papers else ROUGHEST

    def report(self, x: Vector, bound: Bound, cuts: int) -> list[Event]:
        form = self.view.problem
        point = Point(x, bound.y)
        check = PointCheck(form, point)
        residual = norm(form.A @ x + form.b)
        violation = max(-math.sqrt(2) * form.variables.margin(x), 0.0)
        self.iteration += 1
        self.idle += bound.gain < self.tol
        if check.normwise_error < 0.9 * self.least_error:
            self.least_error = check.normwise_error
            self.idle = 0
        if not self.is_papers:
            most = self.tolerance if bound.gain else self.tolerance / 10  # A rough projection may be what holds gamma.
            wanted = FINE if bound.is_running_away else SHARE * check.normwise_error
            self.tolerance = max(min(wanted, most), FINEST)
        gamma = form.objective(bound.gamma if bound.is_proved else -math.inf)
        return [
            Iteration(self.iteration, check.objective, bound=gamma, residual=residual, violation=violation, cuts=cuts),
            Candidate(
                self.iteration,
                functools.partial(self.view.postsolve, point),
                check.normwise_error,
                is_worth_polishing=self._is_worth_polishing(x, bound),
                meets_rule=self.is_papers and bound.is_proved and max(residual, violation) <= self.tol,
            ),
            Tick(self.iteration),
        ]

    def _is_worth_polishing(self, x: Vector, bound: Bound) -> bool:
        """At doubling intervals, so that failures cost little. A large x may only show that P is still too wide."""
        is_plausible = bound.is_proved and not bound.is_running_away and (bound.gain < SETTLING or largest(x) < MODEST)
        if is_due := is_plausible and self.iteration >= 2 * self.polished_at:
            self.polished_at = self.iteration
        return is_due

    def has_stalled(self, bound: Bound) -> bool:
        return self.idle > (PAPERS_PATIENCE if self.is_papers else PATIENCE if bound.is_proved else RAY_PATIENCE)
