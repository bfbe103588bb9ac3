"""MAT files of versions 4 to 7.

Reading is done here because SciPy's reader can crash the interpreter on a damaged file,
and unpacks compressed variables of any size.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from socpcli.formats import limits
from socpcli.formats.containers.workspace import Workspace, sparse_columns, sparse_entries
from socpcli.formats.errors import SocpError

HEADER_BYTES = 128
VERSIONS = {b"\x00\x01IM": "5.0", b"\x01\x00MI": "5.0", b"\x00\x02IM": "7.3", b"\x02\x00MI": "7.3"}
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
MATRIX = 14
COMPRESSED = 15
STRUCT_CLASS = 2
SPARSE_CLASS = 5
NUMERIC_CLASSES = range(6, 16)
OPAQUE_CLASS = 17
COMPLEX_FLAG = 0x800
LOGICAL_FLAG = 0x200
V4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
V4_TEXT = 1
V4_SPARSE = 2

Element = tuple[int, memoryview]


def version(data: bytes) -> str | None:
    """The header's last four bytes tell it. Its text is free, and counts only where they are missing or damaged."""
    by_text = (name for name in VERSIONS.values() if data.startswith(f"MATLAB {name} MAT-file".encode()))
    return VERSIONS.get(data[HEADER_BYTES - 4 : HEADER_BYTES]) or next(by_text, None)


def read(data: bytes) -> Workspace:
    """Versions 5 to 7: a header, then tagged elements, each a variable that may be compressed."""
    order = {b"IM": "<", b"MI": ">"}[data[HEADER_BYTES - 2 : HEADER_BYTES]]
    workspace = {}
    bytes_left = limits.MAX_BYTES
    for kind, body in _elements(memoryview(data)[HEADER_BYTES:], order):
        if kind == COMPRESSED:
            kind, body = _inflate(body, order, bytes_left)
            bytes_left -= len(body)
        if kind != MATRIX:
            raise SocpError("the MAT file is damaged: it holds an element that is not a variable")
        name, value = _variable(body, order, depth=0)
        workspace[name] = value
    return workspace


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # Up to four bytes are packed into the tag itself.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise SocpError("the MAT file ends inside a variable: is it truncated?")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == COMPRESSED else -size % 8)


def _inflate(packed: memoryview, order: str, bytes_left: int) -> Element:
    stream = zlib.decompressobj()
    kind, size = struct.unpack(order + "II", stream.decompress(packed, 8))
    limits.check_size(size, "bytes in a compressed variable", bytes_left)
    body = stream.decompress(stream.unconsumed_tail, size + 8)
    if not stream.eof:
        raise SocpError("a compressed variable of the MAT file is truncated or damaged")
    return kind, memoryview(body)[:size]


def _variable(body: memoryview, order: str, depth: int) -> tuple[str, Any]:
    limits.check_nesting(depth)
    if not body:
        return "", np.zeros((0, 0))
    parts = _elements(body, order)

    def numbers() -> np.ndarray:
        kind, raw = next(parts)
        return np.frombuffer(raw, order + NUMBER_TYPES[kind])

    def values() -> np.ndarray:
        return numbers() + 1j * numbers() if flags & COMPLEX_FLAG else numbers()

    flags = int(numbers()[0])
    if (array_class := flags & 0xFF) == OPAQUE_CLASS:
        return "", None
    shape = numbers().tolist()
    name = bytes(next(parts)[1]).decode("latin-1")
    if array_class in NUMERIC_CLASSES:
        return name, values().reshape(shape, order="F")
    if array_class == SPARSE_CLASS:
        indices = numbers()
        starts = numbers()
        entries = np.ones(indices.size) if flags & LOGICAL_FLAG else values()
        return name, sparse_columns(shape[0], shape[1], starts, indices, entries)
    if array_class == STRUCT_CLASS and math.prod(shape) == 1:
        width = int(numbers()[0])
        names = bytes(next(parts)[1])
        fields = (names[at : at + width].split(b"\0")[0].decode("latin-1") for at in range(0, len(names), width))
        return name, {field: _variable(next(parts)[1], order, depth + 1)[1] for field in list(fields)}
    return name, None


def v4_byte_order(data: bytes) -> str | None:
    """Version 4 has no signature, so ask whether the data opens with a variable's header."""
    for order, machine in (("<", 0), (">", 1)):
        code, rows, columns, imaginary, name_length = struct.unpack(order + "5i", data[:20].ljust(20, b"\xff"))
        # The code's four decimal digits are the machine, 0, the number type and the kind of matrix.
        known_type = code // 100 == 10 * machine and code % 100 // 10 < len(V4_TYPES) and code % 10 <= V4_SPARSE
        if known_type and min(rows, columns) >= 0 and imaginary in (0, 1) and 1 < name_length < 256:
            return order
    return None


def read_v4(data: bytes) -> Workspace:
    workspace: Workspace = {}
    at = 0
    while at < len(data):
        if (order := v4_byte_order(data[at : at + 20])) is None:
            raise SocpError("the MAT v4 file is truncated or damaged (it cannot hold a struct such as K)")
        code, rows, columns, imaginary, name_length = struct.unpack_from(order + "5i", data, at)
        at += 20 + name_length
        name = data[at - name_length : at - 1].decode("latin-1")
        raw = np.frombuffer(data, order + V4_TYPES[code % 100 // 10], rows * columns * (1 + imaginary), at)
        at += raw.nbytes
        raw = raw[: rows * columns] + 1j * raw[rows * columns :] if imaginary else raw.astype(float)
        table = raw.reshape((rows, columns), order="F")
        if code % 10 == V4_SPARSE:  # Entries counted from 1, then a row that holds the shape.
            values = table[:-1, 2] + 1j * table[:-1, 3] if columns == 4 else table[:-1, 2]
            workspace[name] = sparse_entries(table[-1, :2], table[:-1, 0] - 1, table[:-1, 1] - 1, values)
        else:
            workspace[name] = None if code % 10 == V4_TEXT else table
    return workspace


def write(workspace: Workspace) -> bytes:
    from scipy.io import savemat

    stream = io.BytesIO()
    savemat(stream, workspace, do_compression=True, oned_as="column")
    return stream.getvalue()
