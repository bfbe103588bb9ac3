"""All the bytes that a problem is read from."""

import os
from typing import NamedTuple

from socpcli.api import Reading
from socpcli.formats.containers import storage
from socpcli.formats.errors import SocpError
from socpcli.formats.registry import data_files


class Contents(NamedTuple):
    """`tables` has the data files of a model of formulas, by parameter."""

    data: bytes
    tables: dict[str, bytes]

    @classmethod
    def of(cls, file: str, reading: Reading) -> "Contents":
        data = storage.load(file)
        return cls(data, data_files(file, data, reading.parameters))

    def sha256(self) -> str:
        """The file's own, unless it has data files."""
        import hashlib

        digest = hashlib.sha256(self.data)
        for name in sorted(self.tables):
            digest.update(hashlib.sha256(self.tables[name]).digest() + name.encode())
        return digest.hexdigest()


def file_hash(file: str, reading: Reading) -> str | None:
    """None for what cannot be read twice, such as a pipe, or not at all."""
    try:
        return Contents.of(file, reading).sha256() if file != "-" and os.path.isfile(file) else None
    except (SocpError, MemoryError):
        return None
