"""Reports for programs, one record for each file, and the one-line messages of standard error."""

import csv
import json
import math
import sys
from typing import TYPE_CHECKING, Any

from socpcli.formats.tables.table import inert
from socpcli.solver import Result

if TYPE_CHECKING:
    from socpcli.analysis.condition import Condition

Record = dict[str, Any]


def solve_record(file: str, result: Result, read_seconds: float | None = None) -> Record:
    return {
        "file": file,
        "method": result.method,
        "status": str(result.status),
        "accuracy": result.accuracy and str(result.accuracy),
        "objective": result.objective,
        "dual_objective": result.dual_objective,
        "iterations": result.iterations,
        "pivots": result.pivots,
        "cuts": result.cuts,
        "e_xy": result.e_xy,
        "errors": result.errors._asdict() if result.errors else dict.fromkeys(("primal", "dual", "gap")),
        "warm_started": result.warm_started,
        "polished": result.polished,
        "finished_by": result.finished_by,
        "newton_steps": result.newton_steps,
        "bound": result.bound,
        "gap": result.gap,
        "nodes": result.nodes,
        "seconds": {"read": read_seconds, "solve": result.seconds},
        "message": result.message,
        "certificate": None,
    }


def condition_record(found: "Condition | None") -> Record:
    """With None, the same keys and no values."""
    keys = ("status", "norm", "primal", "dual", "lower", "upper", "log10", "ill_posed", "nearer", "message")
    record = {key: getattr(found, key, None) for key in keys}
    return record | {side: dict(zip(("lower", "upper"), record[side] or (None, None))) for side in ("primal", "dual")}


def printable(text: object) -> str:
    """A user's text with its control characters spelled out, so that it cannot act on a terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(text))


def finite(value: Any) -> Any:
    """The value with None wherever a number is infinite or undefined."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(record: Record) -> None:
    print(json.dumps(finite(record)), flush=True)


class CsvPrinter:
    """A header, then a row for each record. Pairs of figures get columns such as errors.gap; the rest is JSON."""

    SPREAD = ("errors", "seconds", "primal", "dual")
    # These follow the columns of version 0.1, which keep their places.
    LAST = (
        "finished_by",
        "newton_steps",
        "causes",
        "meaning",
        "presolved",
        "class",
        "bound",
        "gap",
        "nodes",
        "skipped",
        "matrices",
        "accuracy",
    )

    def __init__(self) -> None:
        self.writer = csv.writer(sys.stdout, lineterminator="\n")
        self.has_header = False

    def __call__(self, record: Record) -> None:
        cells: Record = {}
        for key, value in finite(record).items():
            cells |= {f"{key}.{name}": part for name, part in value.items()} if key in self.SPREAD else {key: value}
        for key in self.LAST:
            if key in cells:
                cells[key] = cells.pop(key)
        if not self.has_header:
            self.writer.writerow(cells)
        self.writer.writerow(map(_csv_cell, cells.values()))
        self.has_header = True
        sys.stdout.flush()


def _csv_cell(value: Any) -> str:
    if isinstance(value, str):
        return printable(inert(value))
    return "" if value is None else json.dumps(value)


def print_line(line: str) -> None:
    print(printable(line), flush=True)


def print_brief(record: Record, figure: str = "objective") -> None:
    value = f" {record[figure]:.10g}" if isinstance(finite(record.get(figure)), int | float) else ""
    mark = " (skipped)" if record.get("skipped") else ""
    print_line(f"{record['file']}: {record['status']}{value}{mark}")


def complain(kind: str, message: object) -> None:
    print(f"socp: {kind}: {printable(message)}", file=sys.stderr, flush=True)
