"""Write an LP file in the part of the format that all solvers share."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from socpcli.formats.dialects import products
from socpcli.formats.dialects.capacity import check_cones_fit
from socpcli.formats.dialects.lp.tokens import SECTIONS
from socpcli.formats.errors import quoted
from socpcli.formats.model import Model
from socpcli.formats.names import legal_names
from socpcli.formats.ranged import ColumnCone, Ranged, as_ranged

LINE_WIDTH = 120  # Old readers stop at 255.
NO_LOWER_END = -1e30  # For a free row: not every reader takes `inf` there.
NAME = re.compile(r"""[A-Za-z!"#$%&(),?@_`'~][A-Za-z0-9!"#$%&(),.;?@_`'{}~]{0,254}""")
# Some readers take these for keywords anywhere, or for numbers. A lone VER would mark the file as CBF.
RESERVED = re.compile(
    "|".join([*SECTIONS.values(), "free|int|subject|such|lazy|user|ver", r"(?:inf|nan|e\d).*|e"]), re.IGNORECASE
)


class Row(NamedTuple):
    name: str
    entries: slice  # Of A's indices and data.
    quadratic: list[products.Product]
    sense: str
    end: float


def write(model: Model) -> bytes:
    check_cones_fit(model, "the LP format", ".lp")
    ranged = as_ranged(model)
    if added := ranged.c.size - model.c.size:
        model.warnings.append(f"{added} variables were added after the others, one for each row that is in a cone")
    rows = list(_rows(ranged, model.warnings))
    names = _legal(list(ranged.variable_names), "x", "variables", model.warnings)
    row_names = _legal([row.name for row in rows], "c", "rows", model.warnings)
    label = legal_names([*row_names, "obj"], _is_legal, "obj")[-1]
    lines = ["Maximize" if ranged.maximise else "Minimize", *_wrapped([f"{label}:", *_objective(ranged, names)])]
    lines.append("Subject To")
    for name, row in zip(row_names, rows):
        linear = _linear(ranged.A.indices[row.entries].tolist(), ranged.A.data[row.entries].tolist(), names)
        terms = [*linear, *_bracket(row.quadratic, names, 1.0, "]")] or [f"0 {first}" for first in names[:1]]
        lines += _wrapped([f"{name}:", *terms, f"{row.sense} {_number(row.end)}"])
    if bounds := list(_bounds(ranged, names)):
        lines += ["Bounds", *bounds]
    if len(ranged.integers):
        lines += ["General", *_wrapped(names[j] for j in ranged.integers)]
    return "\n".join([*lines, "End", ""]).encode()


def _is_legal(name: str) -> bool:
    return bool(NAME.fullmatch(name)) and not RESERVED.fullmatch(name)


def _legal(names: list[str], prefix: str, what: str, warnings: list[str]) -> list[str]:
    legal = legal_names(names, _is_legal, prefix)
    if changed := [(old, new) for old, new in zip(names, legal) if old != new]:
        old, new = map(quoted, changed[0])
        warnings.append(f"renamed {len(changed)} of the {what} to suit the LP format, such as {old} to {new}")
    return legal


def _rows(ranged: Ranged, warnings: list[str]) -> Iterator[Row]:
    """The problem's own, then the upper ends of its ranges, then its cones."""
    quadratic = products.of_rows(ranged.quadratic)
    starts = ranged.A.indptr.tolist()
    upper_ends = []
    for i, (name, lower, upper) in enumerate(zip(ranged.row_names, ranged.row_lower, ranged.row_upper)):
        row = Row(name, slice(starts[i], starts[i + 1]), quadratic.get(i, []), ">=", lower)
        if lower == upper:
            yield row._replace(sense="=")
        elif upper == np.inf:
            yield row if lower > -np.inf else row._replace(end=NO_LOWER_END)
        elif lower == -np.inf:
            yield row._replace(sense="<=", end=upper)
        else:
            yield row
            upper_ends.append(row._replace(name=f"{name}_upper", sense="<=", end=upper))
    if upper_ends:
        warnings.append(f"the upper end of each ranged row ({len(upper_ends)}) was written as a row after the others")
    if ranged.cones:
        warnings.append(f"each cone ({len(ranged.cones)}) was written as a quadratic row after the others")
    yield from upper_ends
    yield from map(_cone_row, ranged.cones)


def _heads(cone: ColumnCone) -> list[int]:
    return cone.columns[: 1 if cone.cone == "Q" else 2].tolist()


def _cone_row(cone: ColumnCone) -> Row:
    """x'x - t^2 <= 0, or x'x - 2 s t <= 0."""
    heads = _heads(cone)
    squares = [(j, j, 1.0) for j in cone.columns[len(heads) :].tolist()]
    return Row(cone.name, slice(0), [*squares, (heads[0], heads[-1], -len(heads))], "<=", 0.0)


def _objective(ranged: Ranged, names: list[str]) -> Iterator[str]:
    """It names every variable, since they are numbered as they first appear."""
    yield from _linear(range(len(names)), ranged.c.tolist(), names)
    yield from _bracket(products.of_objective(ranged.P), names, 2.0, "] / 2")
    if ranged.offset:
        yield _signed(ranged.offset)


def _bounds(ranged: Ranged, names: list[str]) -> Iterator[str]:
    heads = {j for cone in ranged.cones for j in _heads(cone)}
    for j, (name, lower, upper) in enumerate(zip(names, ranged.lower.tolist(), ranged.upper.tolist())):
        lower = max(lower, 0.0) if j in heads else lower
        if lower == upper:
            yield f" {name} = {_number(lower)}"
        elif upper < np.inf:
            yield f" {_number(lower)} <= {name} <= {_number(upper)}"
        elif lower:
            yield f" {name} >= {_number(lower)}" if lower > -np.inf else f" {name} free"


def _linear(columns: Iterable[int], values: list[float], names: list[str]) -> list[str]:
    return [f"{_signed(value)} {names[j]}" for j, value in zip(columns, values)]


def _bracket(quadratic: list[products.Product], names: list[str], factor: float, closing: str) -> list[str]:
    terms = [
        f"{_signed(factor * value)} {names[i]} {'^ 2' if i == j else '* ' + names[j]}" for i, j, value in quadratic
    ]
    return ["+ [", terms[0].removeprefix("+ "), *terms[1:], closing] if terms else []


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {_number(abs(value))}"


def _wrapped(pieces: Iterable[str]) -> Iterator[str]:
    line = ""
    for piece in pieces:
        if line and len(line) + len(piece) >= LINE_WIDTH:
            yield line
            line = ""
        line += " " + piece
    yield line
