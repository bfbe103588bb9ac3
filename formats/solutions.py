"""Solution files: JSON, CBLIB's .sol and MAT; and CSV, which is only written."""

import json
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from socpcli.formats.containers import json_values, matlab, storage
from socpcli.formats.containers._scanner import Scanner
from socpcli.formats.containers.content import open_content
from socpcli.formats.containers.text import with_decimal_points
from socpcli.formats.containers.workspace import vector
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.matrices import joined
from socpcli.formats.model import Vector
from socpcli.formats.tables.table import Table

VECTORS = ("x", "y", "y_cones")
MATRICES = ("X", "Y")
FIELD_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,30}")
PARTS = ("real", "imag")  # The keys of a complex array in JSON.


@dataclass(frozen=True)
class Solution:
    """x for each variable and y for each row; a certificate has only one of them."""

    x: Vector | None
    y: Vector | None
    status: str | None = None
    objective: float | None = None
    options: dict[str, Any] | None = None  # Those that it was solved with. Only JSON keeps them.
    y_cones: Vector | None = None  # Of the cones that are not rows of the file. A .sol file cannot hold them.
    x_names: Sequence[str] = ()  # These two are only written, and only to JSON.
    y_names: Sequence[str] = ()
    X: list[np.ndarray] | None = None  # Only JSON keeps the matrices apart. In other formats they follow x and y.
    Y: list[np.ndarray] | None = None
    variables: Mapping[str, Table] | None = None  # Those of a model of formulas. They are only written.

    def vectors(self) -> dict[str, Vector]:
        """With the matrices joined to them."""
        parts = joined(self.x, self.X), joined(self.y, self.Y), self.y_cones
        return {name: part for name, part in zip(VECTORS, parts) if part is not None}


def read_solution(path: str | os.PathLike[str]) -> Solution:
    try:
        solution = _parse(storage.load(path))
        if not solution.vectors().keys() & {"x", "y"} and solution.status == "primal_infeasible":
            raise SocpError("this holds no certificate: that no whole point is feasible rests on a search")
        if not solution.vectors().keys() & {"x", "y"}:
            raise SocpError("this is not a solution: it holds neither x nor y")
        if not all(np.isfinite(part).all() for part in solution.vectors().values()):
            raise SocpError("the solution holds a value that is not finite (NaN or Inf)")
    except SocpError as error:
        raise error.within(os.fspath(path)) from None
    return solution


def _parse(data: bytes) -> Solution:
    content = open_content(data)
    if content.arrays is not None:
        arrays = content.arrays
        x, y, y_cones = (vector(arrays, name, may_be_complex=True) if name in arrays else None for name in VECTORS)
        return Solution(x, y, y_cones=y_cones)
    if content.text.startswith(b"variable,row,column,value"):
        raise SocpError("a CSV table holds the variables alone: save the solution as .json, .sol or .mat")
    if not json_values.OPENING.search(content.text):
        return _parse_cblib(content.text)
    document = content.json
    x, y, y_cones = (_vector(document, name) for name in VECTORS)
    X, Y = (_matrices(document, name) for name in MATRICES)
    return Solution(
        np.zeros(0) if X and x is None else x,
        np.zeros(0) if Y and y is None else y,
        json_member(document, "status", str),
        json_member(document, "objective", float),
        json_member(document, "options", dict),
        y_cones,
        X=X,
        Y=Y,
    )


def _vector(document: dict[str, Any], name: str) -> Vector | None:
    if isinstance(parts := document.get(name), dict):
        real, imaginary = (json_values.numbers(parts, part, f'"{name}"') for part in PARTS)
        if real.size != imaginary.size:
            raise SocpError(f'the real and imaginary parts of "{name}" differ in length')
        return real + 1j * imaginary
    return None if parts is None else json_values.numbers(document, name)


def _matrices(document: dict[str, Any], name: str) -> list[np.ndarray] | None:
    def square(value: Any, number: int) -> np.ndarray:
        parts = [value.get(part) for part in PARTS] if isinstance(value, dict) else [value]
        array = json_values.as_numbers(parts)
        if array is None or array.ndim != 3 or array.shape[1] != array.shape[2]:
            raise SocpError(f'matrix {number} of "{name}" (counted from 0) must be a square table of numbers')
        return array[0] if len(parts) == 1 else array[0] + 1j * array[1]

    return [square(value, k) for k, value in enumerate(json_member(document, name, list) or ())] or None


