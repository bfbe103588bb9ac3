"""Facial reduction (Borwein and Wolkowicz, 1981), for problems with no strictly feasible point.

An exposing vector is a y in the rows' dual cones, with s = -A'y in the variables' dual cones and b'y = 0. At a feasible
point y'(A x + b) and s'x are nonnegative and add up to 0, so both are 0: the point lies on the faces that y and s
expose. The problem is restricted to those. A multiple of y, which costs nothing, then takes the multipliers that were
found on the faces back into the dual cones.
"""

from collections.abc import Iterator

import numpy as np

from socpcli.base.matrix import Matrix
from socpcli.base.types import Indices, Mask, Point, Vector, cached, marked, spread, where
from socpcli.check.tolerances import ROUND_OFF
from socpcli.cones import Cones
from socpcli.cones.faces import exposed_face, least_multiples
from socpcli.presolve._search import one_sided_rows
from socpcli.presolve.linear_maps import sheared
from socpcli.presolve.reduction import Chain, OnColumns, Reduction
from socpcli.problem.problem import Problem, principal

# A multiple t of y that is too small leaves a violation near 1 / t, and one that is too large rounds the others' digits
# away. This, times the size of the multipliers, balances the two.
LARGEST_MULTIPLE = 5e7
SHIFTS = ROUND_OFF * 1e3 ** np.arange(4)  # Into the cones, for multipliers on the boundary or a little outside.


def reduce_to_face(problem: Problem) -> Reduction | None:
    """By the rows that expose a face alone, such as a forcing row, trace(Z X) = 0 for a semidefinite Z, or a cone
    whose head is 0. As columns: variables that cost nothing and only loosen their cones."""
    rows, signs = exposing_rows(problem)
    if not rows.size:
        return None
    count, m = rows.size, problem.b.size
    sizes = problem.A.largest_entries(np.ones(problem.cones.size))[problem.c.size + rows]
    y = Matrix(
        signs / np.where(sizes > 0, sizes, 1), rows.astype(np.int32), np.arange(count + 1, dtype=np.int32), (count, m)
    )
    return OnFace(problem, y, problem.A.take(rows).scaled(-y.data, np.ones(problem.c.size)), ROUND_OFF)


def exposing_rows(problem: Problem) -> tuple[Indices, Vector]:
    """The rows i for which the unit vector e_i, or its negative, is an exposing vector; and which of the two."""
    A, rows, variables = problem.A, problem.rows, problem.variables
    is_homogeneous = problem.without_soft(problem.b == 0)
    if not np.count_nonzero(is_homogeneous):
        return where(is_homogeneous), np.zeros(0)
    signs = -one_sided_rows(A, is_homogeneous, variables.signs, variables.is_linear)
    signs *= rows.is_zero | (signs == rows.signs)
    if A.has_row_of(0):
        signs += rows.signs * (is_homogeneous & (A.lengths == 0) & ~rows.is_linear)
    found = where(signs != 0)
    if found.size and not variables.is_linear.all():
        found = found[
            _lie_in(variables.dual, A.take(found).scaled(-signs[found], np.ones(A.shape[1])), variables.signs)
        ]
    return found, signs[found]


def _lie_in(cones: Cones, vectors: Matrix, signs: Vector) -> Mask:
    """Which rows lie in the cones, given that they have the right `signs` wherever those are not 0."""
    holds = vectors.with_values(abs(vectors.data)) @ (1.0 * (signs == 0)) == 0
    # In a symmetric cone the trace is at least the norm, which rules out most of the others at little cost.
    squares = vectors.with_values(vectors.data**2) @ np.ones(cones.size)
    traces = vectors @ (cones.centre() if cones.is_symmetric else np.sqrt(2) * signs)
    for row in where(~holds & (traces**2 >= (1 - ROUND_OFF) * squares)).tolist():
        vector = vectors.take(np.array([row])).toarray()[0]
        holds[row] = cones.backward_errors(cones.violation(vector), abs(vector)).max() <= ROUND_OFF
    return holds


