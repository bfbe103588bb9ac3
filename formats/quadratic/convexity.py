"""Whether a symmetric matrix is positive semidefinite, and its square root if it is.

All tests are on the matrix scaled to a unit diagonal, so they do not depend on the units of the variables.
"""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import eigh, lapack

from socpcli.formats.errors import SocpError
from socpcli.formats.indices import Indices
from socpcli.formats.model import Vector

ROUNDING = 1e-11  # An eigenvalue this far below 0, beside the largest row sum, comes of arithmetic.
PRINTED = 5e-6  # This far, of entries that were printed to six digits.
RESIDUE = 1e-14  # Of the largest entry. A row that is smaller throughout may be 0 but for rounding.
RANK = 1e-14  # A pivot below this is taken for 0.
LARGEST_DENSE, FULL = 150, 0.2  # A connected part is factored as a dense matrix if it is this small, or this full.
NAMED = 6  # Variables of a direction, in a message.


def check_convex(Q: sparse.csr_array, what: str, name: Callable[[int], str]) -> list[str]:
    """Raise SocpError unless Q is positive semidefinite; return a warning if it is so only up to its printed digits."""
    if (direction := negative_direction(Q, ROUNDING)) is None:
        return []
    if (beyond := negative_direction(above_round_off(Q), PRINTED)) is None:
        along = _in_words(direction, name)
        return [f"{what} misses being convex by no more than its printed digits, along {along}; it is taken as convex"]
    raise SocpError(f"{what} is not convex: it curves the wrong way along {_in_words(beyond, name)}")


def above_round_off(Q: sparse.csr_array) -> sparse.csr_array:
    """Q with its diagonal raised by round-off, so that rows which hold nothing else are convex."""
    return Q + sparse.diags_array(RESIDUE * abs(Q.data).max() * (np.diff(Q.indptr) > 0))


def _in_words(direction: Vector, name: Callable[[int], str]) -> str:
    heaviest = np.argsort(-abs(direction), kind="stable")[: np.count_nonzero(direction)]
    shares = direction / direction[heaviest[0]]
    words = ", ".join(f"{name(j)} = {shares[j]:.4g}" for j in heaviest[:NAMED].tolist())
    return words + (f" and {heaviest.size - NAMED:,} more" if heaviest.size > NAMED else "")


def negative_direction(Q: sparse.csr_array, tolerance: float) -> Vector | None:
    """A v with v'Q v < 0, unless a change of the entries by this share of their size could mend that."""
    diagonal = Q.diagonal()
    row_sums = abs(Q) @ np.ones(diagonal.size)
    direction = np.zeros(diagonal.size)
    if (2 * diagonal >= row_sums).all():  # Diagonally dominant.
        return None
    is_faulty = (diagonal <= 0) & (row_sums > 0)
    if is_faulty.any():
        j = int(np.where(is_faulty, row_sums, 0).argmax())
        direction[j] = 1.0
        if diagonal[j] == 0:  # Then any small step of a neighbour, the right way, shows it.
            row = Q[[j]].toarray().ravel()
            k = int(abs(row).argmax())
            direction[k] = -row[k] / max(diagonal[k], abs(row[k]))
        return direction
    for members, roots, unit in _connected_parts(Q):
        shift = tolerance * (abs(unit) @ np.ones(members.size)).max()
        found = _dense_witness(unit, shift) if isinstance(unit, np.ndarray) else _sparse_witness(unit, shift)
        if found is not None:
            direction[members] = np.where(abs(found) > 1e-9 * abs(found).max(), found, 0) / roots
            return direction
    return None


def square_root(Q: sparse.csr_array) -> sparse.csr_array:
    """An F with F'F = Q, for a Q that has passed the check. It is as sparse as a Cholesky factor."""
    n = Q.shape[0]
    diagonal = Q.diagonal()
    has_residue = ((diagonal > 0) & (diagonal < RESIDUE * diagonal.max(initial=0))).any()
    if has_residue and negative_direction(Q, PRINTED) is not None:
        Q = above_round_off(Q)
        diagonal = Q.diagonal()
    is_alone = diagonal > 0
    factors = []
    for members, roots, unit in _connected_parts(Q):
        is_alone[members] = False
        F = sparse.coo_array(_dense_root(unit) if isinstance(unit, np.ndarray) else _sparse_root(unit))
        factors.append(sparse.csr_array((F.data * roots[F.col], (F.row, members[F.col])), (F.shape[0], n)))
    alone = np.flatnonzero(is_alone)
    single = sparse.csr_array((np.sqrt(diagonal[alone]), alone, np.arange(alone.size + 1)), (alone.size, n))
    return sparse.vstack([single, *factors], format="csr")


