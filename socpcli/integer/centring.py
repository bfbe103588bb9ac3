"""Objectives whose terms cancel, as those of (x - 1e6)^2 do when it is multiplied out.

Integer points that differ by 1 then differ by less than the terms' rounding. Counted from a point near the optimum,
the variables are small and nothing cancels. The data for that are worked out with one rounding each.
"""

import itertools
import math

import numpy as np

from socpcli.base.matrix import Matrix
from socpcli.base.types import Vector
from socpcli.integer.box import Box
from socpcli.integer.mixed import Mixed
from socpcli.linalg.products import exact_products
from socpcli.problem import Problem


def centred(mixed: Mixed, centre: Vector) -> Mixed:
    """The problem in the variables x - centre. The centre's integer variables are integers."""
    problem, integers, box = mixed
    shifted = problem.changed(
        c=_exact_sums(problem.P, centre, problem.c) if problem.P else problem.c,
        b=_exact_sums(problem.A, centre, problem.b),
        offset=exact_objective(problem, centre),
    )
    return Mixed(shifted, integers, Box(box.lower - centre[integers], box.upper - centre[integers]))


def exact_objective(problem: Problem, x: Vector) -> float:
    parts = list(exact_products(problem.c, x))
    if P := problem.P:
        for part in exact_products(P.data / 2, x[P.indices]):
            parts += exact_products(part, x.repeat(P.lengths))
    return math.fsum([problem.offset, *(problem.unit * np.concatenate(parts)).tolist()])


def _exact_sums(A: Matrix, x: Vector, b: Vector) -> Vector:
    """A x + b."""
    terms = np.column_stack(exact_products(A.data, x[A.indices])).ravel().tolist()
    rows = itertools.pairwise((2 * A.indptr).tolist())
    return np.array([math.fsum([constant, *terms[start:stop]]) for constant, (start, stop) in zip(b.tolist(), rows)])
