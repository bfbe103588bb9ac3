"""A caller's arrays, checked and copied."""

import contextlib
import operator
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from socpcli.base.types import Vector
from socpcli.base.vectors import largest
from socpcli.formats.errors import SocpError
from socpcli.formats.model import ConeList, Model

NamedCones = Iterable[tuple[str, int]] | None


def new_model(
    c: ArrayLike, A: Any, b: ArrayLike, variables: NamedCones, rows: NamedCones, maximise: bool, offset: float
) -> Model:
    with _as_numbers(c, A, b):
        costs = np.array(c, float).ravel()
        constants = np.array(b, float).ravel()
        matrix = _matrix(A, (constants.size, costs.size))
        cones = _cone_list(variables, "F", costs.size), _cone_list(rows, "L=", constants.size)
    return Model(costs, matrix, constants, *cones, maximise, float(offset))


def new_vector(name: str, values: ArrayLike, size: int) -> Vector:
    with _as_numbers(values):
        vector = np.array(values, float).ravel()
    if vector.size != size:
        raise SocpError(f"{name} must keep its {size} entries, found {vector.size}")
    _check_finite(name, vector)
    return vector


def new_matrix(A: Any, shape: tuple[int, int]) -> sparse.csr_array:
    with _as_numbers(A):
        matrix = _matrix(A, shape)
    if matrix.shape != shape:
        raise SocpError(f"A must keep its shape {shape}, found {matrix.shape}")
    _check_finite("A", matrix.data)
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
        A = np.atleast_2d(A) if np.size(A) else np.zeros(shape)
    return sparse.csr_array(A, dtype=float, copy=True)


def _cone_list(cones: NamedCones, default: str, size: int) -> ConeList:
    return [(default, size)] if cones is None else [(str(name).upper(), operator.index(k)) for name, k in cones]
