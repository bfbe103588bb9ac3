"""Symmetric matrices with no negative eigenvalue, packed as `formats/matrices.py` says."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular

from socpcli.base.types import Indices, Vector
from socpcli.cones._semidefinite import Semidefinite
from socpcli.cones.family import FacePart, Faces, Family
from socpcli.formats.indices import ranges
from socpcli.formats.matrices import coordinates, from_packed, packed_place, packed_size, packing_factors


def _dominance_cuts(starts: Indices, sizes: Indices, weights: Vector) -> sparse.csr_array:
    """v v' for the v that are unit vectors, and the sums and differences of two."""
    entries = ranges(starts, sizes)
    firsts = starts.repeat(sizes)
    i, j = coordinates(entries - firsts)
    identity = sparse.eye_array(weights.size, format="csr")
    means = (identity[(firsts + packed_place(i, i))[i < j]] + identity[(firsts + packed_place(j, j))[i < j]]) / 2
    across = np.sqrt(0.5) * identity[entries[i < j]]
    return sparse.vstack([identity[entries[i == j]], means + across, means - across], format="csr")


class SemidefiniteFaces(Faces):
    """The matrices orthogonal to Z are V Y V' with Y semidefinite, where the columns of V span Z's null space.

    V is the identity but for the rows of Z's pivots, so Y is a principal submatrix and sparse data stays sparse.
    """

    def signed_entries(self, starts: Indices, sizes: Indices, weights: Vector) -> tuple[Indices, float]:
        orders = np.sqrt(2 * sizes).astype(np.intp)
        return starts.repeat(orders) + packed_size(ranges(0 * orders, orders) + 1) - 1, 1.0

    def exposed(self, z: Vector, starts: Indices, sizes: Indices, weights: Vector, accuracy: float) -> FacePart:
        kept, triplets = [], []
        for start, size in zip(starts.tolist(), sizes.tolist()):
            null = NullSpace(from_packed(z[start : start + size]), accuracy)
            kept.append(
                start + packed_place(*null.others[np.array(coordinates(np.arange(packed_size(null.others.size))))])
            )
            if null.of_pivots.any():
                values, rows, columns = null.congruence()
                triplets.append((values, start + rows, start + columns))
        shear = None
        if triplets:
            values, rows, columns = map(np.concatenate, zip(*triplets))
            shear = sparse.csr_array((values, (rows, columns)), (z.size, z.size))
        cones = [("PSD", part.size) for part in kept if part.size]
        return FacePart(ranges(starts, sizes), joined := np.concatenate(kept), np.ones(joined.size), cones, shear)

    def least_multiples(self, y: Vector, z: Vector, starts: Indices, sizes: Indices, accuracy: float) -> Vector:
        blocks = map(slice, starts.tolist(), (starts + sizes).tolist())
        return np.array([NullSpace(from_packed(z[at]), accuracy).least_multiple(from_packed(y[at])) for at in blocks])


class NullSpace:
    """Of a semidefinite Z, by pivoted Cholesky: Z v = 0 when v[pivots] = of_pivots @ v[others]."""

    def __init__(self, Z: np.ndarray, accuracy: float) -> None:
        R, order, rank, _ = lapack.dpstrf(Z, tol=accuracy * Z.diagonal().max())
        ascending = order[rank:].argsort()
        self.pivots, self.others = order[:rank] - 1, order[rank:][ascending] - 1
        self.root = np.triu(R[:rank, :rank])
        self.of_pivots = -solve_triangular(self.root, R[:rank, rank:][:, ascending], check_finite=False)
        self.of_pivots[abs(self.of_pivots) <= accuracy] = 0

    def congruence(self) -> tuple[Vector, Indices, Indices]:
        """The values, rows and columns of the matrix that takes Y to the other entries of V Y V', both packed."""
        order = self.pivots.size + self.others.size
        V = np.zeros((order, order))
        V[self.others, self.others] = 1
        V[np.ix_(self.pivots, self.others)] = self.of_pivots
        product = sparse.kron(sparse.coo_array(V[self.pivots]), sparse.coo_array(V), "coo")
        (i, j), (k, m) = divmod(product.row, order), divmod(product.col, order)
        i = self.pivots[i]
        shares = np.where((i != j) & np.isin(j, self.pivots), 0.5, 1)  # Entries (i, j) and (j, i) are both here.
        values = shares * product.data * packing_factors(i, j) / packing_factors(k, m)
        return values, packed_place(i, j), packed_place(k, m)

    def least_multiple(self, Y: np.ndarray) -> float:
        """Twice the least t for which Y + t Z is semidefinite, by the Schur complement of Y on the null space."""
        corner = Y[np.ix_(self.pivots, self.pivots)]
        if self.others.size:
            edge = Y[np.ix_(self.pivots, self.others)]
            across = edge + corner @ self.of_pivots
            inner = Y[np.ix_(self.others, self.others)] + self.of_pivots.T @ across + edge.T @ self.of_pivots
            _, solved, has_failed = lapack.dposv(inner, across.T)
            if has_failed:
                return np.inf
            corner = corner - across @ solved
        inverse = np.linalg.inv(self.root)
        return 2 * max(np.linalg.eigvalsh(-inverse.T @ corner @ inverse)[-1], 0)


SEMIDEFINITE_CONES = Family("PSD", "PSD", "semidefinite", Semidefinite(), _dominance_cuts, SemidefiniteFaces(), "SDP")
