"""The main loop of the interior-point method."""

import math

from socpcli.base.events import Events
from socpcli.base.settings import Settings
from socpcli.kkt import KKTSystem
from socpcli.methods.ipm.embedding import Iterate, Position
from socpcli.methods.ipm.newton import NewtonSystem
from socpcli.methods.ipm.reports import report
from socpcli.methods.ipm.safeguards import Safeguards, regularisations_for
from socpcli.methods.ipm.start import central_start, least_squares_start, recentred_start, sedumi_start
from socpcli.methods.ipm.steps import gondzio_correctors, mehrotra_centring, mehrotra_corrector, take_step
from socpcli.methods.task import Task
from socpcli.problem import Problem

RETREATS, RETREAT = 3, 0.8  # The step to a large matrix's boundary is an estimate, which may be too long.


def iterate(task: Task) -> Events:
    kkt = task.kkt()
    if task.start:
        point = recentred_start(task.problem, task.start)
    elif task.settings.textbook:
        point = sedumi_start(task.problem)
    elif not task.problem.cones.is_symmetric:
        point = central_start(task.problem)
    else:
        point = least_squares_start(task.problem, kkt, regularisations_for(task.problem)[0])
    return follow_path(task.problem, kkt, point, task.settings)


def follow_path(problem: Problem, kkt: KKTSystem, point: Iterate, settings: Settings) -> Events:
    """Follow the central path of the self-dual embedding by predictor-corrector steps, as mu falls to 0:

        v = Q u + q tau,    kappa = -q'u - x'Px / tau,    u o v = mu e,    tau kappa = mu.

    The embedding is that of Cai and Freund (2006, section 2.2), with P as Goulart and Chen (2024) take it. The steps
    are Mehrotra's (1992), and the scaling is Nesterov and Todd's (1997), or in nonsymmetric cones Dahl and Andersen's
    (2022). `embedding.py` defines the letters, and `newton.py` solves the linearised equations.
    """
    safeguards = Safeguards(problem)
    position = Position(problem, point)
    previous = point
    newton = None
    while True:
        yield from report(position, newton, settings)
        if cause := safeguards.stall(position):
            return cause
        W = problem.cones.scaling(position.point.u, position.point.v)
        for _ in range(RETREATS if problem.cones.has_matrices and not W else 0):
            position = position.retreated(previous, RETREAT)
            if W := problem.cones.scaling(position.point.u, position.point.v):
                break
        if not W:
            return "rounding put the iterate on the boundary of a cone"
        newton = NewtonSystem(kkt, position, W)
        for regularisation in safeguards.regularisations():
            newton.factor(regularisation)
            predictor = newton.predictor()
            centring = mehrotra_centring(newton, predictor)
            direction = mehrotra_corrector(newton, predictor, centring)
            direction = gondzio_correctors(newton, direction, centring, 0 if settings.textbook else kkt.recentrings)
            safeguards.note(take_step(newton, direction, centring))
        step = safeguards.best_step(newton.mu)
        if step.excess == math.inf:
            return "the Newton system could not be solved"
        previous = position.point
        position = Position(problem, step.end, position.iteration + 1, step.length)
