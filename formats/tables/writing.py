"""Arrays as one table for a spreadsheet, with a line for each entry."""

import csv
import io
from collections.abc import Mapping, Sequence

import numpy as np

from socpcli.formats.tables.table import Table, inert


def as_csv(tables: Mapping[str, Table]) -> bytes:
    """An entry is placed by its labels, or else by its indices."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    stream.write("variable,row,column,value\n")
    for name, (values, labels, _) in tables.items():
        axes = [_marks(size, labels[axis] if labels else None) for axis, size in enumerate(values.shape)]
        for place, value in zip(np.ndindex(values.shape), values.ravel().tolist()):
            row, *others = [marks[index] for marks, index in zip(axes, place)] or [""]
            column = others[0] if len(others) == 1 else " ".join(map(str, others))
            writer.writerow([name, row, column, _number(value)])
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")  # Excel needs the mark.


def _marks(size: int, labels: Sequence[str] | None) -> Sequence[str | int]:
    return range(size) if labels is None else [inert(label) for label in labels]


def _number(value: float | complex) -> float | str:
    return inert(f"{value.real!r}{value.imag:+}i") if isinstance(value, complex) else value
