"""Octave's own text and binary formats."""

import math
import re
import struct
from typing import Any

import numpy as np

from socpcli.formats import limits
from socpcli.formats.containers.text import with_decimal_points
from socpcli.formats.containers.workspace import Workspace, sparse_columns, sparse_entries
from socpcli.formats.errors import SocpError, quoted

TEXT_HEADER = re.compile(rb"^[ \t]*[#%][ \t]*name:[^\n]*\s+[#%][ \t]*type:", re.MULTILINE)
VARIABLE = re.compile(rb"^[ \t]*[#%][ \t]*name:[ \t]*(\S+)\s+[#%][ \t]*type:[ \t]*(?:global )?(.*)$", re.MULTILINE)
PROPERTY = re.compile(rb"\s*[#%][ \t]*([^:\n]*)(?::[ \t]*(\d+))?[^\n]*")
BINARY_TYPES = ("u1", "u2", "u4", "i1", "i2", "i4", "f4", "f8")
RANGE_TOLERANCE = 1e-10  # Keeps the last entry of a range such as 0:0.1:0.3.


def expand_range(base: float, limit: float, increment: float) -> np.ndarray:
    count = max(0, math.floor((limit - base) / increment + RANGE_TOLERANCE) + 1) if increment else int(limit)
    return base + increment * np.arange(limits.check_size(count, "entries in a range"))


def _diagonal(rows: int, columns: int, values: np.ndarray) -> Any:
    return sparse_entries((rows, columns), np.arange(values.size), np.arange(values.size), values)


def read_text(text: bytes) -> Workspace:
    reader = _TextReader(with_decimal_points(text, []))
    workspace = {}
    while reader.header:
        name, value = reader.variable(depth=0)
        workspace[name] = value
    return workspace


class _TextReader:
    """Each variable is a name, a type, lines of properties, and then numbers or further variables."""

    def __init__(self, text: bytes) -> None:
        self.text = text
        self.header = VARIABLE.search(text)

    def variable(self, depth: int) -> tuple[str, Any]:
        limits.check_nesting(depth)
        if (header := self.header) is None:
            raise SocpError("the file ends inside a struct or a cell: is it truncated?")
        name, kind = (word.decode("latin-1").strip() for word in header.groups())
        self.header = VARIABLE.search(self.text, header.end())
        body = self.text[header.end() : self.header.start() if self.header else None]
        if kind.endswith("struct"):
            count = re.search(rb"length:\s*(\d+)", body)
            fields = dict(self.variable(depth + 1) for _ in range(int(count[1]) if count else 0))
            return name, fields if kind == "scalar struct" else None
        if not re.search("(scalar|matrix|bool|range|cell)$", kind) or "permutation" in kind:
            return name, None
        try:
            return name, self.numeric(kind, body, depth)
        except (ValueError, KeyError):
            cause = f"the numbers of {quoted(name)} do not match its header: is the file truncated or damaged?"
            if re.search(rb"\d,\d", body) and "complex" not in kind:
                cause = f"{quoted(name)} has a comma in a number: write a decimal point"
            raise SocpError(cause, self.text.count(b"\n", 0, header.start()) + 1) from None

    def numeric(self, kind: str, body: bytes, depth: int) -> Any:
        sizes = {}
        at = 0
        while found := PROPERTY.match(body, at):
            sizes[found[1].decode("latin-1").strip()] = int(found[2] or 0)
            at = found.end()
        words = re.sub(rb"[#%][^\n]*", b"", body[at:]).replace(b"NA", b"nan").split()
        if "complex" in kind:
            values = np.array([complex(*map(float, word.strip(b"()").split(b","))) for word in words])
        else:
            values = np.array(words, float)
        dimensions = sizes.get("ndims", 0)
        shape = [int(size) for size in values[:dimensions].real]
        shape = shape or [sizes.get("rows", 1), sizes.get("columns", 1)]
        if kind == "cell":
            for _ in range(math.prod(shape)):
                self.variable(depth + 1)
            return None if math.prod(shape) else np.zeros(shape)
        if kind.endswith("range"):
            return expand_range(*values.reshape(3))
        if kind.startswith("sparse"):
            rows, columns, entries = values.reshape(sizes["nnz"], 3).T
            return sparse_entries(shape, rows.real - 1, columns.real - 1, entries)
        if "diagonal" in kind:
            return _diagonal(shape[0], shape[1], values.reshape(min(shape)))
        return values[dimensions:].reshape(shape, order="F" if dimensions else "C")


