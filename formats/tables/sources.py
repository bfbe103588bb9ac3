"""Which data files a model names, and where they are."""

import contextlib
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from socpcli.formats.containers import storage
from socpcli.formats.errors import SocpError

DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".npy", ".npz", ".mat")
ADDRESS = re.compile(r"[A-Za-z][-+.\w]+://|[\\/]{2}")


def names_a_file(value: Any) -> bool:
    return isinstance(value, os.PathLike) or (isinstance(value, str) and storage.suffix(value) in DATA_SUFFIXES)


def declared(given: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters, where a file that is set takes the place of another and keeps its options."""
    parameters = {**given, **overrides}
    for name, value in parameters.items():
        if names_a_file(value):
            kept = given[name] if isinstance(given.get(name), dict) else {}
            parameters[name] = {**kept, "file": os.fspath(value)}
    return parameters


@dataclass(frozen=True)
class Sources:
    """`files` has the content of each parameter's file, where the disk is out of reach or has been read already."""

    model: str
    overrides: Mapping[str, Any]
    files: Mapping[str, bytes] | None = None

    def path(self, parameter: str, name: str) -> str:
        """Beside the model; but one that is set is looked for where the user is, first."""
        if ADDRESS.match(name):
            raise SocpError("this is an address, and only files are read: download it first")
        if parameter in self.overrides and os.path.exists(name):
            return os.path.abspath(name)
        return os.path.abspath(os.path.join(os.path.dirname(self.model), name))

    def load(self, parameter: str, name: str) -> bytes:
        path = self.path(parameter, name)
        if self.files is not None and parameter in self.files:
            return self.files[parameter]
        if not os.path.isfile(path):
            raise SocpError(f"cannot be read: there is no such file in {os.path.dirname(path)}")
        return storage.load(path)

    def named(self, text: bytes) -> dict[str, str]:
        """The file of each parameter that has one, as far as the text is a model at all."""
        try:
            given = tomllib.loads(text.decode()).get("parameters", {})
            tables = {name: value for name, value in declared(given, self.overrides).items() if isinstance(value, dict)}
        except (ValueError, TypeError, RecursionError):
            return {}
        return {name: table["file"] for name, table in tables.items() if isinstance(table.get("file"), str)}

    def gather(self, text: bytes) -> dict[str, bytes]:
        """Those that can be read. Reading the model will say what is wrong with the others."""
        files = {}
        for parameter, name in self.named(text).items():
            with contextlib.suppress(SocpError):
                files[parameter] = self.load(parameter, name)
        return files