class OnFace(Reduction):
    """The rows of `y` are exposing vectors, and those of `s` their -A'y. Both are known to the relative `accuracy`.

    The variables become the coordinates of their face. So do the rows, and equalities after them hold them on it.
    If it `may_approximate`, a large multiplier stands in for an infinite one.
    """

    def __init__(self, original: Problem, y: Matrix, s: Matrix, accuracy: float, may_approximate: bool = False) -> None:
        self.original = original
        self.y = y
        self.s = s
        self.accuracy = accuracy
        self.may_approximate = may_approximate
        self.exposing = np.concatenate([side.transposed_product(np.ones(y.shape[0])) for side in (s, y)])
        of_variables, of_rows, _ = original.split(self.exposing)
        variables = self.variables = exposed_face(original.variables, of_variables, accuracy)
        rows = self.rows = exposed_face(original.rows, of_rows, accuracy)
        self.order = np.append(rows.kept, rows.dropped)
        self.row_signs = np.append(rows.signs, np.ones(rows.dropped.size))
        aligned = sheared(original, variables.shear, rows.shear, accuracy)
        self.problem = original.changed(
            c=variables.signs * aligned.c[variables.kept],
            A=aligned.A.take(self.order, variables.kept).scaled(self.row_signs, variables.signs),
            b=self.row_signs * aligned.b[self.order],
            variables=variables.cones,
            rows=rows.cones + Cones.zero(rows.dropped.size),
            P=principal(aligned.P, variables.kept, variables.signs),
            D=principal(aligned.D, self.order, self.row_signs),
        )

    @property
    def is_smaller(self) -> bool:
        return bool(self.variables.dropped.size or self.rows.dropped.size)

    @cached
    def is_curved(self) -> bool:
        """Whether any of the faces is that of a cone that is not linear."""
        return not self.cones.is_linear[self.exposing != 0].all()

    @property
    def is_tangent(self) -> bool:
        """Whether any such face is more than the point 0."""
        is_kept = marked(np.append(self.variables.kept, self.original.c.size + self.rows.kept), self.cones.size)
        return bool((is_kept & self.is_exposed & ~self.cones.is_linear).any())

    def postsolve(self, point: Point) -> Point:
        variables, rows = self.variables, self.rows
        x = spread(variables.signs * point.x, variables.kept, self.original.c.size)
        y = spread(self.row_signs * point.y, self.order, self.order.size)
        if variables.shear is not None:
            x += variables.shear @ x
        if rows.shear is not None:
            y -= y @ rows.shear
        needed = self._multiples(np.append(self.original.reduced_costs(Point(x, y, point.tau)), y))
        of_variables, of_rows, _ = self.original.split(needed)
        multiples = np.maximum(_largest_in_each_row(self.s, of_variables), _largest_in_each_row(self.y, of_rows))
        return Point(x, y + self.y.transposed_product(multiples), point.tau)

    def _multiples(self, multipliers: Vector) -> Vector:
        """For each entry of (s, y), how much of the exposing vector it needs to be in its dual cone.

        Multipliers strictly inside the dual of a face need a finite multiple, even if it is too large to hold. Those on
        its boundary may need an infinite one, and there may then be a duality gap. They are left outside the cones,
        for the check to see.
        """
        cones = self.cones
        sizes = cones.block_maxima(abs(multipliers))
        inward = sizes * cones.centre()
        largest = LARGEST_MULTIPLE * sizes / np.where(self.is_exposed, cones.block_maxima(abs(self.exposing)), 1)
        needed = least_multiples(cones, multipliers - ROUND_OFF * inward, self.exposing, self.accuracy)
        for shift in SHIFTS:
            if not (is_open := needed == np.inf).any():
                break
            found = least_multiples(cones, multipliers + shift * inward, self.exposing * is_open, self.accuracy)
            if not self.may_approximate:
                found[(largest < found) & (found < np.inf)] = 0
            needed[is_open] = found[is_open]
        # Beside an exponential or a power, a huge multiplier is ordinary; and on one entry it rounds nothing away.
        is_capped = cones.is_symmetric | ~cones.throughout_block((self.exposing == 0) | (cones.dual.signs != 0))
        needed = np.where(is_capped & (needed < np.inf), np.minimum(needed, largest), needed)
        return np.where(needed < np.inf, needed, 0)

    @cached
    def is_exposed(self) -> Mask:
        """The entries of (s, y) whose cone is restricted."""
        return self.cones.block_maxima(abs(self.exposing)) > 0

    @cached
    def cones(self) -> Cones:
        """Those of (s, y)."""
        return (self.original.variables + self.original.rows).dual

    def forward(self, point: Point) -> Point:
        y = point.y if self.rows.shear is None else point.y + point.y @ self.rows.shear
        return Point(self.variables.signs * point.x[self.variables.kept], self.row_signs * y[self.order], point.tau)


def faces_of(reduction: Reduction) -> Iterator[OnFace]:
    """The steps of facial reduction in it."""
    if isinstance(reduction, Chain):
        for _, link in reduction.links:
            yield from faces_of(link)
    elif isinstance(reduction, OnColumns):
        yield from faces_of(reduction.of_dual)
    elif isinstance(reduction, OnFace):
        yield reduction


def has_curved_faces(reduction: Reduction) -> bool:
    """Whether some cone that is not linear was restricted to a face, where its multipliers may not be finite."""
    return any(face.is_curved for face in faces_of(reduction))


def _largest_in_each_row(pattern: Matrix, values: Vector) -> Vector:
    count, width = pattern.shape
    return pattern.with_values(np.ones(pattern.nnz)).largest_entries(np.append(values, np.ones(count)))[width:]
