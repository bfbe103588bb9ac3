"""Symmetric matrices as vectors.

A Model packs each as its upper triangle by columns, (11, 12, 22, 13, ...), with the entries off the diagonal times
sqrt(2). The product of two such vectors is then that of the matrices.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from socpcli.formats import limits
from socpcli.formats.errors import SocpError
from socpcli.formats.indices import Indices, ranges

ROOT_2 = math.sqrt(2)


def packed_size(side: Any) -> Any:
    return side * (side + 1) // 2


def side_of(size: int) -> int:
    return math.isqrt(2 * size)


def packed_place(i: Indices, j: Indices) -> Indices:
    return packed_size(np.maximum(i, j).astype(np.intp)) + np.minimum(i, j)


def coordinates(places: Indices) -> tuple[Indices, Indices]:
    """The rows i and the columns j >= i of these places in a packed matrix."""
    j = ((np.sqrt(8.0 * places + 1) - 1) / 2).astype(np.intp)
    return places - packed_size(j), j


def largest_eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """Of the symmetric part of each square array in a stack."""
    return np.linalg.eigvalsh(np.nan_to_num(matrices + np.swapaxes(matrices, -1, -2)))[..., -1] / 2


def packing_factors(i: Indices, j: Indices) -> np.ndarray:
    return np.where(i == j, 1.0, ROOT_2)


def to_packed(matrix: np.ndarray) -> np.ndarray:
    packed = ROOT_2 * matrix[np.tri(len(matrix), dtype=bool)]
    packed[packed_place(*np.diag_indices(len(matrix)))] = matrix.diagonal()
    return packed


def from_packed(packed: np.ndarray) -> np.ndarray:
    side = side_of(packed.size)
    matrix = np.empty((side, side))
    is_lower = np.tri(side, dtype=bool)
    matrix[is_lower] = matrix.T[is_lower] = packed / ROOT_2
    np.fill_diagonal(matrix, packed[packed_place(*np.diag_indices(side))])
    return matrix


def unpacked(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """The values over their factors, as the short numbers that they were before packing, if they were."""
    quotients = values / factors
    short = np.array([float(f"{value:.15g}") for value in quotients.tolist()])
    return np.where(short * factors == values, short, quotients)


def matrix_cone(side: int) -> tuple[str, int]:
    if side < 1:
        raise SocpError(f"a semidefinite matrix needs a side of at least 1, found {side}")
    if (size := packed_size(side)) > limits.MAX_DIMENSION:
        raise SocpError(
            f"a semidefinite matrix of side {side:,} is too large: it would need about "
            f"{size * limits.BYTES_PER_ENTRY / 2**30:,.0f} GiB of memory, "
            f"and the limit is a side of {side_of(limits.MAX_DIMENSION) - 1:,}"
        )
    return "PSD", size


def has_matrices(cones: Sequence[tuple[str, int]]) -> bool:
    return any(name == "PSD" for name, _ in cones)


class Blocks:
    """Where the matrices stand among `size` entries."""

    def __init__(self, starts: Indices, sizes: Indices, size: int) -> None:
        self.starts = starts
        self.sizes = sizes
        self.sides = np.sqrt(2 * sizes).astype(np.intp)
        self.first_vertices = self.sides.cumsum() - self.sides  # With the rows of all matrices counted in turn.
        self.size = size

    @classmethod
    def of(cls, cones: Sequence[tuple[str, int]]) -> "Blocks":
        sizes = np.array([size for _, size in cones], np.intp)
        is_matrix = np.array([name == "PSD" for name, _ in cones], bool)
        return cls((sizes.cumsum() - sizes)[is_matrix], sizes[is_matrix], int(sizes.sum()))

    @cached_property
    def scalars(self) -> Indices:
        """The other entries."""
        ends = np.append(0, self.starts + self.sizes)
        return ranges(ends, np.append(self.starts, self.size) - ends)

    def locate(self, entries: Indices) -> tuple[Indices, Indices, Indices]:
        """The matrix, the row and the column of entries that lie in matrices."""
        blocks = self.starts.searchsorted(entries, "right") - 1
        return blocks, *coordinates(entries - self.starts[blocks])

    def squares(self, packed: np.ndarray) -> Iterator[tuple[Indices, np.ndarray]]:
        """For each side, the starts of the matrices that have it, and a stack of those matrices."""
        for side in np.unique(self.sides).tolist():
            starts = self.starts[self.sides == side]
            i, j = np.ogrid[:side, :side]
            yield starts, packed[starts[:, None, None] + packed_place(i, j)] / packing_factors(i, j)

    def factors(self) -> np.ndarray:
        """What packing multiplies each entry by."""
        factors = np.full(self.size, ROOT_2)
        j = ranges(0 * self.sides, self.sides)
        factors[self.scalars] = factors[self.starts.repeat(self.sides) + packed_place(j, j)] = 1
        return factors


class Listing(NamedTuple):
    """How users see a Model's vector v: as S v, which has every entry of each matrix, by columns.

    The matrices whose `sides` are given stand last there, and answers give them apart. S may be complex.
    """

    S: sparse.csr_array
    sides: Sequence[int] = ()
    shares: np.ndarray | float = 1.0  # Where several v have one S v, these pick the shortest.

    @classmethod
    def of(cls, cones: Sequence[tuple[str, int]], apart: bool) -> "Listing":
        blocks = Blocks.of(cones)
        sides = blocks.sides
        counts = sides**2
        firsts = (
            counts.cumsum() - counts + (blocks.scalars.size if apart else blocks.scalars.searchsorted(blocks.starts))
        )
        places = np.empty(blocks.scalars.size + counts.sum(), np.int32)
        is_scalar = np.ones(places.size, bool)
        for side in np.unique(sides).tolist():
            chosen = sides == side
            entries = firsts[chosen, None] + np.arange(side**2)
            places[entries] = blocks.starts[chosen, None] + packed_place(*np.ogrid[:side, :side]).ravel()
            is_scalar[entries] = False
        places[is_scalar] = blocks.scalars
        starts = np.arange(places.size + 1, dtype=np.int32)
        S = sparse.csr_array((1 / blocks.factors()[places], places, starts), (places.size, blocks.size))
        return cls(S, sides.tolist() if apart else ())

    @property
    def size(self) -> int:
        return self.S.shape[0]

    @property
    def scalars(self) -> int:
        return self.size - sum(side * side for side in self.sides)

    def show(self, packed: np.ndarray) -> tuple[np.ndarray, list[np.ndarray] | None]:
        """The scalars, and the matrices that stand apart."""
        if not self.sides:
            return self.S @ packed, None
        scalars, *squares, _ = np.split(self.S @ packed, np.cumsum([self.scalars, *np.square(self.sides)]))
        return scalars, [square.reshape(side, side).T for square, side in zip(squares, self.sides)]

    def coefficients(self, listed: Any) -> Any:
        """A linear function of S v, or one in each column, as one of v. Only a matrix's symmetric part counts."""
        return ((self.S.T.conj() if np.iscomplexobj(self.S) else self.S.T) @ listed).real

    def packed(self, listed: np.ndarray) -> np.ndarray:
        return self.shares * self.coefficients(listed)


def joined(scalars: np.ndarray | None, matrices: Sequence[np.ndarray] | None) -> np.ndarray | None:
    """SeDuMi's one long vector."""
    if not matrices:
        return scalars
    return np.concatenate([() if scalars is None else scalars, *(matrix.T.ravel() for matrix in matrices)])
