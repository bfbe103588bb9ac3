"""A large, sparse matrix constraint as small ones on the cliques of a chordal graph. As columns: a matrix variable
of which few entries matter.

Such a matrix is semidefinite exactly when it is a sum of semidefinite ones on the cliques. Its multiplier need only be
semidefinite on each clique, and can then be completed (Vandenberghe and Andersen, 2015).
"""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from socpcli.base.types import Point, Vector, spread, where
from socpcli.cones.submatrices import principal_entries, simplest_cones
from socpcli.formats.indices import ranges
from socpcli.formats.matrices import coordinates, from_packed, packed_place, packed_size, to_packed
from socpcli.linalg.cliques import Clique, clique_tree
from socpcli.presolve.components import used_rows
from socpcli.presolve.reduction import Reduction, enlarged, with_new_variables
from socpcli.problem.problem import Problem, principal

SMALLEST_SIDE, DENSEST = 40, 0.25  # Of the matrices that are worth a look.
MOST_WORK = 0.4  # Of that for the whole. The cliques take more iterations, and must be put together again.

Trees = dict[int, list[Clique]]  # By the first row of the matrix.


def decompose_chordally(problem: Problem) -> Reduction | None:
    if not problem.rows.has_matrices:
        return None
    blocks = problem.rows.matrices
    is_used = used_rows(problem)
    trees: Trees = {}
    for start, side in zip(
        *(values[blocks.sides >= SMALLEST_SIDE].tolist() for values in (blocks.starts, blocks.sides))
    ):
        used = where(is_used[start : start + packed_size(side)])
        if used.size > DENSEST * packed_size(side) or (problem.D and problem.D.lengths[start + used].any()):
            continue
        rows = problem.A.take(start + used)
        i, j = coordinates(np.append(used, used.repeat(rows.lengths)))
        cliques, work = clique_tree(side, i, j, np.append(np.full(used.size, -1), rows.indices))
        if work <= MOST_WORK:
            trees[start] = cliques
    return Decomposition(problem, trees) if trees else None


