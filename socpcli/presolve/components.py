"""Matrix constraints that are block diagonal once their rows are sorted. As columns: the same for matrix variables."""

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Mask, Point, spread, where
from socpcli.cones import Cones
from socpcli.cones.submatrices import principal_entries, simplest_cones
from socpcli.presolve.reduction import Reduction
from socpcli.problem.problem import Problem, principal


def used_rows(problem: Problem) -> Mask:
    """Those that are not always 0."""
    return ~problem.without_soft((problem.A.lengths == 0) & (problem.b == 0))


def pattern_graph(problem: Problem) -> sparse.csr_array:
    """A vertex for each row of each matrix constraint, and an edge for each entry off the diagonal that is used."""
    blocks = problem.rows.matrices
    block, i, j = blocks.locate(where(used_rows(problem) & problem.rows.is_in_matrix))
    firsts = blocks.first_vertices[block[i < j]]
    i, j = (firsts + i[i < j]).astype(np.int32), (firsts + j[i < j]).astype(np.int32)
    count = int(blocks.sides.sum())
    starts = j.searchsorted(np.arange(count + 1)).astype(np.int32)
    return sparse.csr_array((np.ones(i.size), i, starts), (count, count))


def split_components(problem: Problem) -> Reduction | None:
    """A cone for each connected component of the pattern; the entries between them have multipliers of 0."""
    if not problem.rows.has_matrices:
        return None
    from scipy.sparse.csgraph import connected_components

    blocks = problem.rows.matrices
    labels = connected_components(pattern_graph(problem), directed=False)[1]
    sides = np.bincount(labels)
    if sides.size == blocks.sides.size and sides.min() > 2:
        return None
    vertices = np.argsort(labels, kind="stable")
    owners = np.arange(blocks.sides.size).repeat(blocks.sides)[vertices]
    vertices -= blocks.first_vertices[owners]
    entries = principal_entries(blocks.starts[owners[sides.cumsum() - sides]], vertices, sides)
    cones, order = simplest_cones(sides)
    return ChosenRows(problem, np.append(blocks.scalars, entries[order]), problem.rows[blocks.scalars] + cones)


class ChosenRows(Reduction):
    def __init__(self, original: Problem, rows: Indices, cones: Cones) -> None:
        self.size = original.b.size
        self.rows = rows
        self.problem = original.changed(
            A=original.A.take(rows), b=original.b[rows], rows=cones, D=principal(original.D, rows)
        )

    def postsolve(self, point: Point) -> Point:
        return point._replace(y=spread(point.y, self.rows, self.size))

    def forward(self, point: Point) -> Point:
        return point._replace(y=point.y[self.rows])
