"""Newton's method on the optimality conditions: the last digits of any method's answer, and warm starts."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.types import Point
from socpcli.cones import Cones
from socpcli.kkt import KKTSystem, kkt_system
from socpcli.methods.polish.equation import CONVERGED, Equation
from socpcli.methods.polish.semismooth import semismooth_steps
from socpcli.methods.polish.smoothing import smoothing_steps
from socpcli.problem import Problem

__all__ = ["Equation", "finishing_steps", "newton_steps", "sharpened", "with_flat_rows"]

SLOW_STEPS = 2  # That may fail to halve the residual: the active set needs one or two to settle.
FINISHING_GAIN = 10  # A step that divides the residual by less is not worth another factorisation.
RAY_SHIFTS = (0.0, 1e-6, 1e-3)


def newton_steps(equation: Equation, start: Point, persist: bool, tol: float = 0.0) -> Iterator[Point | None]:
    """Pause after each step, with its point if that may meet `tol`. The equation keeps the best point.

    Without strict complementarity only the smoothing method gets far. It is tried if we `persist`.
    """
    yield from semismooth_steps(equation, start.stacked(), SLOW_STEPS if persist else 1)
    if persist and equation.least_error > 100 * CONVERGED:
        yield from smoothing_steps(equation, (equation.best or start).stacked(), tol)


def finishing_steps(equation: Equation, start: Point) -> Iterator[None]:
    """From a point that meets the tolerance, the few steps of quadratic convergence; or one, if there is none."""
    return semismooth_steps(equation, start.stacked(), 0, FINISHING_GAIN)


def sharpened(problem: Problem, kkt: KKTSystem, ray: Point) -> Iterator[Point]:
    """Ever more exact rays. With b = 0 and c = 0 the optimality conditions are those of a ray, but for its gain.

    A ray on an edge of the set of rays is degenerate. Started a little way inside the cones, the steps end on a face.
    """
    homogeneous = problem.changed(c=0 * problem.c, b=0 * problem.b)
    inward = np.repeat([ray.x.any(), ray.y.any()], [ray.x.size, ray.y.size]) * problem.cones.centre()
    for shift in RAY_SHIFTS:
        equation = Equation(homogeneous, kkt)
        for _ in newton_steps(equation, problem.split(ray.stacked() + shift * inward), persist=False):
            pass
        if equation.best:
            yield equation.best._replace(tau=0.0)
    if problem.P and ray.x.any():  # Those conditions give x'Px = 0, which holds P x to fewer digits.
        flat = with_flat_rows(problem, problem.P)
        for sharper in sharpened(flat, kkt_system(flat), ray._replace(y=np.zeros(flat.b.size))):
            yield sharper._replace(y=ray.y)


def with_flat_rows(problem: Problem, P: Matrix) -> Problem:
    """The linear problem that has the further rows P x = 0."""
    rows = P.scipy()[P.lengths > 0]
    count = rows.shape[0]
    return problem.changed(
        A=Matrix.from_scipy(sparse.vstack([problem.A.scipy(), sparse.diags_array(1 / abs(rows).sum(axis=1)) @ rows])),
        b=np.append(problem.b, np.zeros(count)),
        rows=problem.rows + Cones.zero(count),
        P=None,
    )
