"""SeDuMi's fields as JSON, or those of a quadratic program, typed by hand or written by MATLAB's jsonencode."""

import math
from typing import Any

from socpcli.formats.containers.content import Content
from socpcli.formats.containers.json_values import as_numbers, numbers
from socpcli.formats.containers.workspace import Workspace, sparse_entries
from socpcli.formats.dialects import quadratic_mat, sedumi
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model

NO_BOUNDS = dict.fromkeys(("lo", "l", "rl", "lb"), -math.inf) | dict.fromkeys(("hi", "u", "ru", "ub"), math.inf)


def recognises(content: Content) -> bool:
    """Any JSON that no other dialect took, so that a refusal can name the field that is missing."""
    return content.is_json


def read(content: Content) -> Model:
    workspace = _workspace(content.json)
    if quadratic_mat.holds_problem(workspace):
        return quadratic_mat.to_model(workspace, "QP JSON", first_index=0)
    return sedumi.to_model(workspace, "SeDuMi JSON", first_index=0)


def _workspace(document: dict[str, Any]) -> Workspace:
    return {name: _value(name, value) for name, value in document.items()}


def _value(name: str, value: Any) -> Any:
    if isinstance(value, dict) and "shape" in value:
        parts = (numbers(value, key, f'the sparse "{name}"') for key in ("shape", "rows", "cols", "values"))
        return sparse_entries(*parts)
    if isinstance(value, dict):
        return _workspace(value)
    if name in NO_BOUNDS and isinstance(value, list):  # jsonencode writes null for Inf.
        value = [NO_BOUNDS[name] if item is None else item for item in value]
    array = as_numbers([] if value is None else value)
    is_table = isinstance(value, list) and all(isinstance(row, list) for row in value)
    if array is None and name in ("A", "At", "P", "Q") and is_table and len(set(map(len, value))) > 1:
        raise SocpError(f'the rows of "{name}" differ in length (are there decimal commas?)')
    return array
