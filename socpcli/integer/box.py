"""The ranges of the integer variables."""

from typing import NamedTuple

import numpy as np

from socpcli.base.types import Mask, Vector, marked, where
from socpcli.problem import Problem


class Box(NamedTuple):
    lower: Vector
    upper: Vector

    @property
    def is_fixed(self) -> Mask:
        return self.lower == self.upper

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.lower).all() and np.isfinite(self.upper).all())

    def nearest(self, values: Vector) -> Vector:
        """The whole point of the box that is nearest to these values."""
        return np.rint(values).clip(self.lower, self.upper) + 0.0

    def split(self, j: int, below: float) -> tuple["Box", "Box"]:
        """The parts where integer j is at most `below`, and where it is more."""
        lower = self.lower.copy()
        upper = self.upper.copy()
        upper[j] = below
        lower[j] = below + 1
        return Box(self.lower, upper), Box(lower, self.upper)


def stated_bounds(problem: Problem, columns: Mask, slack: Vector | float = 0.0) -> tuple[Box, Mask]:
    """The bounds that linear rows with one entry, in these columns, state up to their slack; and those rows."""
    A = problem.A
    rows = where((A.lengths == 1) & problem.rows.is_linear)
    rows = rows[columns[A.indices[A.indptr[rows]]] & (A.data[A.indptr[rows]] != 0)]
    owners = A.indices[A.indptr[rows]]
    slopes = A.data[A.indptr[rows]]
    ends = -problem.b[rows] / slopes
    margins = np.broadcast_to(slack, problem.b.shape)[rows] / abs(slopes)
    is_equality = problem.rows.is_zero[rows]
    box = Box(np.full(columns.size, -np.inf), np.full(columns.size, np.inf))
    np.maximum.at(box.lower, owners, np.where(is_equality | (slopes > 0), ends - margins, -np.inf))
    np.minimum.at(box.upper, owners, np.where(is_equality | (slopes < 0), ends + margins, np.inf))
    return box, marked(rows, problem.b.size)
