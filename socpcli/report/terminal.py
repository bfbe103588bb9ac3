"""What the reports for people share. Users' text goes in as Text, so it is never read as markup."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from socpcli.report.records import printable

STATUS_STYLES = {
    "optimal": "green",
    "primal_infeasible": "cyan",
    "dual_infeasible": "cyan",
    "refused": "red",
    "failed": "red",
}


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # The command ends quietly, in one place.


def console(stderr: bool = False) -> Console:
    plain = {"force_terminal": False} if os.environ.get("NO_COLOR") else {}
    return _Console(stderr=stderr, highlight=False, markup=False, emoji=False, **plain)  # type: ignore[arg-type]


def show(*parts: RenderableType) -> None:
    out = console()
    for part in parts:
        if isinstance(part, str | Text):  # Left whole, so that a long file name can be copied.
            out.print(part, soft_wrap=True)
            continue
        for segments in out.render_lines(part, pad=False):
            line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
            line.rstrip()  # Tables pad their last column.
            out.print(line, soft_wrap=True)


def text(value: object, style: str = "") -> Text:
    return Text(printable(value), style)


def status_text(status: str) -> Text:
    return Text(status, f"bold {STATUS_STYLES.get(status, 'yellow')}")


def facts(rows: Iterable[tuple[str, Any]]) -> RenderableType:
    """Labelled values; those that are None are left out."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", min_width=14, no_wrap=True)
    grid.add_column(overflow="fold")
    for label, value in rows:
        if value is not None:
            grid.add_row(text(label), value if isinstance(value, Text) else text(value))
    return Padding(grid, (0, 0, 0, 2), expand=False)


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1) -> RenderableType:
    """A table whose first `left` columns are names and whose others are figures."""
    grid = Table(box=None, header_style="dim", pad_edge=False)
    for position, header in enumerate(headers):
        grid.add_column(header, justify="left" if position < left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(cell if isinstance(cell, Text) else text(cell) for cell in row))
    whole = Table.grid()
    whole.add_row(text(title, "bold"))
    whole.add_row(Padding(grid, (0, 0, 0, 2), expand=False))
    return Padding(whole, (1, 0, 0, 0), expand=False)


def number(value: float | None, layout: str = ".10g") -> str | None:
    return None if value is None else format(value, layout)
