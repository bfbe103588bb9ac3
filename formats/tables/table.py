"""An array with its labels: what a data file gives, and what a variable's values are saved as."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Table(NamedTuple):
    """`labels` has the names along each axis of the values, or None for one that has none."""

    values: Any  # An array, or a sparse matrix.
    labels: Sequence[Sequence[str] | None] = ()
    warnings: Sequence[str] = ()


def inert(words: str) -> str:
    """As a cell of a spreadsheet, which would run one that opens with any of these signs."""
    return ("'" if words.lstrip().startswith(("=", "+", "-", "@")) else "") + words
