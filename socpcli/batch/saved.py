"""A saved result: the answer, with the content and the options that it is the answer to."""

import json
import os
import re
from dataclasses import dataclass

from socpcli.base.status import Status
from socpcli.formats.solutions import Solution, as_document, json_member
from socpcli.report.records import Record, finite

FINISHED = (Status.OPTIMAL, Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE, Status.INACCURATE)
OPENING = re.compile(rb'\{\s*"source":\s*("(?:[^"\\]|\\.)*")')
OPENING_BYTES = 1 << 15  # Enough for the longest path, with every byte escaped.


@dataclass(frozen=True)
class Saved:
    """What a result in a folder says of itself. One of version 0.1 has neither `sha256` nor `options`."""

    path: str
    source: str
    relative_source: str | None  # From the folder of results, so that it holds when the two move together.
    sha256: str | None
    options: Record | None
    is_finished: bool

    @classmethod
    def at(cls, path: str) -> "Saved | None":
        """None for a file that is not a result."""
        if not (document := read_document(path)):
            return None
        record = _record(document)
        condition = record.get("condition")
        is_cut_short = isinstance(condition, dict) and condition.get("status") not in FINISHED
        is_cut_short |= "time limit" in str(record.get("message")) and "minimal" in record  # An explanation.
        return cls(
            path,
            document["source"],
            json_member(document, "relative_source", str),
            json_member(document, "sha256", str),
            json_member(document, "options", dict),
            record.get("status") in FINISHED and not is_cut_short,
        )

    def record(self, blank: Record) -> Record:
        """The stored record with the keys of `blank`, and None for what was not stored."""
        stored = _record(read_document(self.path))
        record = {key: stored.get(key) for key in blank}
        for key, value in blank.items():
            if isinstance(value, dict):
                record[key] = dict.fromkeys(value) | (json_member(stored, key, dict) or {})
        return record


def encode(origin: Record, record: Record, solution: Solution | None) -> bytes:
    content = as_document(solution) | {"record": record} if solution else record
    return json.dumps(finite(origin | content)).encode() + b"\n"


def read_document(path: str) -> Record:
    """Empty for a file that is not a result. Of one that was cut off, only the source."""
    if not os.path.isfile(path):  # A pipe would block.
        return {}
    try:
        with open(path, "rb") as stream:
            if not (opening := OPENING.match(start := stream.read(OPENING_BYTES))):
                return {}
            source = json.loads(opening[1])
            text = start + stream.read()
    except (OSError, ValueError):
        return {}
    try:
        return dict(json.loads(text), source=source)
    except (ValueError, RecursionError):
        return {"source": source}


def _record(document: Record) -> Record:
    return json_member(document, "record", dict) or document