class Decomposition(Reduction):
    """The cliques' entries follow the other rows. An entry's data goes to the clique that owns it. Each other `copy`
    of it is a new variable, which its parent's copy gives up."""

    def __init__(self, original: Problem, trees: Trees) -> None:
        m, n = original.A.shape
        self.original = original
        self.trees = trees
        starts: list[int] = []
        parents, overlaps, lists = [], [], []
        for start, tree in trees.items():
            parents += [clique.parent + len(starts) for clique in tree]
            starts += [start] * len(tree)
            overlaps += [clique.separator.size for clique in tree]
            lists += [np.append(clique.separator, clique.own) for clique in tree]
        self.sides = np.array([vertices.size for vertices in lists])
        self.vertices = np.concatenate(lists).astype(np.intp)
        self.starts = np.array(starts)
        sizes, shared = packed_size(self.sides), packed_size(np.array(overlaps))
        self.entries = principal_entries(self.starts, self.vertices, self.sides)
        self.copies = ranges(sizes.cumsum() - sizes, shared)
        self.owned = np.delete(np.arange(self.entries.size), self.copies)
        keys = np.arange(sizes.size).repeat(sizes) * m + self.entries
        by_key = keys.argsort()
        self.givers = by_key[keys[by_key].searchsorted(np.repeat(parents, shared) * m + self.entries[self.copies])]

        blocks = original.rows.matrices
        is_split = np.isin(blocks.starts, list(trees))
        self.kept = np.delete(np.arange(m), ranges(blocks.starts[is_split], blocks.sizes[is_split]))
        cones, self.order = simplest_cones(self.sides)
        sources = np.append(self.kept, self.entries[self.order])
        places = self.kept.size + self.order  # The order is its own inverse.
        has_data = np.ones(sources.size)
        has_data[places[self.copies]] = 0
        count = self.copies.size
        links = (
            np.repeat([1.0, -1.0], count),
            (places[np.append(self.copies, self.givers)], np.tile(np.arange(count), 2)),
        )
        A = original.A.take(sources).scaled(has_data, np.ones(n)).scipy()
        self.problem = with_new_variables(
            original,
            A,
            sparse.csr_array(links, (sources.size, count)),
            b=has_data * original.b[sources],
            rows=original.rows[self.kept] + cones,
            D=enlarged(principal(original.D, self.kept), sources.size),
        )

    def postsolve(self, point: Point) -> Point:
        of_cliques = point.y[self.kept.size + self.order]
        y = spread(point.y[: self.kept.size], self.kept, self.original.b.size)
        y[self.entries[self.owned]] = of_cliques[self.owned]
        self._cover_disagreement(of_cliques, y)
        for start, tree in self.trees.items():
            size = packed_size(sum(clique.own.size for clique in tree))
            y[start : start + size] = to_packed(_completed(from_packed(y[start : start + size]), tree))
        return Point(point.x[: self.original.c.size], y, point.tau)

    def _cover_disagreement(self, of_cliques: Vector, y: Vector) -> None:
        """Copies agree only within the residual. The diagonal rises so that each clique of y stays semidefinite."""
        sizes = packed_size(self.sides)
        clique = sizes.cumsum().searchsorted(self.copies, "right")
        i, j = coordinates(self.copies - (sizes.cumsum() - sizes)[clique])
        firsts = (self.sides.cumsum() - self.sides)[clique]
        misses = abs(of_cliques[self.copies] - y[self.entries[self.copies]]) * np.where(i == j, 0.5, np.sqrt(0.5))
        radii = np.bincount(np.append(firsts + i, firsts + j), np.tile(misses, 2), self.vertices.size)
        diagonal = self.starts.repeat(self.sides) + packed_place(self.vertices, self.vertices)
        np.maximum.at(y, diagonal, y[diagonal] + radii)

    def forward(self, point: Point) -> Point:
        """The cliques' shares of the matrix are those of a Cholesky factorisation, from the leaves up."""
        rows = self.original.A @ point.x + point.tau * self.original.b
        shares = []
        for start, tree in self.trees.items():
            Z = from_packed(rows[start : start + packed_size(sum(clique.own.size for clique in tree))])
            for separator, own, _ in tree:
                across = Z[np.ix_(own, separator)]
                share = across.T @ _solved(Z[np.ix_(own, own)], across)
                Z[np.ix_(separator, separator)] -= share
                shares.append(to_packed(share))
        passed_up = np.zeros(self.entries.size)
        first = 0
        for share in shares:
            links = slice(first, first := first + share.size)
            share += passed_up[self.copies[links]]
            passed_up[self.givers[links]] += share
        y = np.append(point.y[self.kept], point.y[self.entries[self.order]])
        return Point(np.concatenate([point.x, *shares]), y, point.tau)


def _completed(Y: np.ndarray, tree: list[Clique]) -> np.ndarray:
    """The completion with the largest determinant, from the root down."""
    order = np.concatenate([clique.own for clique in reversed(tree)])
    place = np.argsort(order)
    Y = Y.take(order, 0).take(order, 1)
    first = 0
    for separator, own, _ in reversed(tree):
        new = slice(first, first + own.size)
        if (known := place[separator]).size:
            across = Y[known, new]
            rows = _solved(Y[np.ix_(known, known)], across).T @ Y[known, :first]
            rows[:, known] = across.T
            Y[new, :first] = rows
            Y[:first, new] = rows.T
        first = new.stop
    return Y.take(place, 0).take(place, 1)


def _solved(semidefinite: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    if not rhs.size or not np.isfinite(semidefinite.sum() + rhs.sum()):
        return rhs
    _, solution, is_singular = lapack.dposv(semidefinite, rhs)
    return np.linalg.lstsq(semidefinite, rhs, rcond=1e-14)[0] if is_singular else solution
