"""Natural units in which the integers stay whole."""

import numpy as np

from socpcli.base.types import Indices, Point, Vector, marked, where
from socpcli.base.vectors import largest
from socpcli.integer.mixed import smallest_entries
from socpcli.presolve.reduction import DroppedRows, Reduction
from socpcli.presolve.scaling import Rescaling, Units, choose_units
from socpcli.problem import Problem
from socpcli.problem.slacks import slacks

ENLARGED = 16  # The largest constant. Most values are far below it, and the tolerances are absolute.
SPREAD = 1e3  # A row of integers alone has no entry below its inverse, so that a big M does not set its unit.


class Shift(Reduction):
    """The variables are counted from `origin`."""

    def __init__(self, original: Problem, origin: Vector) -> None:
        self.origin = origin
        c, b, _ = original.split(slacks(original, Point(origin, 0 * original.b)))
        self.problem = original.changed(c=c, b=b, offset=original.objective_at(origin))

    def postsolve(self, point: Point) -> Point:
        return point._replace(x=point.x + point.tau * self.origin)

    def forward(self, point: Point) -> Point:
        return point._replace(x=point.x - point.tau * self.origin)


def rescale_around(problem: Problem, integers: Indices) -> Rescaling:
    """The units are those of the continuous part, to which an integer's entry is a constant.

    That counts as a bound that may be far away, so that a big M sets no unit.
    """
    m, n = problem.A.shape
    is_whole = marked(integers, n)
    of_integers = abs(problem.A.scipy()) @ is_whole
    is_forcing = of_integers < -problem.b
    continuous = problem.changed(
        c=problem.c[~is_whole],
        A=problem.A.take(np.arange(m), where(~is_whole)),
        b=np.where(is_forcing, problem.b, of_integers + abs(problem.b)),
        variables=problem.variables[~is_whole],
    )
    is_pure = problem.rows.is_linear & (continuous.A.lengths == 0)
    units = choose_units(DroppedRows(continuous, is_pure).problem)
    columns = np.ones(n)
    columns[~is_whole] = units.columns / (ENLARGED * units.of_b)
    rows = np.ones(m)
    rows[~is_pure] = units.rows * (ENLARGED * units.of_b)
    sizes = continuous.A.largest_entries(np.append(columns[~is_whole], np.ones(m)))[continuous.c.size :]
    rows[problem.rows.is_linear] = _inverse(np.where(is_pure, _typical_entries(problem), sizes))[problem.rows.is_linear]
    return Rescaling(problem, Units(columns, rows, 1.0, float(_inverse(largest(columns * problem.c)))))


def _typical_entries(problem: Problem) -> Vector:
    """Each row's geometric mean, or less."""
    A = problem.A
    logs = A.with_values(np.log2(abs(A.data))) @ np.ones(problem.c.size)
    return np.minimum(np.exp2(logs / np.maximum(A.lengths, 1)), SPREAD * smallest_entries(problem))


def _inverse(sizes: Vector | float) -> Vector:
    """As a power of two, which scales without rounding."""
    return np.exp2(-np.rint(np.log2(np.where(np.greater(sizes, 0), sizes, 1))))
