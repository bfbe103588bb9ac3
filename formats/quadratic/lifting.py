"""Quadratic rows, and a quadratic objective, as cones.

With Q = F'F, x'Qx/2 <= r says that (r, 1, F x) is in the rotated cone. A row with one negative square, or one product,
of variables that have a sign is a cone as it stands: x'x <= t^2, or x'x <= 2 s t.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from socpcli.formats.bounds import is_absent
from socpcli.formats.cones import ConeList, entry_cones, merged
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model, QuadraticTerms, Vector
from socpcli.formats.quadratic.convexity import check_convex, square_root
from socpcli.formats.ranged import runs, variable_ends


class RowCone(NamedTuple):
    """The cone that stands for a row: matrix x[columns] + constants is in it. `sign` is 1 for >= 0, -1 for <= 0."""

    row: int
    sign: float
    cone: str
    columns: NDArray[np.integer]
    matrix: sparse.coo_array
    constants: Vector
    is_rounded: bool  # The row is convex only up to its printed digits.

    @property
    def legs(self) -> int:
        return 2 if self.cone == "QR" else 1


class Lifted(NamedTuple):
    """In `model` the quadratic rows are free, and their cones follow all other rows, in the order of `cones`."""

    model: Model
    cones: list[RowCone]


def check_objective(model: Model) -> list[str]:
    """Warnings; or SocpError if it is not convex."""
    if model.P is None:
        return []
    what = "the negative of the maximised objective" if model.maximise else "the objective"
    return check_convex(-model.P if model.maximise else model.P, what, model.variable_name)


def rows_as_cones(model: Model) -> Lifted:
    if not model.quadratic:
        return Lifted(model, [])
    kinds = entry_cones(merged(model.constraints))
    lower, upper = variable_ends(model)
    signs = np.select([lower >= 0, upper <= 0], [1.0, -1.0], 0.0)
    two_sided = set(np.asarray(model.ranged_rows, int).tolist())
    warnings = list(model.warnings)
    cones = []
    for row, columns, Q in _matrices(model.quadratic, model.A):
        if kinds[row] == "F" or is_absent(kinds[row], model.b[row]):
            continue
        if kinds[row] not in ("L+", "L-") or row in two_sided:
            raise SocpError(f"{model.row_name(row)} is quadratic and is bounded on both sides, so it is not convex")
        cones.append(_as_cone(model, row, 1.0 if kinds[row] == "L+" else -1.0, columns, Q, signs[columns], warnings))
    is_quadratic = np.zeros(model.b.size, bool)
    is_quadratic[model.quadratic.rows] = True
    sizes = [cone.constants.size for cone in cones]
    names = [model.row_name(cone.row) for cone, size in zip(cones, sizes) for _ in range(size)]
    lifted = replace(
        model,
        A=sparse.vstack([sparse.diags_array(1.0 - is_quadratic) @ model.A, _stacked(cones, model.c.size)], "csr"),
        b=np.concatenate([np.where(is_quadratic, 0, model.b), *(cone.constants for cone in cones)]),
        constraints=[*_freed(model, is_quadratic), *((cone.cone, size) for cone, size in zip(cones, sizes))],
        row_names=[*map(model.row_name, range(model.b.size)), *names],
        bound_rows=model.bound_rows + sum(sizes),
        quadratic=None,
        warnings=warnings,
    )
    return Lifted(lifted, cones)


def _matrices(terms: QuadraticTerms, A: sparse.csr_array) -> Iterator[tuple[int, NDArray, sparse.csr_array]]:
    """Each quadratic row, the variables that it holds, and its matrix on those."""
    order = np.argsort(terms.rows, kind="stable")
    for entries in np.split(order, np.flatnonzero(np.diff(terms.rows[order])) + 1):
        row = int(terms.rows[entries[0]])
        columns = np.union1d(terms.first[entries], A.indices[A.indptr[row] : A.indptr[row + 1]])
        places = columns.searchsorted(terms.first[entries]), columns.searchsorted(terms.second[entries])
        Q = sparse.csr_array((terms.values[entries], places), (columns.size,) * 2)
        Q.eliminate_zeros()
        yield row, columns, Q


def _as_cone(
    model: Model, row: int, sign: float, columns: NDArray, Q: sparse.csr_array, signs: Vector, warnings: list[str]
) -> RowCone:
    """The row reads x'Qx/2 <= a'x + constant, once Q and the rest are given the right sign."""
    entries = slice(model.A.indptr[row], model.A.indptr[row + 1])
    a: np.ndarray = sign * np.bincount(
        columns.searchsorted(model.A.indices[entries]), model.A.data[entries], columns.size
    )
    constant = sign * model.b[row]
    Q = -sign * Q
    legs = None if a.any() or constant > 0 else _legs(Q, signs)
    if legs is None:
        cone = "QR"
        legs = np.vstack([a, 0 * a])
        ends = [constant, 1.0]
    else:
        cone = "Q" if len(legs) == 1 else "QR"
        others = sparse.diags_array(1.0 - legs.any(axis=0))
        Q = (others @ Q @ others).tocsr()
        ends = [0.0] * len(legs)
        if constant:
            legs = np.vstack([legs, 0 * a])
            ends.append(np.sqrt(-2 * constant))
    warnings += (doubts := check_convex(Q, model.row_name(row), lambda j: model.variable_name(int(columns[j]))))
    F = square_root(Q)
    centre = np.zeros(F.shape[0])
    if a.any() and constant < 0 and F.nnz:
        legs[0], ends[0], centre = _with_square_completed(F, a, constant)
    matrix = sparse.vstack([sparse.csr_array(legs), F], "csr").tocoo()
    return RowCone(row, sign, cone, columns, matrix, np.append(ends, centre), bool(doubts))


def _with_square_completed(F: sparse.csr_array, a: Vector, constant: float) -> tuple[Vector, float, Vector]:
    """a, the constant and g for |F x + g|^2 / 2 <= a'x + constant.

    A small ball far from the origin has a huge constant, beside which any tolerance would miss the ball altogether.
    """
    from scipy.sparse.linalg import lsqr

    roots = np.sqrt(F.power(2).sum(axis=0))
    scaled = (F @ sparse.diags_array(1 / np.where(roots > 0, roots, 1))).T
    g = np.zeros(F.shape[0])
    for _ in range(3):  # Any g states the same row, so a rough one only gains less.
        g -= lsqr(scaled, (a + F.T @ g) / np.where(roots > 0, roots, np.inf), atol=1e-15, btol=1e-15)[0]
    if abs(constant + g @ g / 2) > abs(constant) / 10:
        return a, constant, 0 * g
    rest = a + F.T @ g
    return np.where(abs(rest) > 1e-14 * (abs(F).T @ abs(g)), rest, 0), constant + g @ g / 2, g


def _legs(Q: sparse.csr_array, signs: Vector) -> np.ndarray | None:
    """The rows of the head, or of the two legs, if x'Qx <= 0 is a cone by its looks."""
    diagonal = Q.diagonal()
    lengths = np.diff(Q.indptr)
    heads = np.flatnonzero((diagonal <= 0) & (lengths > 0))
    if not (1 <= heads.size <= 2 and (lengths[heads] == 1).all() and signs[heads].all()):
        return None
    partners = Q.indices[Q.indptr[heads]]
    weight = -Q.data[Q.indptr[heads[0]]] * signs[heads[0]] * signs[partners[0]]
    if (partners != heads[::-1]).any() or weight <= 0:
        return None
    legs = np.zeros((heads.size, diagonal.size))
    legs[np.arange(heads.size), heads] = np.sqrt(weight) * signs[heads]
    return legs


