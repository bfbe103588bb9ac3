"""What the line-based formats share: tables of numbers, and the reason that a line is wrong."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from socpcli.formats.containers._scanner import Scanner
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import Vector

COMMA_NUMBER = re.compile(rb"(?<!\S)[-+]?\d*,\d+(?:[eEdD][-+]?\d+)?(?!\S)")
GROUPED_THOUSANDS = re.compile(rb"[-+]?[1-9]\d{0,2},\d{3}")
COMMENT = re.compile(rb"#[^\n]*")


def with_decimal_points(text: bytes, warnings: list[str]) -> bytes:
    """Turn decimal commas into points, unless they might as well separate thousands."""
    # Most commas are in the opening comments, and searching a large file for numbers is slow.
    opening = re.match(rb"(?:[ \t]*(?:#[^\n]*)?\n)*+", text)
    if text.find(b",", opening.end() if opening else 0) < 0:
        return text
    content = COMMENT.sub(b"", text)
    numbers = COMMA_NUMBER.findall(content)
    if re.search(rb"\d\.\d", content) or all(map(GROUPED_THOUSANDS.fullmatch, numbers)):
        return text
    warnings.append("commas in numbers were read as decimal points")
    return COMMA_NUMBER.sub(lambda number: number[0].replace(b",", b"."), text)


def as_number(word: str) -> float:
    """NaN if it is none."""
    try:
        return math.nan if "_" in word else float(word.upper().replace("D", "E"))
    except ValueError:
        return math.nan


def read_table(
    lines: Scanner, section: str, count: int, fields: Sequence[tuple[str, int]], valued: bool = True
) -> tuple[NDArray[np.int32], Vector]:
    """Read `count` lines: an index for each field, which is a name and a bound, then a value."""
    capacity = min(count, lines.remaining() // 2 + 1)  # A false count must not decide the allocation.
    indices = np.empty((len(fields), capacity), np.int32)
    values = np.empty(capacity if valued else 0)
    found = lines.table(indices, np.array([bound for _, bound in fields], np.int64), values)
    if found == count:
        return indices, values
    if (line := lines.line()) is None:
        raise SocpError(f"the file ends after {found} of the {count} entries of {section}: is it truncated?")
    if re.fullmatch(rb"[A-Za-z*]{3,}", line) and line.lower() not in (b"nan", b"inf", b"infinity"):
        raise SocpError(f"{section} announces {count} entries, but has only {found} before {quoted(line)}")
    raise SocpError(f"{section} {_fault(line, fields, valued)}")


def _fault(line: bytes, fields: Sequence[tuple[str, int]], valued: bool) -> str:
    words = line.split()
    layout = " ".join([name for name, _ in fields] + ["value"] * valued)
    if len(words) == len(fields) + valued:
        for word, (name, bound) in zip(words, fields):
            if re.fullmatch(rb"[-+]?\d{1,30}", word) and not 0 <= int(word) < bound:
                known = f"they are numbered 0 to {bound - 1}" if bound else "there are none"
                return f"has the {name} index {int(word)}, which is out of range: {known}"
        if b"," in words[-1]:
            return f"has a comma in {quoted(words[-1])}: write a decimal point and no thousands separator"
        if re.fullmatch(rb"[-+]?(nan|inf\w*|[\d.]+[ed]\+?\d{3,})", words[-1], re.IGNORECASE):
            return f"has the value {quoted(words[-1])}, which is not finite"
    return f'expects "{layout}", found {quoted(line)}'
