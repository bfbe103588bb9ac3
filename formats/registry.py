"""The table of formats. A problem is read in the format that its content shows, and written as its name asks."""

import importlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from socpcli.formats.containers import storage
from socpcli.formats.containers.content import Content, open_content
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import Model
from socpcli.formats.quadratic.lifting import as_cones


@dataclass(frozen=True)
class Format:
    """A module of `dialects`, imported when first needed.

    It has `recognises(content) -> bool`, `read(content) -> Model` and, if it is written, `write(model) -> bytes`.
    A writer raises SocpError for what it cannot hold, and adds to the model's warnings what it changes.
    """

    module: str
    description: str  # For the refusal of a file that no format recognises.
    suffix: str  # Marks the problem files in a folder, and chooses the writer.
    written_as: str | None = None  # The usual ending of a written file; None for a format that is only read.
    takes_parameters: bool = False  # Its `read` also takes the values of --set and --cones.
    holds_quadratic: bool = False  # Otherwise quadratic functions are written as cones.
    holds_names: bool = False
    other_suffixes: tuple[str, ...] = ()

    @property
    def suffixes(self) -> tuple[str, ...]:
        return self.suffix, *self.other_suffixes

    @property
    def dialect(self) -> ModuleType:
        return importlib.import_module(f"socpcli.formats.dialects.{self.module}")


# The first that recognises a file reads it. `sedumi` takes any named arrays, and `sedumi_json` any JSON, of
# which it hands a quadratic program's fields to `quadratic_mat`.
FORMATS = (
    Format("cbf", "CBF with its VER line", ".cbf", written_as=".cbf"),
    Format("quadratic_mat", "MAT", ".mat"),
    Format("sedumi", "MAT", ".mat", written_as=".mat"),
    Format("mps", "MPS", ".mps", ".mps", holds_quadratic=True, holds_names=True, other_suffixes=(".qps", ".sif")),
    Format("lp", "CPLEX LP", ".lp", ".lp", holds_quadratic=True, holds_names=True),
    Format("sdpa", "SDPA", ".dat-s", written_as=".dat-s"),
    Format("mathopt", "JSON", ".json", ".mof.json", holds_quadratic=True, holds_names=True),
    Format("clarabel", "JSON", ".json"),
    Format("sedumi_json", "JSON", ".json"),
    Format("formulas", "a TOML model", ".toml", takes_parameters=True),
)
PROBLEM_SUFFIXES = tuple(dict.fromkeys(suffix for format in FORMATS for suffix in format.suffixes))


def read_model(
    path: str | os.PathLike[str],
    data: bytes | None = None,
    parameters: Mapping[str, Any] | None = None,
    cones: str | None = None,
    files: Mapping[str, bytes] | None = None,
) -> Model:
    """The problem in a file, or in `data` if the file's bytes are at hand already.

    `parameters` and `cones` say how a model of formulas is to be built, and `files` has what `data_files` gave.
    """
    try:
        content = open_content(storage.load(path) if data is None else data)
        format = _recognise(content)
        if format.takes_parameters:
            from socpcli.formats.tables.sources import Sources

            return format.dialect.read(content, Sources(os.fspath(path), parameters or {}, files), cones)
        model = format.dialect.read(content)
        if parameters or cones:
            model.warnings.append("--set and --cones were ignored: they apply to models of formulas")
        return model
    except SocpError as error:
        raise error.within(os.fspath(path)) from None


def data_files(path: str, data: bytes, parameters: Mapping[str, Any] | None) -> dict[str, bytes]:
    """The content of the files that a model of formulas reads, by parameter."""
    if not (text := _text_of_formulas(path, data)):
        return {}
    from socpcli.formats.tables.sources import Sources

    return Sources(path, parameters or {}).gather(text)


def data_paths(path: str, parameters: Mapping[str, Any] | None) -> list[str]:
    from socpcli.formats.tables.sources import Sources

    sources = Sources(path, parameters or {})
    try:
        text = _text_of_formulas(path, storage.load(path)) if os.path.isfile(path) else b""
        return [sources.path(*entry) for entry in sources.named(text).items()]
    except SocpError:
        return []


def _text_of_formulas(path: str, data: bytes) -> bytes:
    """Empty for any other file. One that is packed is opened only if its name suggests a model."""
    if storage.suffix(path) != ".toml" and b"parameters" not in data:
        return b""
    try:
        return open_content(data).text
    except SocpError:
        return b""


def _recognise(content: Content) -> Format:
    # JSON's dialects are asked last: they parse the text, and so would refuse another format that has braces.
    for format in sorted(FORMATS, key=lambda format: format.suffix == ".json"):
        if format.dialect.recognises(content):
            return format
    known = _alternatives(format.description for format in FORMATS)
    first_line = content.start.rstrip().split(b"\n")[0]
    raise SocpError(f"not a known format ({known}): it starts {quoted(first_line, 30)}")


def written_format(path: str | os.PathLike[str]) -> Format:
    for format in FORMATS:
        if format.written_as and storage.suffix(path) in format.suffixes:
            return format
    endings = _alternatives(format.written_as for format in FORMATS if format.written_as)
    raise SocpError(f"{path}: the name must end in {endings}, with or without .gz")


def write_model(model: Model, path: str | os.PathLike[str]) -> list[str]:
    """Returns warnings of what the format made it change or leave out."""
    format = written_format(path)
    model = replace(model, warnings=[])
    if len(model.variable_names) and not format.holds_names:
        model.warnings.append("this format has no names, so those of the variables and rows were left out")
    if model.listings:
        model.warnings.append("the problem is complex, and its real form was written")
    if not format.holds_quadratic:
        if model.quadratic:
            model.warnings.append("each quadratic row was left free, and written as a cone after the other rows")
        if model.P is not None:
            model.warnings.append("the quadratic objective was written as a cone, with one more variable at the end")
        model = as_cones(model)
    storage.save(path, format.dialect.write(model))
    return model.warnings


def _alternatives(words: Iterable[str]) -> str:
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} or {last}"
