"""A folder of results, one for each input, from which a stopped batch can be resumed."""

import hashlib
import json
import os
from collections.abc import Sequence

from formats import storage
from formats.errors import SocpError
from socpcli.report.records import Record, finite

LONGEST_STEM = 200  # Bytes. With a hash and a suffix it stays within the 255 that file systems allow.


class OutputFolder:
    """Each result opens with the path of its input. That tells whose it is, in this batch or a later one."""

    def __init__(self, folder: str, suffix: str, files: Sequence[str]) -> None:
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            raise SocpError(f"{folder}: cannot be made: {(error.strerror or '').lower()}") from None
        self.paths: dict[str, str] = {}
        owners = dict.fromkeys(map(os.path.realpath, files), "")  # No result may take an input's place.
        for file in files:
            source = _source(file)
            stem = os.fsdecode(os.fsencode(os.path.basename(file) if file != "-" else "stdin")[:LONGEST_STEM])
            path = os.path.join(folder, stem + suffix)
            is_taken = owners.setdefault(os.path.realpath(path), source) != source
            if is_taken or (os.path.lexists(path) and not _belongs(path, file)):
                path = os.path.join(folder, f"{stem}.{hashlib.sha256(os.fsencode(source)).hexdigest()[:12]}{suffix}")
            self.paths[file] = path

    def holds(self, file: str) -> bool:
        return file != "-" and _belongs(self.paths[file], file)

    def save(self, file: str, content: Record) -> str:
        storage.save(self.paths[file], json.dumps({"source": _source(file)} | finite(content)).encode() + b"\n")
        return self.paths[file]


def _source(file: str) -> str:
    return file if file == "-" else os.path.abspath(file)


def _belongs(path: str, file: str) -> bool:
    opening = json.dumps({"source": _source(file)}).encode()[:-1] + b","
    try:
        with open(path, "rb") as stream:
            return stream.read(len(opening)) == opening
    except OSError:
        return False
