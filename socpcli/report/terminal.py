"""What the reports for people share. Users' text goes in as Text, so it is never read as markup.

Lines are broken here, and only between words: Rich's tables would split a number to fit a narrow terminal.
"""

import os
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from socpcli.report.records import printable

STATUS_STYLES = {
    "optimal": "green",
    "feasible": "green",
    "primal_infeasible": "cyan",
    "dual_infeasible": "cyan",
    "refused": "red",
    "failed": "red",
}
GAP = "  "  # Before and between columns.
INSET = "   "  # Under a label. It leaves room for any number in 20 columns.
LABEL_WIDTH = 14
VALUE_WIDTH = 20  # With less room than this, a value goes under its label.


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # The command ends quietly, in one place.


def console(stderr: bool = False) -> Console:
    plain = {"force_terminal": False} if os.environ.get("NO_COLOR") else {}
    return _Console(stderr=stderr, highlight=False, markup=False, emoji=False, **plain)  # type: ignore[arg-type]


def show(*parts: str | Text) -> None:
    out = console()
    for part in parts:
        out.print(part, soft_wrap=True)  # Left whole, so that a long file name can be copied.


def text(value: object, style: str = "") -> Text:
    return Text(printable(value), style)


def status_text(status: str) -> Text:
    return Text(status, f"bold {STATUS_STYLES.get(status, 'yellow')}")


def paragraph(words: Text, width: int, indent: str = "", lead: Text | None = None) -> Text:
    """Indented lines within the width, but for a word that is too long. `lead` replaces the first indent."""
    lines: list[str] = []
    for word in words.plain.split(" "):
        if lines and cell_len(f"{indent}{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        elif word:
            lines.append(word)
    return Text.assemble(lead or indent, (f"\n{indent}".join(line.rstrip() for line in lines), words.style))


def prose(words: str, style: str = "", indent: str = "") -> Text:
    return paragraph(text(words, style), console().width, indent)


def facts(rows: Iterable[tuple[str, Any]]) -> Text:
    """Labelled values; those that are None are left out."""
    width = console().width
    known = [(text(label, "dim"), _cell(value)) for label, value in rows if value is not None]
    label_width = max([LABEL_WIDTH, *(label.cell_len for label, _ in known)])
    indent = GAP + " " * label_width + GAP
    lines = []
    for label, value in known:
        if len(indent) + VALUE_WIDTH <= width:
            lines.append(paragraph(value, width, indent, Text.assemble(GAP, _padded(label, label_width), GAP)))
        else:
            lines += [paragraph(label, width, GAP), paragraph(value, width, INSET)]
    return Text("\n").join(lines)


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1) -> Text:
    """A table whose first `left` columns are names and whose others are figures. One too wide becomes a list."""
    width = console().width
    body = [[_cell(value) for value in row] for row in rows]
    grid = [[text(header, "dim") for header in headers], *body]
    widths = [max(cell.cell_len for cell in column) for column in zip_longest(*grid, fillvalue=Text())]
    lines = [Text(), prose(title, "bold")]
    if sum(widths) + len(GAP) * len(widths) <= width:
        lines += [_aligned(row, widths, left) for row in grid]
    else:
        for name, *cells in body:
            lines.append(paragraph(name, width, GAP))
            if figures := [f"{header} {cell.plain}".strip() for header, cell in zip(headers[1:], cells) if cell]:
                lines.append(paragraph(Text(", ".join(figures)), width, INSET))
    return Text("\n").join(lines)


def _cell(value: Any) -> Text:
    return value if isinstance(value, Text) else text(value)


def _padded(cell: Text, width: int, is_left: bool = True) -> Text:
    room = " " * (width - cell.cell_len)
    return Text.assemble(cell, room) if is_left else Text.assemble(room, cell)


def _aligned(row: Sequence[Text], widths: Sequence[int], left: int) -> Text:
    line = Text(GAP).join([Text(), *(_padded(cell, widths[k], k < left) for k, cell in enumerate(row))])
    line.rstrip()
    return line


def number(value: float | None, layout: str = ".10g") -> str | None:
    return None if value is None else format(value, layout)
