"""One side's feasibility, made homogeneous: M z in K_rows with z = (x, t) in C = K_vars x R+ and M = [A b].

Its distance to infeasibility is the least |proj_C(M'y)| over unit y in K_rows*. So every such y is a
witness: with p = proj_C(M'y), the data M - y p' is on the edge of infeasibility, and it is |p| away.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.types import Vector
from socpcli.base.vectors import norm
from socpcli.cones import Cones
from socpcli.linalg.lanczos import largest_eigenpairs
from socpcli.problem import Problem

ROUNDING = 2e-15  # In M'y, beside the sizes of its terms.
THRESHOLDS = (0.0, 1e-10, 1e-7, 1e-4)  # Beside the largest entry of y. Without its noise, y is often exact.


@dataclass(frozen=True)
class Witness:
    y: Vector
    p: Vector
    noise: float  # What rounding may have taken from |p|.

    @property
    def distance(self) -> float:
        return norm(self.p) + self.noise

    @property
    def is_exact(self) -> bool:
        """The data is on the edge already, as far as double precision can tell."""
        return norm(self.p) <= 10 * self.noise  # The solves that found y rounded too.


class Feasibility:
    def __init__(self, problem: Problem) -> None:
        self.M = sparse.hstack([problem.A.scipy(), sparse.csr_array(problem.b[:, None])], format="csr")
        self.variables = problem.variables + Cones.nonnegative(1)
        self.rows = problem.rows
        self.binding = np.flatnonzero(~self.rows.is_free)
        self.magnitudes = abs(self.M).T

    def witness(self, y: Vector) -> Witness | None:
        """The nearest admissible y, checked on the data itself."""
        y = self.rows.dual.project(y)
        if not 0 < (length := norm(y)) < np.inf:
            return None
        y = y / length
        image = self.M.T @ y
        terms = self.magnitudes @ abs(y)
        # Where the image is well inside the polar cone, its rounding cannot reach the projection.
        exposed = self.variables.project(image + ROUNDING * terms * self._centre) != 0
        noise = ROUNDING * norm(terms[exposed | self.variables.is_free])
        return Witness(y, self.variables.project(image), noise)

    def cleaned(self, y: Vector) -> list[Witness | None]:
        sizes = abs(y / self.row_factors)
        return [self.witness(y * (sizes >= threshold * sizes.max())) for threshold in THRESHOLDS]

    @cached_property
    def norm(self) -> float:
        """|M|, its largest singular value."""
        if not (size := abs(self.M.data).max(initial=0)):
            return 0.0
        M = self.M / size  # Its square must not overflow.
        return size * largest_eigenpairs(lambda z: M.T @ (M @ z), np.ones(M.shape[1], bool), 1e-9)[0] ** 0.5

    @cached_property
    def _centre(self) -> Vector:
        return self.variables.centre()

    @cached_property
    def row_factors(self) -> Vector:
        """Scale the rows to about unit length. That leaves the feasible set, and so its centre, as it is."""
        squares = self.rows.block_sums(self.M.power(2) @ np.ones(self.M.shape[1])) / self.rows.block_sizes
        return np.exp2(-np.rint(np.log2(np.where(squares > 0, squares, 1)) / 2))[self.rows.block_of_entry]

    @cached_property
    def in_ball(self) -> Problem:
        """The feasible z with |z| <= 1: the scaled binding rows, then the cone (1, z). It has no objective."""
        moving = ~self.variables.is_zero
        M = (sparse.diags_array(self.row_factors) @ self.M)[self.binding][:, moving]
        m, n = M.shape
        A = Matrix.from_scipy(sparse.vstack([M, sparse.eye_array(n + 1, n, k=-1)]))
        rows = self.rows[self.binding] + Cones.from_list([("Q", n + 1)])
        return Problem(np.zeros(n), A, np.eye(1, m + n + 1, m)[0], self.variables[moving], rows)

    def to_ball(self, values: Vector) -> Vector:
        """A vector of the rows' space, in that of `in_ball`."""
        return np.append((self.row_factors * values)[self.binding], np.zeros(self.in_ball.c.size + 1))

    def from_ball(self, y: Vector) -> Vector:
        """The transpose of `to_ball`: multipliers of `in_ball` as those of the rows."""
        full = np.zeros(self.rows.size)
        full[self.binding] = y[: self.binding.size]
        return self.row_factors * full
