"""Hermitian matrix constraints, which modelling layers state as [R -I; I R] with each entry twice.

Such a matrix is semidefinite exactly when it is so after adding [E F; F -E], for some symmetric E and F (Wang, 2023).
With those every entry can have a variable of its own, and `dualisation.py` can find the smaller form.
"""

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Point, Vector
from socpcli.formats.indices import ranges
from socpcli.formats.matrices import coordinates, packed_place, packed_size
from socpcli.presolve.reduction import Reduction, probe, with_new_variables
from socpcli.problem import Problem

SMALLEST_SIDE = 8


def untie_twins(problem: Problem) -> Reduction | None:
    if not problem.rows.has_matrices:
        return None
    blocks = problem.rows.matrices
    is_even = (blocks.sides % 2 == 0) & (blocks.sides >= SMALLEST_SIDE)
    if not is_even.any():
        return None
    starts, halves = blocks.starts[is_even], blocks.sides[is_even] // 2
    signatures = problem.A @ probe(problem.c.size) + problem.b
    is_likely = signatures[starts] == signatures[starts + packed_place(halves, halves)]
    is_likely &= (
        signatures[starts + packed_place(0 * halves + 1, halves)]
        == -signatures[starts + packed_place(0 * halves, halves + 1)]
    )
    is_likely &= problem.A.lengths[starts + packed_place(0 * halves, halves + 1)] > 0
    if not is_likely.any():
        return None
    starts, halves = starts[is_likely], halves[is_likely]
    sizes = packed_size(halves)
    i, j = coordinates(ranges(0 * sizes, sizes))
    owners = np.tile(np.arange(sizes.size).repeat(sizes), 2)
    k = halves.repeat(sizes)
    first = starts[owners] + np.append(packed_place(i, j), packed_place(i, k + j))
    second = starts[owners] + np.append(packed_place(k + i, k + j), packed_place(j, k + i))
    signs = np.repeat([1.0, -1.0], i.size)
    rows = sparse.hstack([problem.A.scipy(), problem.b[:, None]], format="csr")
    differs = abs(rows[first] - sparse.diags_array(signs) @ rows[second]).sum(axis=1) > 0
    is_hard = problem.without_soft(np.ones(problem.b.size, bool))
    chosen = np.bincount(owners, differs | ~is_hard[first] | ~is_hard[second])[owners] == 0
    return UntiedTwins(problem, first[chosen], second[chosen], signs[chosen]) if chosen.any() else None


class UntiedTwins(Reduction):
    """Each second row is its sign times its first, g. The first becomes a new variable e, and the second 2 g - e."""

    def __init__(self, original: Problem, first: Indices, second: Indices, signs: Vector) -> None:
        m, n = original.A.shape
        count = first.size
        self.original = original
        self.first = first
        factors = np.ones(m)
        factors[second] = 2
        factors[first] = 0
        places = np.append(first, second), np.tile(np.arange(count), 2)
        names = sparse.csr_array((np.append(np.ones(count), -signs * (first != second)), places), (m, count))
        A = original.A.scaled(factors, np.ones(n)).scipy()
        self.problem = with_new_variables(original, A, names, b=factors * original.b)

    def postsolve(self, point: Point) -> Point:
        return point._replace(x=point.x[: self.original.c.size])

    def forward(self, point: Point) -> Point:
        values = self.original.A @ point.x + point.tau * self.original.b
        return point._replace(x=np.append(point.x, values[self.first]))
