"""A caller's arrays, checked and copied."""

import contextlib
import copy
import math
import operator
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from socpcli.base.types import Vector
from socpcli.base.vectors import largest
from socpcli.formats.cones import POWER, ConeList, power_name
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.matrices import Listing, has_matrices, matrix_cone
from socpcli.formats.model import Matrices, Model
from socpcli.formats.row_order import file_rows

NamedCones = Iterable[tuple[str, int] | tuple[str, int, ArrayLike]] | None

ASYMMETRY = 1e-9  # Of the diagonal. A product such as F'S F is symmetric only up to its rounding.


def new_model(
    c: ArrayLike,
    A: Any,
    b: ArrayLike,
    variables: NamedCones,
    rows: NamedCones,
    P: Any,
    maximise: bool,
    offset: float,
    matrices: Matrices = "square",
) -> Model:
    with _as_numbers(c, A, b):
        costs = np.array(c, float).ravel()
        constants = np.array(() if b is None else b, float).ravel()
        matrix = _matrix(A, (constants.size, costs.size))
        cones = _cone_list(variables, "F", costs.size), _cone_list(rows, "L=", constants.size)
    hessian = _hessian(P, costs.size)
    given = Model(costs, matrix, constants, *cones, maximise, float(offset), P=hessian, matrices=matrices)
    if matrices == "packed" or not any(map(has_matrices, cones)):
        return given
    packed = [[_packed(*cone) for cone in side] for side in cones]
    of_x, of_y = (Listing.of(side, apart=False) for side in packed)
    return replace(
        given,
        c=of_x.coefficients(costs),
        A=_between(of_y, matrix, of_x),
        b=of_y.coefficients(constants),
        variables=packed[0],
        constraints=packed[1],
        P=None if hessian is None else _between(of_x, hessian, of_x),
    )


def _packed(name: str, size: int) -> tuple[str, int]:
    if name != "PSD":
        return name, size
    if (side := math.isqrt(size)) ** 2 != size:
        raise SocpError(
            f"a semidefinite cone PSD holds every entry of its matrix, so its size is a square: found {size}"
        )
    return matrix_cone(side)


def _between(rows: Listing, matrix: sparse.csr_array, columns: Listing) -> sparse.csr_array:
    return sparse.csr_array(rows.coefficients(matrix @ columns.S))


def packed_integers(model: Model, integers: Any) -> list[int]:
    """Their places in the model, given those in the caller's x."""
    if not has_matrices(model.variables):
        return integer_list(integers, model.c.size)
    S = Listing.of(model.variables, apart=False).S
    listed = integer_list(integers, S.shape[0])
    if (S.data[listed] != 1).any():
        raise SocpError(
            "an entry off the diagonal of a PSD variable cannot be an integer: make it equal to one that is"
        )
    return S.indices[listed].tolist()


def as_packed(listings: tuple[Listing, Listing], c: Any, b: Any, A: Any, P: Any) -> tuple[Any, Any, Any, Any]:
    """New data that has every entry of each matrix, as the model holds it."""
    of_x, of_y = listings
    if np.iscomplexobj(of_x.S) or np.iscomplexobj(of_y.S):
        raise SocpError("a complex problem cannot be updated: read it again")
    return (
        None if c is None else of_x.coefficients(new_vector("c", c, of_x.size)),
        None if b is None else of_y.coefficients(new_vector("b", b, of_y.size)),
        None if A is None else _between(of_y, new_matrix("A", A, (of_y.size, of_x.size)), of_x),
        None if P is None else _between(of_x, new_matrix("P", P, (of_x.size, of_x.size)), of_x),
    )


def integer_list(integers: Any, size: int) -> list[int]:
    try:
        given = np.ravel([] if integers is None else list(integers))
    except (TypeError, ValueError):
        given = np.array([None])
    if given.dtype == bool and given.size == size:
        return np.flatnonzero(given).tolist()
    is_list = not given.size or (given.dtype.kind in "iu" and given.min() >= 0 and given.max() < size)
    if not is_list or np.unique(given).size < given.size:  # Repeats are the sign of a mask of 0 and 1.
        raise SocpError(f"integers must list different places, from 0 to {size - 1}, or hold a bool for each variable")
    return np.unique(given).tolist()


