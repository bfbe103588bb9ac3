"""Bytes in and out: unpacking, decoding text, and writing a file whole or not at all."""

import codecs
import contextlib
import importlib
import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from socpcli.formats import limits
from socpcli.formats.errors import SocpError

COMPRESSOR_OF_MAGIC = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
COMPRESSOR_OF_SUFFIX = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
MAX_LAYERS = 3  # Web servers gzip a .gz file again; nothing honest goes deeper.
CHUNK = 1 << 22
UNCHECKED_BYTES = 1 << 27  # Data past this size is measured before it is kept.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
OTHER_SPACES = re.compile("[\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]")
INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")


def load(path: str | os.PathLike[str]) -> bytes:
    """The bytes of a file, or of standard input for "-"."""
    try:
        if os.fspath(path) == "-":
            return _read_stream(sys.stdin.buffer)
        with open(path, "rb") as stream:
            _check_bytes(os.fstat(stream.fileno()).st_size)
            return _read_stream(stream)
    except OSError as error:
        raise SocpError(f"cannot be read: {(error.strerror or str(error)).lower()}") from None


def _read_stream(stream: BinaryIO) -> bytes:
    chunks = []
    size = 0
    while chunk := stream.read(CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        _check_bytes(size)
    return b"".join(chunks)


def _check_bytes(size: int) -> None:
    if size > limits.MAX_BYTES:
        raise SocpError(f"too large: over the limit of {limits.MAX_BYTES / 2**30:g} GiB once unpacked")


def unpack(data: bytes) -> bytes:
    """The content of gzip, bzip2 or xz data; any other data as it is."""
    for _ in range(MAX_LAYERS):
        compressor = next((name for magic, name in COMPRESSOR_OF_MAGIC.items() if data.startswith(magic)), None)
        if compressor is None:
            break
        module = importlib.import_module(compressor)
        try:
            data = _inflate(module.open, data)
        except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
            raise SocpError(f"the compressed data is truncated or damaged ({error})") from None
    return data


def _inflate(opener: Callable[[io.BytesIO], io.BufferedIOBase], packed: bytes) -> bytes:
    with opener(io.BytesIO(packed)) as stream:
        start = stream.read(UNCHECKED_BYTES)
        size = len(start)
        _check_bytes(size)
        while chunk := stream.read(CHUNK):
            size += len(chunk)
            _check_bytes(size)
        if size == len(start):
            return start
        stream.seek(0)
        return stream.read(size)


def wide_encoding(data: bytes) -> str | None:
    """The name of the UTF-16 or UTF-32 encoding that the data is in, if it is in one."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if re.match(rb"(?:[\t-~]\x00){4}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\x00[\t-~]){4}", data) else None


def plain_text(data: bytes) -> bytes:
    """Text in any usual encoding as UTF-8, with ordinary spaces, minus signs and line ends."""
    encoding = wide_encoding(data)
    if encoding or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8", errors="replace" if encoding else "strict")
        except UnicodeDecodeError:
            text = data.decode("latin-1")
        data = INVISIBLE.sub("", OTHER_SPACES.sub(" ", text)).replace("\u2212", "-").encode()
    if b"\r" in data and b"\r\r" not in data:
        data = data.replace(b"\r\n", b"\n")  # Several times faster than the general way.
    if b"\r" in data:
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    return data.rstrip(b"\x1a")  # DOS ends a file with this byte.


def suffix(path: str | os.PathLike[str]) -> str:
    """The extension in lower case, looking past that of a compressed file."""
    name = Path(os.fspath(path).lower())
    return Path(name.stem).suffix if name.suffix in COMPRESSOR_OF_SUFFIX else name.suffix


def save(path: str | os.PathLike[str], data: bytes) -> None:
    """Write data, compressed if the name asks for it, so that the file is never seen half written."""
    if compressor := COMPRESSOR_OF_SUFFIX.get(Path(path).suffix.lower()):
        data = importlib.import_module(compressor).compress(data)
    target = Path(os.path.realpath(path))
    with _writing(path):
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # A pipe or a device must not be replaced.
            return
        with _temporary_file(target.parent, data) as temporary:
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            os.replace(temporary, target)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Try what saving this file, or a file in this folder, would do. Permissions alone miss a full disk."""
    target = Path(os.path.realpath(path))
    with _writing(path):
        if target.is_dir() or target.is_file() or not target.exists():
            with _temporary_file(target if target.is_dir() else target.parent, b"\n"):
                pass


@contextlib.contextmanager
def _temporary_file(folder: Path, data: bytes) -> Iterator[Path]:
    temporary = folder / f".socp-{os.urandom(6).hex()}.part"
    try:
        with open(temporary, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        yield temporary
    finally:
        temporary.unlink(missing_ok=True)


@contextlib.contextmanager
def _writing(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SocpError(f"{path}: cannot be written: {(error.strerror or str(error)).lower()}") from None
