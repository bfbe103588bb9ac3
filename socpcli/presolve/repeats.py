"""Linear rows that are multiples of one another. As columns: twins, and free variables split in two."""

import numpy as np

from socpcli.cones import NONNEGATIVE, ZERO, Indices
from socpcli.formats.model import Vector
from socpcli.presolve.step import Step, probe, spread
from socpcli.problem import Point, Problem, scaled_matrix

ALIKE = 1e-14  # A few roundings: what typing or rescaling one number twice can leave.


def merge_repeated_rows(problem: Problem) -> Step | None:
    """Multiples of one row bound one quantity t. Keep its tightest bounds, as an equality if they meet.

    Bounds that contradict each other are left for the method, which turns them into a certificate.
    """
    A, kinds = problem.A, problem.rows.kinds
    members, groups = _lookalikes(problem)
    if not members.size:
        return None
    slopes = A.data[A.indptr[members]]
    bounds, is_equality = -problem.b[members] / slopes, kinds[members] == ZERO
    low, lower = _tightest(np.where(is_equality | (slopes > 0), bounds, -np.inf), groups)
    high, upper = _tightest(np.where(is_equality | (slopes < 0), -bounds, -np.inf), groups)
    width = -high - low
    meet = abs(width) <= ALIKE * np.minimum(abs(low), abs(high))
    positions = np.arange(members.size)
    is_lower = (positions == lower[groups]) & np.isfinite(low)[groups]
    is_upper = (positions == upper[groups]) & np.isfinite(high)[groups]
    dropped = np.where(meet[groups], ~is_lower, (width > 0)[groups] & ~is_lower & ~is_upper)
    settled = _verified(problem, members, groups, slopes, np.bincount(groups, dropped) > 0)
    if not settled.any():
        return None

    kept = np.ones(kinds.size, bool)
    kept[members[dropped & settled[groups]]] = False
    lower, upper = lower[meet & settled], upper[meet & settled]
    lower_rows, upper_rows, ratios = members[lower], members[upper], slopes[lower] / slopes[upper]
    rows = problem.rows.with_kinds(lower_rows, ZERO)[kept]

    def undo(point: Point) -> Point:
        y = spread(point.y, kept, kept.size)
        pushes_down = y[lower_rows] * slopes[lower] < 0
        moved = np.where(pushes_down, y[lower_rows], 0)
        y[lower_rows] -= moved
        y[upper_rows] += moved * ratios
        return point._replace(y=y)

    def carry(point: Point) -> Point:
        y = point.y.copy()
        y[lower_rows] += np.where(lower_rows != upper_rows, y[upper_rows] / ratios, 0)
        return point._replace(y=y[kept])

    return Step(problem.changed(A=A[kept], b=problem.b[kept], rows=rows), undo, carry)


def _lookalikes(problem: Problem) -> tuple[Indices, Indices]:
    """The linear rows that seem to be multiples of another, and the group of each, in order of groups."""
    A, kinds = problem.A, problem.rows.kinds
    linear = np.flatnonzero(((kinds == ZERO) | (kinds == NONNEGATIVE)) & (np.diff(A.indptr) > 0))
    if linear.size < 2:
        return linear[:0], linear[:0]
    signatures = (A @ probe(A.shape[1]))[linear] / A.data[A.indptr[linear]]
    order = np.argsort(signatures)
    repeats = np.diff(signatures[order]) <= 100 * ALIKE * abs(signatures[order[1:]])
    follows = np.append(False, repeats)
    grouped = follows | np.append(repeats, False)
    return linear[order[grouped]], np.cumsum(~follows[grouped]) - 1


def _tightest(bounds: Vector, groups: Indices) -> tuple[Vector, Indices]:
    """The largest bound in each group, and its position."""
    best = np.maximum.reduceat(bounds, np.flatnonzero(np.diff(groups, prepend=-1)))
    positions = np.empty(best.size, int)
    winners = np.flatnonzero(bounds == best[groups])
    positions[groups[winners]] = winners
    return best, positions


def _verified(problem: Problem, members: Indices, groups: Indices, slopes: Vector, asked: np.ndarray) -> np.ndarray:
    """Those of the groups asked about whose rows are multiples of one another, entry by entry."""
    if not asked.any():
        return asked
    chosen = asked[groups]
    groups = groups[chosen]
    rows = scaled_matrix(problem.A[members[chosen]], 1 / slopes[chosen], np.ones(problem.c.size))
    excess = (abs(rows - rows[np.searchsorted(groups, groups)]) - ALIKE * abs(rows)).tocoo()
    asked[groups[excess.row[excess.data > 0]]] = False
    return asked