def json_member(document: dict[str, Any], key: str, kind: type) -> Any:
    """None if it is absent or of another kind: other programs use these names too."""
    return document[key] if isinstance(document.get(key), kind) else None


def _parse_cblib(text: bytes) -> Solution:
    lines = Scanner(with_decimal_points(text, []))
    blocks: dict[bytes, Vector] = {}
    while (line := lines.line()) is not None:
        if (keyword := line.upper()) == b"CLAIM":
            lines.line()
        elif keyword in (b"PRIMVAR", b"DUALVAR") and keyword not in blocks:
            values = np.empty(text.count(b"\n") + 1)
            found = lines.table(np.empty((0, values.size), np.int32), np.empty(0, np.int64), values)
            blocks[keyword] = values[:found]
        else:
            raise SocpError(f"expected PRIMVAR, DUALVAR or a finite number, found {quoted(line)}", lines.line_number)
    return Solution(blocks.get(b"PRIMVAR"), blocks.get(b"DUALVAR"))


def as_document(solution: Solution) -> dict[str, object]:
    vectors = {name: _listed(part) for name in VECTORS if (part := getattr(solution, name)) is not None}
    vectors |= {name: list(map(_listed, parts)) for name in MATRICES if (parts := getattr(solution, name))}
    extras: dict[str, Any] = {
        "x_names": list(solution.x_names),
        "y_names": list(solution.y_names),
        "options": solution.options,
    }
    extras["variables"] = {name: table.values.tolist() for name, table in (solution.variables or {}).items()}
    head = {"status": solution.status, "objective": solution.objective, "x": None, "y": None}
    return {**head, **vectors, **{key: value for key, value in extras.items() if value}}


def _listed(array: np.ndarray) -> object:
    return dict(zip(PARTS, (array.real.tolist(), array.imag.tolist()))) if np.iscomplexobj(array) else array.tolist()


def _as_json(solution: Solution) -> bytes:
    return json.dumps(as_document(solution)).encode() + b"\n"


def _as_cblib(solution: Solution) -> bytes:
    vectors = solution.vectors()
    if any(map(np.iscomplexobj, vectors.values())):
        raise SocpError("a .sol file cannot hold a complex solution: use .json or .mat")
    blocks = (("PRIMVAR", vectors.get("x")), ("DUALVAR", vectors.get("y")))
    texts = ("\n".join([name, *map(repr, part.tolist()), ""]) for name, part in blocks if part is not None)
    return "\n".join(texts).encode()


def _as_mat(solution: Solution) -> bytes:
    objective = np.nan if solution.objective is None else solution.objective
    info = {"status": solution.status or "", "objective": objective}
    named = {name: table.values for name, table in (solution.variables or {}).items() if FIELD_NAME.fullmatch(name)}
    return matlab.write({**solution.vectors(), "info": info} | ({"variables": named} if named else {}))


def _as_csv(solution: Solution) -> bytes:
    from socpcli.formats.tables import writing

    tables = solution.variables or {f"X[{k}]": Table(X) for k, X in enumerate(solution.X or ())}
    if not solution.variables and solution.x is not None:
        tables = {"x": Table(solution.x, [solution.x_names[: solution.x.size] or None]), **tables}
    return writing.as_csv(tables)


WRITERS = {".json": _as_json, ".sol": _as_cblib, ".mat": _as_mat, ".csv": _as_csv}


def solution_writer(path: str | os.PathLike[str]) -> Callable[[Solution], bytes]:
    if (writer := WRITERS.get(storage.suffix(path))) is None:
        raise SocpError(f"{path}: a solution's name must end in .json, .sol, .mat or .csv, with or without .gz")
    return writer


def write_solution(solution: Solution, path: str | os.PathLike[str]) -> list[str]:
    """Returns warnings of what was left out."""
    writer = solution_writer(path)
    if writer is _as_csv and (solution.x is None or solution.status in ("primal_infeasible", "dual_infeasible")):
        return ["not written, since there is no point to save: a certificate needs .json, .sol or .mat"]
    storage.save(path, writer(solution))
    if writer is _as_mat and (odd := [name for name in solution.variables or () if not FIELD_NAME.fullmatch(name)]):
        return [f"MATLAB has no field of such a name as {quoted(odd[0])}, so those variables are in x alone"]
    if writer is _as_cblib and solution.y_cones is not None:
        return ["this format has no place for y_cones, which `socp verify` may need: use .json or .mat"]
    return []
