"""What the square of a single integer allows: between two neighbouring whole numbers it may follow its secant."""

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.types import Indices, Point, Vector, marked, spread
from socpcli.cones import Cones
from socpcli.cones.norms import squares
from socpcli.presolve import Reduction
from socpcli.problem import Problem

LEAST_FRACTION = 1e-3  # The least distance from a whole number at which rounding a cone pays.


def add_secants(problem: Problem, integers: Indices, near: Vector) -> Reduction | None:
    """For each cone w^2 <= 2 a p in which w = s (x - r) for an integer x.

    If a is constant, 2 a p lies above the secant of w^2 at the whole numbers around x's value in `near`. Otherwise the
    cone holds for the secant of |w| around r too: the conic rounding of Atamturk and Narayanan.
    """
    A = problem.A
    b = problem.b
    a = squares(problem.rows)
    a = a[A.lengths[a + 2] == 1]
    a = a[marked(integers, problem.c.size)[A.indices[A.indptr[a + 2]]]]
    columns = A.indices[A.indptr[a + 2]]
    s = A.data[A.indptr[a + 2]]
    r = -b[a + 2] / s
    rows = sparse.hstack([A.scipy(), b[:, None]], format="csr")

    def affine(slopes: Vector, constants: Vector) -> sparse.csr_array:
        places = np.column_stack([columns, np.full(a.size, problem.c.size)]).ravel()
        values = np.column_stack([slopes, constants]).ravel()
        return sparse.csr_array((values, places, 2 * np.arange(a.size + 1)), (a.size, rows.shape[1]))

    k = np.floor(spread(near, integers, problem.c.size)[columns])
    slopes = s**2 * (2 * (k - r) + 1)
    is_linear = (A.lengths[a] == 0) & (b[a] > 0)
    secants = affine(slopes, (s * (k - r)) ** 2 - slopes * k)
    linear = (sparse.diags_array(2 * b[a]) @ rows[a + 1] - secants)[is_linear]

    part = r % 1
    is_rounded = ~is_linear & (np.minimum(part, 1 - part) > LEAST_FRACTION)
    rounded = sparse.vstack(
        [rows[a], rows[a + 1], affine(s * (1 - 2 * part), s * (part - (1 - 2 * part) * np.floor(r)))]
    )
    entries = a[is_rounded, None] + np.arange(3)
    in_turn = np.arange(3 * a.size).reshape(3, -1).T[is_rounded]
    added = sparse.vstack([linear, rounded.tocsr()[in_turn.ravel()]], format="csr")
    cones = Cones.nonnegative(linear.shape[0]) + problem.rows[entries.ravel()]
    return AddedRows(problem, added, cones) if cones.size else None


class AddedRows(Reduction):
    """The last column of `added` has their constants."""

    def __init__(self, original: Problem, added: sparse.csr_array, cones: Cones) -> None:
        self.count = cones.size
        self.problem = original.changed(
            A=Matrix.from_scipy(sparse.vstack([original.A.scipy(), added[:, :-1]], format="csr")),
            b=np.append(original.b, added[:, [-1]].toarray()),
            rows=original.rows + cones,
        )

    def postsolve(self, point: Point) -> Point:
        return point._replace(y=point.y[: -self.count])

    def forward(self, point: Point) -> Point:
        return point._replace(y=np.append(point.y, np.zeros(self.count)))