def updated(model: Model, c: ArrayLike | None, b: ArrayLike | None, A: Any, P: Any) -> Model:
    """The model with other values for its file's own rows. The b of a range is its lower end; it keeps its width."""
    new = copy.copy(model)
    new.statements = None  # Formulas no longer describe it.
    m = model.b.size - model.bound_rows
    ranged = np.asarray(model.ranged_rows, int)
    if c is not None:
        new.c = new_vector("c", c, model.c.size)
    if b is not None:
        stated = new_vector("b", b, m)
        if model.reverses_exponentials:
            stated = stated[file_rows(model)]
        new.b = np.concatenate((-stated if model.right_hand_side else stated, model.b[m:]))
        if ranged.size:
            new.b[m : m + ranged.size] += new.b[ranged] - model.b[ranged]
    if A is not None:
        new.A = new_matrix("A", A, (m, model.c.size))
        if model.reverses_exponentials:
            new.A = new.A[file_rows(model)]
        if model.bound_rows:
            new.A = sparse.vstack([new.A, new.A[ranged], model.A[m + ranged.size :]], format="csr")
    if P is not None:
        new.P = _hessian(P, model.c.size)
    return new


def _hessian(P: Any, size: int) -> sparse.csr_array | None:
    if P is None:
        return None
    matrix = new_matrix("P", P, (size, size))
    skew = (matrix - matrix.T).tocoo()
    roots = np.sqrt(abs(matrix.diagonal()))
    if (abs(skew.data) > ASYMMETRY * roots[skew.row] * roots[skew.col] + 1e-16 * largest(matrix.data)).any():
        raise SocpError("P must be the whole symmetric matrix: for an upper triangle U, give U + triu(U, 1)'")
    return sparse.csr_array((matrix + matrix.T) / 2) if matrix.data.any() else None


def new_vector(name: str, values: ArrayLike, size: int) -> Vector:
    with _as_numbers(values):
        vector = np.array(values, float).ravel()
    if vector.size != size:
        raise SocpError(f"{name} must keep its {size} entries, found {vector.size}")
    _check_finite(name, vector)
    return vector


def new_matrix(name: str, A: Any, shape: tuple[int, int]) -> sparse.csr_array:
    with _as_numbers(A):
        matrix = _matrix(A, shape)
    if matrix.shape != shape:
        raise SocpError(f"{name} must {'keep its' if name == 'A' else 'have the'} shape {shape}, found {matrix.shape}")
    _check_finite(name, matrix.data)
    return matrix


@contextlib.contextmanager
def _as_numbers(*arrays: Any) -> Iterator[None]:
    try:
        if any(map(np.iscomplexobj, arrays)):
            raise SocpError("complex data is not supported")
        yield
    except (TypeError, ValueError) as error:
        raise SocpError(f"c, A and b must hold numbers, and cones are (name, size) pairs: {error}") from None


def _check_finite(name: str, values: Vector) -> None:
    if not largest(values) < np.inf:
        raise SocpError(f"{name} holds a value that is not finite (NaN or Inf)")


def _matrix(A: Any, shape: tuple[int, int]) -> sparse.csr_array:
    if not sparse.issparse(A):
        A = np.atleast_2d(A) if A is not None and np.size(A) else np.zeros(shape)
    return sparse.csr_array(A, dtype=float, copy=True)


def _cone_list(cones: NamedCones, default: str, size: int) -> ConeList:
    return [(default, size)] if cones is None else [_cone(*cone) for cone in cones]


def _cone(name: str, size: int, weights: Any = None) -> tuple[str, int]:
    name = str(name).upper()
    if ":" in name or (weights is not None and name not in POWER):
        raise SocpError(f'only "POW" and "POW*" take weights, as a third item: found the cone {quoted(name)}')
    return name if weights is None else power_name(name, np.ravel(weights)), operator.index(size)
