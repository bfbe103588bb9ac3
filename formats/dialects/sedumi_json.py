"""SeDuMi's fields as JSON, typed by hand or written by MATLAB's jsonencode."""

from typing import Any

from socpcli.formats.containers.content import Content
from socpcli.formats.containers.json_values import as_numbers, numbers
from socpcli.formats.containers.workspace import Workspace, sparse_entries
from socpcli.formats.dialects import sedumi
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model


def recognises(content: Content) -> bool:
    """Any JSON that no other dialect took, so that a refusal can name the field that is missing."""
    return content.is_json


def read(content: Content) -> Model:
    return sedumi.to_model(_workspace(content.json), "SeDuMi JSON", first_index=0)


def _workspace(document: dict[str, Any]) -> Workspace:
    return {name: _value(name, value) for name, value in document.items()}


def _value(name: str, value: Any) -> Any:
    if isinstance(value, dict) and "shape" in value:
        parts = (numbers(value, key, f'the sparse "{name}"') for key in ("shape", "rows", "cols", "values"))
        return sparse_entries(*parts)
    if isinstance(value, dict):
        return _workspace(value)
    if name in ("lo", "hi") and isinstance(value, list):  # jsonencode writes null for Inf.
        value = [float("-inf" if name == "lo" else "inf") if item is None else item for item in value]
    array = as_numbers([] if value is None else value)
    is_table = isinstance(value, list) and all(isinstance(row, list) for row in value)
    if array is None and name in ("A", "At") and is_table and len(set(map(len, value))) > 1:
        raise SocpError(f'the rows of "{name}" differ in length (are there decimal commas?)')
    return array