def read_binary(data: bytes) -> Workspace:
    reader = _BinaryReader(data)
    workspace = {}
    while reader.at < len(data):
        name, value = reader.variable(depth=0)
        workspace[name] = value
    return workspace


class _BinaryReader:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = len(b"Octave-1-L") + 1
        self.order = "<" if data.startswith(b"Octave-1-L") else ">"

    def array(self, dtype: str, count: int) -> np.ndarray:
        limits.check_size(count, "entries", limits.MAX_NONZEROS)
        values = np.frombuffer(self.data, self.order + dtype, count, self.at)
        self.at += values.nbytes
        return values

    def integer(self) -> int:
        self.at += 4
        return struct.unpack_from(self.order + "i", self.data, self.at - 4)[0]

    def word(self) -> str:
        return self.array("u1", self.integer()).tobytes().decode("latin-1")

    def shape(self) -> list[int]:
        first = self.integer()
        return self.array("i4", -first).tolist() if first < 0 else [first, self.integer()]

    def reals(self, count: int, kind: str) -> np.ndarray:
        """Floating-point values, behind a byte that names the type in which they are stored."""
        dtype = BINARY_TYPES[self.array("u1", 1)[0]]
        if "complex" in kind:
            return self.array(dtype, 2 * count).astype(float).view(complex)
        return self.array(dtype, count).astype(float)

    def variable(self, depth: int) -> tuple[str, Any]:
        limits.check_nesting(depth)
        name = self.word()
        self.word()  # Its documentation.
        self.array("u1", 2)  # Flags.
        kind = self.word()
        if kind.endswith("struct"):
            if kind == "struct":
                self.shape()
            fields = dict(self.variable(depth + 1) for _ in range(self.integer()))
            return name, fields if kind == "scalar struct" else None
        if kind == "cell":
            for _ in range(math.prod(self.shape())):
                self.variable(depth + 1)
            return name, None
        if kind.endswith("string"):
            self.array("u1", math.prod(self.shape()))
            return name, None
        return name, self.numeric(name, kind)

    def numeric(self, name: str, kind: str) -> Any:
        if kind.startswith("sparse"):
            _, rows, columns, count = self.array("i4", 4).tolist()
            starts = self.array("i4", columns + 1)
            indices = self.array("i4", count)
            values = self.array("u1", count) if "bool" in kind else self.reals(count, kind)
            return sparse_columns(rows, columns, starts, indices, values)
        if kind.endswith("range"):
            return expand_range(*self.reals(3, kind))
        if "diagonal" in kind:
            rows, columns = self.shape()
            return _diagonal(rows, columns, self.reals(min(rows, columns), kind))
        if not kind.endswith(("scalar", "matrix", "bool")) or "permutation" in kind:
            raise SocpError(f"{quoted(name)} has the type {quoted(kind)}, which cannot be read: save with -v7")
        shape = self.shape() if kind.endswith("matrix") else [1, 1]
        if integer := re.match(r"(u?)int(8|16|32|64)", kind):
            unsigned, bits = integer.groups()
            values = self.array(f"{unsigned or 'i'}{int(bits) // 8}", math.prod(shape))
        else:
            values = self.array("u1", math.prod(shape)) if "bool" in kind else self.reals(math.prod(shape), kind)
        return values.reshape(shape, order="F")
