"""Linear rows that are multiples of one another. As columns: twins, and free variables split in two."""

import numpy as np

from socpcli.base.types import Indices, Mask, Point, Vector, spread, where
from socpcli.presolve.reduction import Reduction, probe
from socpcli.problem.problem import Problem, principal

ALIKE = 1e-14  # A few roundings: what typing or rescaling one number twice can leave.


def merge_repeated_rows(problem: Problem) -> Reduction | None:
    """Multiples of one row bound one quantity t. Keep its tightest bounds, as an equality if they meet.

    Bounds that contradict each other are left for the method, which turns them into a certificate.
    """
    if not (found := _lookalikes(problem)):
        return None
    members, groups = found
    slopes = problem.A.data[problem.A.indptr[members]]
    bounds = -problem.b[members] / slopes
    is_equality = problem.rows.is_zero[members]
    low, lower = _tightest(np.where(is_equality | (slopes > 0), bounds, -np.inf), groups)
    high, upper = _tightest(np.where(is_equality | (slopes < 0), -bounds, -np.inf), groups)
    width = -high - low
    meet = abs(width) <= ALIKE * np.minimum(abs(low), abs(high))
    positions = np.arange(members.size)
    is_lower = (positions == lower[groups]) & np.isfinite(low)[groups]
    is_upper = (positions == upper[groups]) & np.isfinite(high)[groups]
    dropped = np.where(meet[groups], ~is_lower, (width > 0)[groups] & ~is_lower & ~is_upper)
    if not np.count_nonzero(dropped):
        return None
    settled = _verified(problem, members, groups, slopes, np.bincount(groups, dropped) > 0)
    if not settled.any():
        return None
    joined = meet & settled
    return MergedRows(problem, members[dropped & settled[groups]], members[lower[joined]], members[upper[joined]])


class MergedRows(Reduction):
    """Each row in `lower` becomes an equality, and stands for its partner in `upper` too."""

    def __init__(self, original: Problem, dropped: Indices, lower: Indices, upper: Indices) -> None:
        A = original.A
        self.size = original.b.size
        self.kept = np.delete(np.arange(self.size), dropped)
        self.lower = lower
        self.upper = upper
        self.slopes = A.data[A.indptr[lower]]
        self.ratios = self.slopes / A.data[A.indptr[upper]]
        rows = original.rows.renamed(lower, "L=")[self.kept]
        self.problem = original.changed(
            A=A.take(self.kept), b=original.b[self.kept], rows=rows, D=principal(original.D, self.kept)
        )

    def postsolve(self, point: Point) -> Point:
        y = spread(point.y, self.kept, self.size)
        pushes_down = y[self.lower] * self.slopes < 0
        moved = np.where(pushes_down, y[self.lower], 0)
        y[self.lower] -= moved
        y[self.upper] += moved * self.ratios
        return point._replace(y=y)

    def forward(self, point: Point) -> Point:
        y = point.y.copy()
        y[self.lower] += np.where(self.lower != self.upper, y[self.upper] / self.ratios, 0)
        return point._replace(y=y[self.kept])


def _lookalikes(problem: Problem) -> tuple[Indices, Indices] | None:
    """The linear rows that seem to be multiples of another, and the group of each, in order of groups."""
    A = problem.A
    linear = where(problem.without_soft((problem.rows.is_zero | problem.rows.is_nonnegative) & (A.lengths > 0)))
    if linear.size < 2:
        return None
    signatures = (A @ probe(A.shape[1]))[linear] / A.data[A.indptr[linear]]
    order = signatures.argsort()
    signatures = signatures[order]
    repeats = signatures[1:] - signatures[:-1] <= 100 * ALIKE * abs(signatures[1:])
    if not np.count_nonzero(repeats):
        return None
    follows = np.concatenate(((False,), repeats))
    grouped = follows | np.concatenate((repeats, (False,)))
    return linear[order[grouped]], (~follows[grouped]).cumsum() - 1


def _tightest(bounds: Vector, groups: Indices) -> tuple[Vector, Indices]:
    """The largest bound in each group, and its position."""
    best = np.maximum.reduceat(bounds, groups.searchsorted(np.arange(groups[-1] + 1)))
    positions = np.empty(best.size, int)
    winners = where(bounds == best[groups])
    positions[groups[winners]] = winners
    return best, positions


def _verified(problem: Problem, members: Indices, groups: Indices, slopes: Vector, asked: Mask) -> Mask:
    """Those of the groups asked about whose rows are multiples of one another, entry by entry."""
    chosen = asked[groups]
    groups = groups[chosen]
    rows = problem.A.take(members[chosen]).scaled(1 / slopes[chosen], np.ones(problem.c.size))
    leaders = groups.searchsorted(groups)
    asked[groups[rows.lengths != rows.lengths[leaders]]] = False
    row_of = np.arange(groups.size).repeat(rows.lengths)
    partners = np.minimum(np.arange(rows.nnz) + (rows.indptr[leaders] - rows.indptr[:-1])[row_of], rows.nnz - 1)
    differs = (rows.indices != rows.indices[partners]) | (abs(rows.data - rows.data[partners]) > ALIKE * abs(rows.data))
    asked[groups[row_of[differs]]] = False
    return asked
