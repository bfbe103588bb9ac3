"""A data file of any kind, told by its content. Nothing in it is ever run."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from socpcli.formats import limits
from socpcli.formats.containers import storage
from socpcli.formats.containers.content import open_content
from socpcli.formats.containers.workspace import sparse_columns, sparse_entries
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import check_finite
from socpcli.formats.tables import spreadsheet
from socpcli.formats.tables.table import Table

OF_TEXT: dict[str, Any] = {
    "column": str | int,
    "columns": list,
    "header": int,
    "labels": bool,
    "decimal": str,
    "separator": str,
}
OPTIONS = {"file": str, "key": str, **OF_TEXT}
DAMAGE = (ValueError, EOFError, OSError, OverflowError, SyntaxError, RuntimeError, zlib.error, zipfile.BadZipFile)


def check_options(options: Mapping[str, Any]) -> None:
    if "file" not in options or not options.keys() <= OPTIONS.keys():
        raise SocpError(f'expected a table such as {{ file = "data.csv" }}, whose keys are among {", ".join(OPTIONS)}')
    for key, value in options.items():
        is_usable = isinstance(value, OPTIONS[key]) and {
            "decimal": value in (".", ","),
            "separator": isinstance(value, str) and len(value.encode()) == 1 and value not in '"\n',
            "columns": isinstance(value, list) and value and all(isinstance(name, str | int) for name in value),
        }.get(key, True)
        if not is_usable:
            raise SocpError(f"{key} cannot be {quoted(value)}")


def read_table(data: bytes, options: Mapping[str, Any]) -> Table:
    data = storage.unpack(data)
    if data.startswith(b"\x80") and data.endswith(b"."):
        raise SocpError("this is a pickle, which could run any code: save the numbers with numpy.save")
    try:
        if data.startswith(b"\x93NUMPY"):
            return _checked(_npy(data), options)
        if data.startswith(b"PK"):
            return _checked(_npz(data, options.get("key")), options)
    except DAMAGE as error:
        raise SocpError(f"the file is truncated or damaged ({error})") from None
    content = open_content(data)
    if content.arrays is None:
        return spreadsheet.read(content.text, options)
    names = [name for name, value in content.arrays.items() if hasattr(value, "shape")]
    values = content.arrays[_chosen(names, options.get("key"))]
    if values.ndim == 2 and 1 in values.shape:  # MATLAB has no vectors and no scalars.
        values = np.squeeze(values.toarray() if sparse.issparse(values) else values)
    return _checked(values, options)


def _npy(data: bytes) -> np.ndarray:
    stream = io.BytesIO(data)
    is_first = np.lib.format.read_magic(stream) == (1, 0)
    read_header = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
    shape, by_columns, dtype = read_header(stream)
    if dtype.hasobject:
        raise SocpError("it holds pickled objects, which could run any code: save plain numbers")
    return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape, order="F" if by_columns else "C")


def _npz(data: bytes, key: str | None) -> Any:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        if any(name.startswith("xl/") or name == "content.xml" for name in members):
            raise SocpError("this is a workbook: save the sheet as CSV")

        def member(name: str) -> np.ndarray:
            if name not in members:
                raise SocpError(f"its sparse matrix has no {name}")
            limits.check_size(members[name].file_size, "bytes in an array", limits.MAX_BYTES)
            return _npy(archive.read(members[name]))

        if not (key is None and {"format", "shape", "data"} <= members.keys()):
            return member(_chosen(list(members), key))
        form = member("format").astype(str).item()  # As scipy.sparse.save_npz writes it.
        rows, columns = member("shape").tolist()
        if form == "coo":
            return sparse_entries((rows, columns), member("row"), member("col"), member("data"))
        if form not in ("csr", "csc"):
            raise SocpError(f"its sparse matrix is in the form {quoted(form)}: save it as csr, csc or coo")
        parts = member("indptr"), member("indices"), member("data")
        return sparse_columns(rows, columns, *parts) if form == "csc" else sparse_columns(columns, rows, *parts).T


def _chosen(names: list[str], key: str | None) -> str:
    if key is None and len(names) == 1:
        return names[0]
    if key is None or key not in names:
        wanted = 'choose one with key = "..."' if key is None else f"none is called {quoted(key)}"
        raise SocpError(
            f"it holds the arrays {', '.join(quoted(name, 30) for name in names[:12]) or '(none)'}: {wanted}"
        )
    return key


def _checked(values: Any, options: Mapping[str, Any]) -> Table:
    if misplaced := options.keys() & OF_TEXT:
        raise SocpError(f"{min(misplaced)} applies to CSV files only: index the array in a formula")
    return Table(finite_array(values))


def finite_array(values: Any) -> np.ndarray | sparse.csr_array:
    if values.dtype.kind not in "biuf":
        raise SocpError(f"it must hold real numbers, and holds {values.dtype.name}")
    if sparse.issparse(values):
        check_finite("it", matrix := sparse.csr_array(values, dtype=float), 0)
        return matrix
    if not (is_finite := np.isfinite(values)).all():
        place = [int(index) for index in np.unravel_index(is_finite.argmin(), values.shape)]
        raise SocpError(f"it is not finite at {place} (counted from 0): found {values[tuple(place)]}")
    return np.asarray(values, float)
