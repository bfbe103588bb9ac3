"""The files of a batch."""

import os
from collections.abc import Iterable

from socpcli.formats.containers import storage
from socpcli.formats.errors import SocpError
from socpcli.formats.registry import PROBLEM_SUFFIXES

SAVED_SUFFIXES = (".solution.json", ".condition.json", ".explanation.json")


def expand(names: Iterable[str], listing: str | None) -> list[str]:
    """The names, then those in the listing, with each folder replaced by the problem files in it."""
    files: list[str] = []
    for name in [*names, *(_listed(listing) if listing else ())]:
        files += _in_folder(name) if name != "-" and os.path.isdir(name) else [name]
    return files


def _listed(listing: str) -> list[str]:
    """One name to a line, or separated by zero bytes as `find -print0` writes them."""
    try:
        data = storage.load(listing)
    except SocpError as error:
        raise error.within(listing) from None
    if encoding := storage.wide_encoding(data):
        data = data.decode(encoding, errors="replace").encode()
    data = data.removeprefix(b"\xef\xbb\xbf")
    return [os.fsdecode(name) for name in (data.split(b"\0") if b"\0" in data else data.splitlines()) if name.strip()]


def _in_folder(folder: str) -> list[str]:
    try:
        names = sorted(entry.name for entry in os.scandir(folder) if not entry.is_dir())
    except OSError as error:
        raise SocpError(f"{folder}: cannot be read: {(error.strerror or '').lower()}") from None
    problems = [
        os.path.join(folder, name)
        for name in names
        if storage.suffix(name) in PROBLEM_SUFFIXES and not name.startswith(".") and not name.endswith(SAVED_SUFFIXES)
    ]
    if not problems:
        raise SocpError(f"{folder}: the folder holds no {', '.join(PROBLEM_SUFFIXES)} file")
    return problems
