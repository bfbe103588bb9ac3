"""Tell a file's container by its content, and open it."""

import re
import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from socpcli.formats.containers import json_values, matlab, octave, storage
from socpcli.formats.containers.workspace import Workspace
from socpcli.formats.errors import SocpError

START_BYTES = 1 << 12
SNIFFED_BYTES = 1 << 16
# What decoding raises when a size, a type code or an offset in the data is false.
DECODING_ERRORS = (struct.error, zlib.error, ValueError, LookupError, StopIteration, TypeError, ArithmeticError)


@dataclass
class Content:
    """What a file holds once it is decompressed and decoded: text, or else named arrays."""

    text: bytes = b""
    arrays: Workspace | None = None
    container: str = "text"

    @property
    def start(self) -> bytes:
        """The first lines of the text, without leading white space."""
        return self.text[:START_BYTES].lstrip()

    @property
    def starts_as_json(self) -> bool:
        return self.start.startswith((b"{", b"[{", b"[["))

    @cached_property
    def is_json(self) -> bool:
        """Whether the text looks like JSON, perhaps below a title."""
        return self.starts_as_json or bool(json_values.OPENING.search(self.text))

    @cached_property
    def json(self) -> dict[str, Any]:
        return json_values.parse(self.text)


def open_content(data: bytes) -> Content:
    data = storage.unpack(data)
    if (container := _binary_container(data)) is None:
        data = storage.plain_text(data)
        _refuse_what_is_no_data(data)
        if not octave.TEXT_HEADER.search(data, 0, SNIFFED_BYTES):
            return Content(text=data)
    name, reader = container or ("Octave text", octave.read_text)
    try:
        with np.errstate(all="ignore"):
            return Content(arrays=reader(data), container=name)
    except DECODING_ERRORS:
        raise SocpError(f"the {name} file is truncated or damaged") from None


def _binary_container(data: bytes) -> tuple[str, Callable[[bytes], Workspace]] | None:
    version = matlab.version(data)
    if version == "7.3" or data.startswith(b"\x89HDF"):
        from socpcli.formats.containers import hdf5

        return "MAT v7.3" if version else "HDF5", hdf5.read
    if version:
        return "MAT", matlab.read
    if data.startswith((b"Octave-1-L", b"Octave-1-B")):
        return "Octave binary", octave.read_binary
    return ("MAT v4", matlab.read_v4) if matlab.v4_byte_order(data) else None


def _refuse_what_is_no_data(text: bytes) -> None:
    if not re.search(rb"\S", text):
        raise SocpError("the file is empty")
    if re.match(rb"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise SocpError("this is an HTML web page, not a problem: did the download fail?")
    if text.startswith(b"version https://git-lfs"):
        raise SocpError("this is a Git LFS pointer, not the data: run `git lfs pull`")
    if text.startswith(b"PK\x03\x04") or text[257:262] == b"ustar":
        raise SocpError("this is a zip or tar archive: unpack it first")
