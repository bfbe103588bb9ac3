"""Reports for programs, one record for each file, and the one-line messages of standard error."""

import json
import math
import sys
from typing import Any

from socpcli.result import Result

Record = dict[str, Any]


def solve_record(file: str, result: Result, read_seconds: float | None = None) -> Record:
    return {
        "file": file,
        "method": result.method,
        "status": str(result.status),
        "objective": result.objective,
        "dual_objective": result.dual_objective,
        "iterations": result.iterations,
        "pivots": result.pivots,
        "cuts": result.cuts,
        "e_xy": result.e_xy,
        "errors": result.errors._asdict() if result.errors else dict.fromkeys(("primal", "dual", "gap")),
        "warm_started": result.warm_started,
        "polished": result.polished,
        "seconds": {"read": read_seconds, "solve": result.seconds},
        "message": result.message,
        "certificate": None,
    }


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


def print_line(line: str) -> None:
    print(printable(line), flush=True)


def print_brief(record: Record, figure: str = "objective") -> None:
    value = "" if record.get(figure) is None else f" {record[figure]:.10g}"
    print_line(f"{record['file']}: {record['status']}{value}")


def complain(kind: str, message: object) -> None:
    print(f"socp: {kind}: {printable(message)}", file=sys.stderr, flush=True)