def _stacked(cones: list[RowCone], width: int) -> sparse.csr_array:
    starts = np.cumsum([0, *(cone.constants.size for cone in cones)])
    none = np.zeros(0, int)
    rows = np.concatenate([none, *(start + cone.matrix.row for start, cone in zip(starts, cones))])
    columns = np.concatenate([none, *(cone.columns[cone.matrix.col] for cone in cones)])
    values = np.concatenate([np.zeros(0), *(cone.matrix.data for cone in cones)])
    return sparse.csr_array((values, (rows, columns)), (starts[-1], width))


def _freed(model: Model, is_free: NDArray[np.bool_]) -> Iterator[tuple[str, int]]:
    start = 0
    for name, size in merged(model.constraints):
        here = is_free[start : start + size]
        yield from runs(np.where(here, "F", name)) if here.any() else [(name, size)]
        start += size


def with_epigraph(A: sparse.csr_array, b: Vector, F: sparse.csr_array) -> tuple[sparse.csr_array, Vector, ConeList]:
    """A and b with a last variable t and the last rows (t, 1, F x), and the cone of those."""
    legs = sparse.csr_array(([1.0], ([0], [0])), (2, 1))
    matrix = sparse.block_array([[A, None], [None, legs], [F, None]], format="csr")
    return matrix, np.concatenate([b, (0.0, 1.0), np.zeros(F.shape[0])]), [("QR", 2 + F.shape[0])]


def as_cones(model: Model) -> Model:
    """The same problem with nothing quadratic. A last variable stands for the quadratic part of the objective."""
    if model.P is None and not model.quadratic:
        return model
    model = rows_as_cones(replace(model, warnings=[*model.warnings, *check_objective(model)])).model
    model = replace(model, bound_rows=0, ranged_rows=())
    if model.P is None:
        return model
    sense = -1.0 if model.maximise else 1.0
    A, b, cone = with_epigraph(model.A, model.b, square_root(sense * model.P))
    added = b.size - model.b.size
    return replace(
        model,
        c=np.append(model.c, sense),
        A=A,
        b=b,
        variables=[*model.variables, ("F", 1)],
        constraints=[*model.constraints, *cone],
        variable_names=[*map(model.variable_name, range(model.c.size)), "the quadratic part of the objective"],
        row_names=[*map(model.row_name, range(model.b.size)), *["the objective's cone"] * added],
        P=None,
        statements=None,
    )
