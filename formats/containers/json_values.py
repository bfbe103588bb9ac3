"""Parse JSON, and take typed values from it with errors that say where they are."""

import json
import re
import sys
from typing import Any, TypeVar

import numpy as np

from socpcli.formats import limits
from socpcli.formats.errors import SocpError, quoted

OPENING = re.compile(rb'^[ \t]*\{\s*["}]', re.MULTILINE)
STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"')
NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
TYPE_NAMES: dict[type, str] = {dict: "an object", list: "a list", str: "a string"}

T = TypeVar("T")


def parse(text: bytes) -> dict[str, Any]:
    """The JSON object in the text; lines of a title above it are skipped."""
    start = opening.start() if (opening := OPENING.search(text)) else 0
    title_lines = text.count(b"\n", 0, start)
    text = text[start:]
    brackets = np.frombuffer(STRING.sub(b"", text).translate(None, NOT_BRACKETS), np.uint8)
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    limits.check_nesting(int(np.cumsum(steps, dtype=np.int32).max(initial=0)))
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at column {error.colno}: {error.msg.lower()}"
        if error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated"):
            cause = "the JSON ends too early: is the file truncated?"
        elif re.search(r"\d,$", error.doc[max(0, error.pos - 2) : error.pos]):
            cause += " (is that a decimal comma?)"
        raise SocpError(cause, error.lineno + title_lines) from None
    except ValueError:
        raise SocpError("the JSON holds a whole number with thousands of digits") from None
    if not isinstance(document, dict):
        raise SocpError("the JSON must be an object, in braces")
    return document


def member(parent: Any, key: str, kind: type[T], where: str = "the file") -> T:
    if not isinstance(parent, dict) or key not in parent:
        raise SocpError(f'{where} has no "{key}"')
    if not isinstance(parent[key], kind):
        raise SocpError(f'"{key}" in {where} must be {TYPE_NAMES[kind]}, found {quoted(json.dumps(parent[key]))}')
    return parent[key]


def as_numbers(value: Any) -> np.ndarray | None:
    """A number, a list of them or a rectangular table as an array; None for anything else.

    Null or text inside a list becomes NaN, so that whoever needs the list can refuse it with the position.
    """
    if not isinstance(value, int | float | list):
        return None
    try:
        if (array := np.array(value)).dtype.kind in "biuf":
            return array.astype(float)
        items = np.array(value, object).ravel()  # Whole numbers past 64 bits come here too.
        return np.array([np.nan if isinstance(item, str) else item for item in items], float).reshape(array.shape)
    except (ValueError, TypeError, OverflowError):
        return None


def numbers(parent: Any, key: str, where: str = "the file") -> np.ndarray:
    array = as_numbers(value := member(parent, key, object, where))
    rule = f'"{key}" in {where} must be a list of finite numbers'
    if array is None or array.ndim > 1:
        raise SocpError(rule)
    if (missing := np.flatnonzero(np.isnan(array))).size:
        found = value[missing[0]] if isinstance(value, list) else value
        raise SocpError(f"{rule}, found {quoted(json.dumps(found))} at entry {missing[0]} (counted from 0)")
    return np.atleast_1d(array)


def number(parent: Any, key: str, where: str = "the file") -> float:
    value = member(parent, key, object, where)
    if not isinstance(value, int | float) or not abs(value) <= sys.float_info.max:
        raise SocpError(f'"{key}" in {where} must be a finite number, found {quoted(json.dumps(value))}')
    return float(value)


def count(parent: Any, key: str, where: str = "the file") -> int:
    if not (value := number(parent, key, where)).is_integer():
        raise SocpError(f'"{key}" in {where} must be a whole number, found {value}')
    return limits.check_size(int(value), f'entries ("{key}" in {where})')
