"""Read a problem in any format, told by its content; write one in the format that its name asks for."""

import os
from collections.abc import Callable

from formats import arrays, cbf, clarabel, json_values, mathopt, matlab, sedumi_json, storage
from formats.containers import open_arrays
from formats.errors import SocpError, quoted
from formats.model import Model

WRITERS: dict[str, Callable[[Model], bytes]] = {
    ".cbf": cbf.write,
    ".mat": lambda model: matlab.write(arrays.from_model(model)),
    ".json": mathopt.write,
}


def read_model(path: str | os.PathLike[str], data: bytes | None = None) -> Model:
    """The problem in a file, or in `data` if the file's bytes are at hand already."""
    try:
        return _parse(storage.load(path) if data is None else data)
    except SocpError as error:
        raise error.within(os.fspath(path)) from None


def _parse(data: bytes) -> Model:
    content = open_arrays(data)
    if not isinstance(content, bytes):
        return arrays.to_model(content[1], content[0])
    if content[:4096].lstrip().startswith((b"{", b"[{", b"[[")):
        return _parse_json(content)
    if cbf.HEADER.search(content):
        return cbf.read(content)
    if json_values.OPENING.search(content):
        return _parse_json(content)
    first_line = content[:4096].strip().split(b"\n")[0]
    raise SocpError(f"not a known format (CBF with its VER line, MAT or JSON): it starts {quoted(first_line, 30)}")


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
