"""Rows a'X a = 0 on a matrix variable, as in a balanced cut, a centred Gram matrix, or a diagonal entry of 0.

They mean X a = 0, and leave X no interior. With the columns of V spanning the rest, X = V Y V' has one again
(facial reduction: Borwein and Wolkowicz, 1981). As columns: a variable that adds a a' to a matrix at no cost.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from socpcli.base.types import Indices, Point, Vector, marked, spread, where
from socpcli.cones.submatrices import matrix_cones
from socpcli.formats.indices import ranges
from socpcli.formats.matrices import coordinates, from_packed, packed_place, packed_size, packing_factors, to_packed
from socpcli.presolve.linear_maps import MappedVariables
from socpcli.presolve.reduction import Chain, DroppedRows, Reduction
from socpcli.problem import Problem

RANK_ONE_ERROR = 1e-14
LARGEST = 5e7  # Times what couples a root to the rest. Past it, rounding would do more harm than the shortfall does.
SHIFTS = 10.0 ** np.arange(-14, 1)  # Of the reduced slack's largest entry, in case that is not quite definite.


class NullVectors(NamedTuple):
    """Row k is signs[k] a'X a, where a has `counts[k]` entries. No two have a vertex in common.

    A vertex is a row of a matrix, counted through all the matrices.
    """

    rows: Indices
    signs: Vector
    counts: Indices
    vertices: Indices
    values: Vector


def reduce_to_face(problem: Problem) -> Reduction | None:
    found = _null_vectors(problem) if problem.variables.has_matrices else None
    return OnFace(problem, found) if found and found.rows.size else None


def _null_vectors(problem: Problem) -> NullVectors | None:
    blocks = problem.variables.matrices
    lengths = problem.A.lengths
    counts = np.sqrt(2 * lengths).astype(np.intp)
    is_homogeneous = (problem.rows.is_zero | problem.rows.is_nonnegative) & (problem.b == 0)
    is_homogeneous &= problem.A.with_values(abs(problem.A.data)) @ (~problem.variables.is_in_matrix).astype(float) == 0
    rows = where(problem.without_soft(is_homogeneous & (lengths > 0) & (packed_size(counts) == lengths)))
    on_diagonal = problem.A.take(rows).with_values(np.ones(lengths[rows].sum())) @ (1.0 * (blocks.factors() == 1))
    rows = rows[on_diagonal == counts[rows]]
    if not rows.size:
        return None
    A = problem.A.take(rows).scipy().sorted_indices()
    counts, lengths = counts[rows], lengths[rows]
    block, i, j = blocks.locate(A.indices)
    entries = A.data / packing_factors(i, j)
    i, j = blocks.first_vertices[block] + np.array([i, j])
    # If the row is a a', its entries stand as those of a packed matrix do, and its last column is a multiple of a.
    last_column = ranges(A.indptr[1:] - counts, counts)
    corners = entries[A.indptr[1:] - 1]
    vertices, values = i[last_column], entries[last_column] / np.sqrt(abs(corners)).repeat(counts)
    first, second = (counts.cumsum() - counts).repeat(lengths) + np.array(coordinates(ranges(0 * lengths, lengths)))
    products = np.sign(corners).repeat(lengths) * values[first] * values[second]
    fits = (
        (i == vertices[first]) & (j == vertices[second]) & (abs(entries - products) <= RANK_ONE_ERROR * abs(products))
    )
    is_found = np.logical_and.reduceat(fits, A.indptr[:-1]) & (problem.rows.is_zero[rows] | (corners < 0))

    owners = np.arange(rows.size).repeat(counts)
    claims = np.full(blocks.sides.sum(), rows.size)
    np.minimum.at(claims, vertices[is_found[owners]], owners[is_found[owners]])
    is_found[owners[claims[vertices] != owners]] = False
    chosen = is_found[owners]
    return NullVectors(rows[is_found], np.sign(corners[is_found]), counts[is_found], vertices[chosen], values[chosen])


class OnFace(Reduction):
    """The entries of each a, the largest first, form a binary tree. V has a column e_k - (a_k / a_p) e_p for each k
    with a parent p, so that sparse data stays sparse; the root has none."""

    def __init__(self, original: Problem, found: NullVectors) -> None:
        blocks = original.variables.matrices
        count = blocks.sides.sum()
        self.original = original
        self.found = found
        owners = np.arange(found.rows.size).repeat(found.counts)
        order = np.lexsort((-abs(found.values), owners))
        vertices, values = found.vertices[order], found.values[order]
        firsts = (found.counts.cumsum() - found.counts)[owners]
        above = firsts + np.maximum(np.arange(owners.size) - firsts - 1, 0) // 2
        self.roots, self.root_values = vertices[np.unique(firsts)], values[np.unique(firsts)]
        self.parents = np.arange(count)
        self.parents[vertices] = vertices[above]
        self.ratios = spread(-values / values[above], vertices, count)
        self.block_of = np.arange(blocks.sides.size).repeat(blocks.sides)

        self.dropped = DroppedRows(original, marked(found.rows, original.b.size))
        sides = blocks.sides - np.bincount(self.block_of[self.roots], minlength=blocks.sides.size)
        variables = original.variables[blocks.scalars] + matrix_cones(sides[sides > 0])
        mapped = MappedVariables(self.dropped.problem, self._congruence(sides), variables)
        self.chain = Chain(original).followed_by(self.dropped).followed_by(mapped)
        self.problem = mapped.problem

    def _congruence(self, sides: Indices) -> sparse.csc_array:
        """The matrix that takes the scalars and the packed Y to the original variables."""
        blocks = self.original.variables.matrices
        sizes = packed_size(sides)
        columns = np.delete(np.arange(self.parents.size), self.roots)
        i, j = coordinates(ranges(0 * sizes, sizes))
        k, l = columns[(sides.cumsum() - sides).repeat(sizes) + np.array([i, j])]  # noqa: E741
        local = np.arange(self.parents.size) - blocks.first_vertices[self.block_of]
        ends = np.array([local, local[self.parents]]), np.array([np.ones(local.size), self.ratios])
        (p, of_p), (q, of_q) = (
            [part[:, k].T[:, :, None] for part in ends],
            [part[:, l].T[:, None, :] for part in ends],
        )
        places = blocks.starts.repeat(sizes)[:, None, None] + packed_place(p, q)
        values = of_p * of_q * (packing_factors(i, j)[:, None, None] / packing_factors(p, q))
        starts = np.append(np.arange(blocks.scalars.size), blocks.scalars.size + 4 * np.arange(i.size + 1))
        entries = np.append(np.ones(blocks.scalars.size), values), np.append(blocks.scalars, places), starts
        return sparse.csc_array(entries, (blocks.size, starts.size - 1))

    def postsolve(self, point: Point) -> Point:
        """Each row's multiplier adds a a' to the slack, until that is semidefinite off the face too."""
        point = self.chain.postsolve(point)
        blocks = self.original.variables.matrices
        slack = self.original.reduced_costs(point)
        for block in np.unique(self.block_of[self.roots]).tolist():
            first = blocks.first_vertices[block]
            own = slice(first, first + blocks.sides[block])
            here = self.block_of[self.roots] == block
            roots = self.roots[here] - first
            parents, ratios = self.parents[own] - first, self.ratios[own].copy()
            ratios[roots] = 0
            Z = from_packed(slack[blocks.starts[block] :][: blocks.sizes[block]])
            Z += ratios[:, None] * Z[parents]
            Z += ratios * Z[:, parents]
            point.y[self.found.rows[here]] = -self.found.signs[here] * _needed(Z, roots) / self.root_values[here] ** 2
        return point

    def forward(self, point: Point) -> Point:
        """Y is found from the leaves of each tree up."""
        blocks = self.original.variables.matrices
        parts = [point.x[blocks.scalars]]
        for start, size, first, side in zip(blocks.starts, blocks.sizes, blocks.first_vertices, blocks.sides):
            own = np.arange(first, first + side)
            columns = np.setdiff1d(own, self.roots) - first
            V = np.eye(side)
            V[self.parents[own] - first, own - first] += self.ratios[own]
            inverse = np.linalg.inv(V[np.ix_(columns, columns)])
            X = from_packed(point.x[start : start + size])[np.ix_(columns, columns)]
            parts.append(to_packed(inverse @ X @ inverse.T))
        return Point(np.concatenate(parts), point.y[self.dropped.kept], point.tau)


def _needed(Z: np.ndarray, roots: Indices) -> Vector:
    """What these entries of the diagonal must gain, with room to spare, given the Schur complement of the others."""
    others = np.delete(np.arange(len(Z)), roots)
    lacking = -Z[np.ix_(roots, roots)]
    inner, across = Z.take(others, 0).take(others, 1), Z[np.ix_(others, roots)]
    if across.any():
        diagonal = inner.diagonal().copy()
        for shift in SHIFTS * max(abs(diagonal).max(), abs(across).max()):
            np.fill_diagonal(inner, diagonal + shift)
            if not lapack.dpotrf(inner)[1]:
                np.fill_diagonal(inner, diagonal + 2 * shift)
                lacking += across.T @ lapack.dposv(inner, across)[1]
                break
    own = abs(Z[np.ix_(roots, roots)]).sum(axis=1)
    return 2 * np.minimum(abs(lacking).sum(axis=1), own + LARGEST * np.linalg.norm(across, axis=0))