def _connected_parts(Q: sparse.csr_array) -> Iterator[tuple[Indices, Vector, np.ndarray | sparse.csr_array]]:
    """For each part of several variables: those, the roots of their diagonal, and its matrix with a unit diagonal.

    Small parts come several together, since each costs some calls of SciPy.
    """
    diagonal = Q.diagonal()
    coupled = np.flatnonzero((diagonal > 0) & (np.diff(Q.indptr) > 1))
    if not coupled.size:
        return
    stops = [coupled.size]
    if coupled.size > LARGEST_DENSE:
        from scipy.sparse.csgraph import connected_components

        _, parts = connected_components(Q[coupled][:, coupled], directed=False)
        coupled = coupled[np.argsort(parts, kind="stable")]
        ends = np.bincount(parts).cumsum()
        is_large = np.diff(ends, prepend=0) > LARGEST_DENSE // 2
        closes = is_large | np.append(is_large[1:] | (np.diff(ends // (LARGEST_DENSE // 2)) > 0), True)
        stops = ends[closes].tolist()
    roots = np.sqrt(diagonal[coupled])
    unit = (sparse.diags_array(1 / roots) @ Q[coupled][:, coupled] @ sparse.diags_array(1 / roots)).tocsr()
    for part in map(slice, [0, *stops], stops):
        block = unit[part][:, part]
        is_dense = block.shape[0] <= LARGEST_DENSE or block.nnz >= FULL * block.shape[0] ** 2
        yield coupled[part], roots[part], block.toarray() if is_dense else block


def _dense_witness(unit: np.ndarray, shift: float) -> Vector | None:
    """From the first leading block on which Cholesky's method fails, so that it names few variables."""
    _, size = lapack.dpotrf(unit + shift * np.eye(len(unit)))
    if not size:
        return None
    return np.pad(eigh(unit[:size, :size], subset_by_index=(0, 0))[1][:, 0], (0, len(unit) - size))


def _dense_root(unit: np.ndarray) -> np.ndarray:
    """Pivoted Cholesky finds the rank. It magnifies a small negative eigenvalue, which must then be cut off."""
    R, order, rank, _ = lapack.dpstrf(unit, tol=RANK)
    F = np.triu(R[:rank])[:, np.argsort(order)]
    if rank == len(unit) or abs(F.T @ F - unit).max() <= ROUNDING:
        return F
    values, vectors = eigh(unit)
    is_positive = values > RANK * len(unit)
    return np.sqrt(values[is_positive, None]) * vectors.T[is_positive]


def _ldl(unit: sparse.csr_array, shift: float) -> tuple[sparse.csr_array, Vector, Indices]:
    """L' with its unit diagonal, the pivots, and each variable's place: SuperLU, held to the diagonal."""
    from scipy.sparse.linalg import splu

    shifted = sparse.csc_array(unit + shift * sparse.eye_array(unit.shape[0]))
    lu = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return sparse.csr_array(lu.L.T), lu.U.diagonal(), lu.perm_c


def _sparse_witness(unit: sparse.csr_array, shift: float) -> Vector | None:
    """For a pivot d_j < 0, v = L^-T e_j has v'Q v = d_j."""
    if (abs(unit) @ np.ones(unit.shape[0])).max() <= 2 + shift:
        return None
    upper, pivots, places = _ldl(unit, shift)
    if (pivots > 0).all():
        return None
    from scipy.sparse.linalg import splu

    direction = np.zeros(pivots.size)
    direction[(pivots <= 0).argmax()] = 1
    return splu(sparse.csc_array(upper), "NATURAL", diag_pivot_thresh=0.0).solve(direction)[places]


def _sparse_root(unit: sparse.csr_array) -> sparse.csr_array:
    """With the least shift that leaves every pivot positive. A pivot that is only the shift stands for 0."""
    shift = 0.0
    while True:
        with contextlib.suppress(RuntimeError):  # A pivot was exactly 0.
            upper, pivots, places = _ldl(unit, shift)
            if (pivots > RANK * (not shift)).all():
                break
        shift = 10 * shift or RANK
    F = (sparse.diags_array(np.sqrt(pivots)) @ upper).tocsr()
    return F[np.flatnonzero(F.power(2) @ np.ones(pivots.size) > ROUNDING * bool(shift))][:, places]
