"""Read a problem in any format, told by its content; write one in the format that its name asks for."""

import os
import re
from collections.abc import Callable, Mapping
from typing import Any

from socpcli.formats import arrays, cbf, clarabel, json_values, mathopt, matlab, sedumi_json, storage
from socpcli.formats.containers import open_arrays
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import Model

FORMULAS = re.compile(rb"\n[ \t]*(\[variables[\].]|(m..imi[sz]e|subject_to)[ \t]*=)|\A\s*(\[variables|m..imi[sz]e)")
WRITERS: dict[str, Callable[[Model], bytes]] = {
    ".cbf": cbf.write,
    ".mat": lambda model: matlab.write(arrays.from_model(model)),
    ".json": mathopt.write,
}


def read_model(
    path: str | os.PathLike[str],
    data: bytes | None = None,
    parameters: Mapping[str, Any] | None = None,
    cones: str | None = None,
) -> Model:
    """The problem in a file, or in `data` if the file's bytes are at hand already.

    `parameters` and `cones` say how a model of formulas is to be built.
    """
    try:
        content = open_arrays(storage.load(path) if data is None else data)
        if isinstance(content, bytes) and not cbf.HEADER.search(content) and FORMULAS.search(content):
            from socpcli.formats import algebra

            return algebra.read(content, parameters or {}, cones)
        model = _parse(content) if isinstance(content, bytes) else arrays.to_model(content[1], content[0])
        if parameters or cones:
            model.warnings.append("--set and --cones were ignored: they apply to models of formulas")
        return model
    except SocpError as error:
        raise error.within(os.fspath(path)) from None


def _parse(content: bytes) -> Model:
    if content[:4096].lstrip().startswith((b"{", b"[{", b"[[")):
        return _parse_json(content)
    if cbf.HEADER.search(content):
        return cbf.read(content)
    if json_values.OPENING.search(content):
        return _parse_json(content)
    first_line = content[:4096].strip().split(b"\n")[0]
    raise SocpError(
        f"not a known format (CBF with its VER line, MAT, JSON or a TOML model): it starts {quoted(first_line, 30)}"
    )


def _parse_json(text: bytes) -> Model:
    document = json_values.parse(text)
    if "variables" in document or "constraints" in document:
        return mathopt.read(document)
    return clarabel.read(document) if "cones" in document else sedumi_json.read(document)


def model_writer(path: str | os.PathLike[str]) -> Callable[[Model], bytes]:
    if (writer := WRITERS.get(storage.suffix(path))) is None:
        raise SocpError(f"{path}: the name must end in .cbf, .mat or .mof.json, with or without .gz")
    return writer


def write_model(model: Model, path: str | os.PathLike[str]) -> None:
    storage.save(path, model_writer(path)(model))
