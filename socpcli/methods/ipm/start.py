"""Starting points of the embedding."""

import numpy as np

from socpcli.base.vectors import norm
from socpcli.cones import FREE, ScaledPoint
from socpcli.formats.model import Vector
from socpcli.kkt.system import KKTSystem, Regularisation
from socpcli.methods.ipm.embedding import Iterate
from socpcli.problem import Point, Problem
from socpcli.problem.accuracy import slacks

LEAST_SHIFT = 0.01  # Keeps a solution of the equations that happens to lie on the boundary off it.
WARMTH = 0.01  # mu over the mean residual of an earlier answer; measured on meshes and chains moved by 1e-4.


def _from_sides(problem: Problem, primal: Vector, dual: Vector, kappa: float) -> Iterate:
    """`primal` is (x, r) and `dual` is (s, y)."""
    n = problem.c.size
    u, v = np.append(primal[:n], dual[n:]), np.append(dual[:n], primal[n:])
    return Iterate(u, v * (problem.cones.kinds != FREE), 1.0, kappa)


def sedumi_start(problem: Problem) -> Iterate:
    """Cai and Freund's (22): the centre of the cones, scaled by the sizes of b and c."""
    centre, of_b, of_c = problem.cones.centre(), 1 + problem.largest_b, 1 + problem.largest_c
    return _from_sides(problem, of_b * centre, of_c * centre, of_b * of_c)


def least_squares_start(problem: Problem, kkt: KKTSystem, regularisation: Regularisation) -> Iterate:
    """Mehrotra's start: the shortest solutions of the equations, moved inside the cones and balanced."""
    cones, n = problem.cones, problem.c.size
    centre = cones.centre()
    identity = ScaledPoint.of(cones, centre, centre)
    assert identity is not None
    kkt.factor(identity.W, regularisation)

    def shortest(constants: Vector, slacks: slice) -> Vector:
        side = identity.W.apply(kkt.solve(identity.W.apply(-constants, transpose=True)))
        side[slacks] *= -kkt.in_cone[slacks]
        return side + (max(-1.5 * cones.margin(side), 0) + LEAST_SHIFT) * centre

    primal = shortest(np.append(0 * problem.c, problem.b), slice(n, None))
    dual = shortest(np.append(problem.c, 0 * problem.b), slice(n))
    if not cones.degree:
        return _from_sides(problem, primal, dual, 1.0)
    overlap = primal @ dual / 2
    primal, dual = primal + overlap / (dual @ centre) * centre, dual + overlap / (primal @ centre) * centre
    return _from_sides(problem, primal, dual, float(primal @ dual) / cones.degree)


def recentred_start(problem: Problem, point: Point) -> Iterate:
    """The central point next to an earlier answer, as far up the path as that answer is from being one here."""
    cones, u = problem.cones, np.concatenate(point[:2])
    z = u - slacks(problem, point)
    miss = norm(cones.project(z) - u) / np.sqrt(cones.degree + 1)
    mu = max(WARMTH * miss, 1e-12)
    return Iterate(*cones.central_pair(z, mu), 1.0, mu)
