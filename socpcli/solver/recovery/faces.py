"""Faces that no single row exposes. An auxiliary problem finds their exposing vector."""

import math
import time
from functools import partial

import numpy as np
from scipy import sparse

from socpcli.base.events import Checkpoint
from socpcli.base.matrix import Matrix
from socpcli.base.settings import Settings
from socpcli.base.types import Point, Vector
from socpcli.base.vectors import dot, largest
from socpcli.check.tolerances import ROUND_OFF
from socpcli.cones import Cones
from socpcli.kkt import kkt_system
from socpcli.methods import Task, ipm
from socpcli.methods.ipm.embedding import Iterate
from socpcli.methods.polish import Equation, newton_steps
from socpcli.presolve import Chain, Presolved, Reduction, has_curved_faces, on_columns
from socpcli.presolve.dependent import separate_equalities
from socpcli.presolve.faces import OnFace
from socpcli.problem import Problem
from socpcli.problem.slacks import slacks, terms

NEAR = 1e-9  # The complementarity at which Newton's method takes over.
EXACT = 1e-13  # The residual that it must reach, or the face would be another problem's.
ACCURACY = 1e-10  # Of the vector then, whose entries began near 1.


def on_hidden_face(scaled: Chain, time_left: float | None, is_in_doubt: bool) -> Chain | None:
    """The chain continued to the face that the primal problem lies on, or else the dual; None if both have interiors.

    Where a point `is_in_doubt`, the interior may only be very thin, so the exposing vector must hold to round-off.
    """
    accuracy = ROUND_OFF if is_in_doubt else ACCURACY
    if scaled.problem.cones.is_linear.all():
        return None
    deadline = math.inf if time_left is None else time.perf_counter() + time_left

    def restrict(problem: Problem, is_dual: bool = False) -> Reduction | None:
        face = _on_exposed_face(problem, deadline, accuracy, is_dual)
        if not (face and has_curved_faces(face)):
            return None
        return Chain(problem).followed_by(face).then(partial(separate_equalities, dependent=ACCURACY))

    for finder in (restrict, on_columns(partial(restrict, is_dual=True))):
        if (on_face := scaled.then(finder)) is not scaled:
            return on_face.then(Presolved)
    return None


def _on_exposed_face(problem: Problem, deadline: float, accuracy: float, is_dual: bool) -> OnFace | None:
    """The dual of "A x + b tau lies in the cones, with tau >= 0" asks for an exposing vector, and an interior-point
    method finds the one that exposes most (de Klerk, Roos and Terlaky, 1997)."""
    homogeneous = Problem(
        np.zeros(problem.c.size + 1),
        Matrix.from_scipy(sparse.hstack([problem.A.scipy(), problem.b[:, None]], format="csr")),
        0 * problem.b,
        problem.variables + Cones.nonnegative(1),
        problem.rows,
    )
    if not (point := _most_complementary(homogeneous, deadline)):
        return None
    y = _without_noise(problem.rows, point.y)
    s = _without_noise(problem.variables, -problem.A.transposed_product(y))
    ray = Point(np.zeros(homogeneous.c.size), y, 0.0)
    cones = (problem.variables + Cones.free(1)).dual  # With b'y = 0.
    image, sizes = (part(homogeneous, ray)[: cones.size] for part in (slacks, terms))
    if largest(cones.backward_errors(cones.violation(image), sizes)) > accuracy:
        return None
    if not (y[~problem.rows.is_linear].any() or s[~problem.variables.is_linear].any()):
        return None
    # The optimum on the primal face is the primal optimum, gap or no gap. That on the dual face may not be.
    return OnFace(problem, Matrix.from_scipy(y[None]), Matrix.from_scipy(s[None]), ACCURACY, not is_dual)


def _without_noise(cones: Cones, z: Vector) -> Vector:
    return z * ((cones.block_maxima(abs(z)) > ACCURACY) & (abs(z) > 10 * EXACT) & ~cones.is_free)


def _most_complementary(problem: Problem, deadline: float) -> Point | None:
    kkt = kkt_system(problem)
    point = None
    for event in ipm.iterate(Task(problem, Settings(textbook=True), shared_kkt=lambda _: kkt)):
        if isinstance(event, Checkpoint) and isinstance(iterate := event.state, Iterate):
            point = problem.split(iterate.u / iterate.tau)
            if dot(iterate.u, iterate.v) <= NEAR * iterate.tau**2 or time.perf_counter() > deadline:
                break
    assert point is not None
    equation = Equation(problem, kkt)
    for _ in newton_steps(equation, point, persist=False):
        if time.perf_counter() > deadline:
            return None
    return equation.best if equation.least_error <= EXACT else None
