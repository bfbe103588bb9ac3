"""What the benchmarks share: timing and tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from rich.console import Console
from rich.table import Table
from rich.text import Text

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 3, enough: float = 2.0) -> tuple[float, T]:
    """The least time of a few runs, and the last result. A run of `enough` seconds is not repeated."""
    times = []
    while len(times) < repeats and max(times, default=0) < enough:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(title=title, title_justify="left", box=None)
    for header in headers:
        table.add_column(header, justify="right")
    for row in rows:
        table.add_row(*(Text(f"{cell:.3g}" if isinstance(cell, float) else str(cell)) for cell in row))
    Console(width=160).print(table, "")
