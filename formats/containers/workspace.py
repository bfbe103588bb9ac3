"""Named arrays, as every MAT and Octave container gives them, and checked ways to make and take them.

A Workspace is a dict of dense arrays, sparse arrays, further dicts (structs), and None for whatever holds no numbers.
"""

from typing import Any

import numpy as np
from scipy import sparse

from socpcli.formats import limits
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Vector

Workspace = dict[str, Any]


def sparse_columns(rows: int, columns: int, starts: Any, indices: Any, values: Any) -> sparse.csc_array:
    """A matrix from its compressed columns, checked so that a damaged one cannot be followed astray."""
    shape = limits.check_size(int(rows), "rows"), limits.check_size(int(columns), "columns")
    starts, indices = (np.ravel(array).astype(np.int64) for array in (starts, indices))
    values = np.ravel(values)
    if starts.size != shape[1] + 1 or starts[0] or (np.diff(starts) < 0).any():
        raise SocpError("a sparse matrix is damaged: its column starts do not match its size")
    indices = indices[: starts[-1]]
    values = values[: starts[-1]]
    if min(indices.size, values.size) < starts[-1] or ((indices < 0) | (indices >= shape[0])).any():
        raise SocpError("a sparse matrix is damaged: entries are missing or a row index is out of range")
    return sparse.csc_array((values.astype(np.result_type(values, float)), indices, starts), shape)


def sparse_entries(shape: Any, rows: Any, columns: Any, values: Any) -> sparse.coo_array:
    """A matrix from its entries, counted from 0."""
    shape = tuple(limits.check_size(int(size), what) for size, what in zip(shape, ("rows", "columns")))
    if not np.shape(rows) == np.shape(columns) == np.shape(values) == (np.size(values),) or len(shape) != 2:
        raise SocpError("a sparse matrix needs a shape of two sizes, and as many rows and columns as values")
    for index, size in zip((rows, columns), shape):
        if not ((index >= 0) & (index < size) & (index == np.floor(index))).all():
            raise SocpError(f"a sparse matrix of {shape[0]} by {shape[1]} has an index that is out of range")
    return sparse.coo_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape)


def number_array(data: Workspace, name: str, label: str | None = None, may_be_complex: bool = False) -> Any:
    value = data[name]
    if value is None or isinstance(value, dict):
        raise SocpError(f"'{label or name}' does not hold numbers")
    if np.iscomplexobj(value) and not may_be_complex:
        if (value.data if sparse.issparse(value) else value).imag.any():
            raise SocpError(
                f"'{label or name}' has complex entries: only SeDuMi's A, b and c may, "
                "where K.scomplex, K.xcomplex or K.ycomplex says what is complex"
            )
        value = value.real
    if value.ndim > 2:
        raise SocpError(f"'{label or name}' has {value.ndim} dimensions, more than a matrix")
    return value.astype(complex if np.iscomplexobj(value) else float)


def vector(
    data: Workspace, name: str, role: str = "", label: str | None = None, may_be_complex: bool = False
) -> Vector:
    if name not in data:
        raise SocpError(f"{role} is missing: there is no variable named '{name}'")
    value = number_array(data, name, label, may_be_complex)
    if value.ndim == 2 and min(value.shape) > 1:
        raise SocpError(f"'{label or name}' must be a vector, but is {value.shape[0]} by {value.shape[1]}")
    return np.ravel(value.toarray() if sparse.issparse(value) else value)
