"""Starting points of the embedding."""

import math

import numpy as np

from socpcli.base.types import Point, Vector
from socpcli.base.vectors import dot, norm, plus
from socpcli.kkt import KKTSystem, Regularisation
from socpcli.methods.ipm.embedding import Iterate
from socpcli.problem import Problem
from socpcli.problem.slacks import slacks

LEAST_SHIFT = 0.01  # Keeps a solution of the equations that happens to lie on the boundary off it.
LEAST_MU = 1e-12  # For a start that may be the answer already.
WARMTH = 0.01  # mu over the mean residual of an earlier answer; measured on meshes and chains moved by 1e-4.


def _from_sides(problem: Problem, primal: Vector, dual: Vector, kappa: float) -> Iterate:
    """`primal` is (x, r) and `dual` is (s, y)."""
    n = problem.c.size
    u = np.concatenate((primal[:n], dual[n:]))
    v = np.concatenate((dual[:n], primal[n:]))
    v[problem.cones.is_free] = 0
    return Iterate(u, v, 1.0, kappa)


def central_start(problem: Problem) -> Iterate:
    """Dahl and Andersen's (2022). The scaling of a cone that is not symmetric is good only near the central path."""
    centre = problem.cones.centre()
    return _from_sides(problem, centre, centre, 1.0)


def sedumi_start(problem: Problem) -> Iterate:
    """Cai and Freund's (22): the centre of the cones, scaled by the sizes of b and c."""
    centre = problem.cones.centre()
    of_b = 1 + problem.largest_b
    of_c = 1 + problem.largest_c
    return _from_sides(problem, of_b * centre, of_c * centre, of_b * of_c)


def least_squares_start(problem: Problem, kkt: KKTSystem, regularisation: Regularisation) -> Iterate:
    """Mehrotra's start: the shortest solutions of the equations, moved inside the cones and balanced."""
    cones = problem.cones
    centre = cones.centre()
    W = cones.scaling(centre, centre)
    assert W is not None
    kkt.factor(W, regularisation)

    if problem.P and not cones.degree:  # The equations are all there is to it.
        return Iterate(kkt.solve(-problem.constants), np.zeros(cones.size), 1.0, LEAST_MU)

    def shortest(slacks: slice) -> Vector:
        rhs = np.zeros(cones.size)
        rhs[slacks] = -problem.constants[slacks]
        side = W.apply(kkt.solve(W.apply(rhs, transpose=True)))
        side[slacks] *= -kkt.in_cone[slacks]
        return plus(side, max(-1.5 * cones.margin(side), 0) + LEAST_SHIFT, centre)

    primal = shortest(slice(problem.c.size, None))
    dual = shortest(slice(problem.c.size))
    if not cones.degree:
        return _from_sides(problem, primal, dual, 1.0)
    overlap = dot(primal, dual) / 2
    primal, dual = plus(primal, overlap / dot(dual, centre), centre), plus(dual, overlap / dot(primal, centre), centre)
    return _from_sides(problem, primal, dual, dot(primal, dual) / cones.degree)


def recentred_start(problem: Problem, point: Point) -> Iterate:
    """The central point next to an earlier answer, as far up the path as that answer is from being one here."""
    cones = problem.cones
    u = point.stacked()
    z = u - slacks(problem, point)
    miss = norm(cones.project(z) - u) / math.sqrt(cones.degree + 1)
    mu = max(WARMTH * miss, LEAST_MU)
    return Iterate(*cones.central_pair(z, mu), 1.0, mu)
