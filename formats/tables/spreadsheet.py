"""The numbers in a CSV file, without its title, its header and its column of labels."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, overload

import numpy as np

from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.tables._cells import Kind
from socpcli.formats.tables.grid import THOUSANDS, Grid, unquoted
from socpcli.formats.tables.table import Table

# Cells that are meant as numbers, and so are neither a header nor a label.
FAILED_NUMBER = re.compile(r"(?i)[-+]?(nan|inf\w*)|n/?a|null|#[A-Z/0]+[!?]?|[-+(]?[$€£¥] ?[-\d.,]+\)?|[-\d.,]+ ?[$€£¥]")
DATES = ("date", "dates", "datum", "timestamp")
COUNTERS = ("year", "month", "day", "week", "quarter", "period", "id", "index", "no", "no.", "nr", "#")
SUMS = ("total", "sum", "mean", "average")
MOST_ABOVE = 50  # Rows of titles and headers.


class Labels(Sequence[str]):
    """They are decoded only when asked for."""

    def __init__(self, grid: Grid, cells: np.ndarray) -> None:
        starts = np.where(cells > 0, grid.ends[cells - 1] + 1, 0)
        self.text, self.spans = grid.text, np.column_stack([starts, np.where(cells < 0, starts, grid.ends[cells])])

    def __len__(self) -> int:
        return len(self.spans)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[str]: ...
    def __getitem__(self, index: int | slice) -> str | Sequence[str]:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        return unquoted(self.text[slice(*self.spans[index])])


def read(text: bytes, options: Mapping[str, Any]) -> Table:
    grid = Grid(text, options.get("separator"), options.get("decimal"))
    sheet = _Sheet(grid, options.get("header"))
    labels = sheet.label_column(options.get("labels"), is_needed=not options.keys() & {"column", "columns"})
    wanted = [options["column"]] if "column" in options else options.get("columns")
    others = sheet.columns[sheet.columns != labels]
    columns = others if wanted is None else np.array([sheet.column(name) for name in wanted], int)
    if not columns.size:
        raise SocpError(
            f"there are no numbers: {grid.place(sheet.first, labels)} holds {quoted(sheet.words(sheet.first, labels))}"
        )
    if wanted is None:
        sheet.check_commas(options.get("decimal") or options.get("separator"))
    values = grid.numbers(sheet.first, columns, options.get("decimal"))
    of_rows = None if labels < 0 else Labels(grid, grid.cells[sheet.first :, labels])
    of_columns = [sheet.names[j] for j in columns] if sheet.names else None
    warnings = []
    if of_rows and of_rows[-1].lower() in SUMS:
        warnings.append(f"its last row is labelled {quoted(of_rows[-1])}, and was taken as data")
    if columns.size == 1 and "columns" not in options:
        return Table(values[:, 0], [of_rows], warnings)
    return (
        Table(values[0], [of_columns], warnings) if len(values) == 1 else Table(values, [of_rows, of_columns], warnings)
    )


class _Sheet:
    """The data begins at the row `first`. `names` is the header, if there is one."""

    def __init__(self, grid: Grid, has_header: bool | None) -> None:
        self.grid = grid
        rows = range(min(len(grid.rows), MOST_ABOVE))
        filled = np.count_nonzero(grid.kinds[grid.cells[:MOST_ABOVE]], axis=1)
        first = next((row for row in rows if any(self._is_data(row, j) for j in range(grid.lengths[row]))), None)
        if first is None:
            raise SocpError("there are no numbers in its first rows: is it a table?")
        above = first - 1
        is_header = above >= 0 and (
            filled[above] > 1 or filled[first] == 1 or (filled[first] == 2 and not self.words(above, 0))
        )
        if not is_header and first + 1 < len(grid.rows) and (has_header or (has_header is None and self._heads(first))):
            above, first, is_header = first, first + 1, True
        self.first = first
        self.columns = np.flatnonzero(grid.kinds[grid.cells[first:]].any(axis=0))
        self.names: list[str] = []
        if is_header and has_header is not False:
            is_short = grid.lengths[above] == grid.lengths[first] - 1 and not self._is_data(first, 0)  # As R writes it.
            self.names = [""] * int(is_short) + [self.words(above, j) for j in range(grid.cells.shape[1] - is_short)]
            self.columns = np.union1d(self.columns, np.flatnonzero(np.array(self.names) != ""))
        self.has_title = above >= 0 and not is_header

    def words(self, row: int, column: int) -> str:
        return self.grid.words(self.grid.cells[row, column])

    def _is_data(self, row: int, column: int) -> bool:
        kind = self.grid.kinds[self.grid.cells[row, column]]
        if kind != Kind.TEXT:
            return bool(kind)
        words = self.words(row, column)
        return bool(FAILED_NUMBER.fullmatch(words) or any(form.fullmatch(words) for form in THOUSANDS.values()))

    def _heads(self, row: int) -> bool:
        """Whether a row of numbers is a header: with an empty corner it is. Years, or a count, may or may not be."""
        grid = self.grid
        own, below = (grid.values[grid.cells[k, : grid.lengths[row]]] for k in (row, row + 1))
        if own.size > 1 and not self.words(row, 0) and self.words(row + 1, 0):
            return True
        counts, next_counts = (values[np.isnan(values[:1]).sum() :] for values in (own, below))
        is_count = counts.size > 1 and (np.diff(counts) == 1).all() and not (np.diff(next_counts) == 1).all()
        is_years = is_count and 1900 <= counts[0] <= 2100
        if is_years or (is_count and counts.size > 2 and counts[0] == 0 and (next_counts % 1).any()):
            raise SocpError(f"row {grid.rows[row]} counts up, and may be a header or data: add header = true or false")
        return False

    def label_column(self, has_labels: bool | None, is_needed: bool) -> int:
        """The first, if it holds no data; otherwise -1."""
        grid = self.grid
        j = int(self.columns[0])
        if has_labels is not None:
            return j if has_labels else -1
        name = self.names[j].lower() if self.names else None
        if (
            name in DATES
            or (name is not None and name.startswith("unnamed: "))
            or (name == "" and self.columns.size > 1)
        ):
            return j
        rows = np.flatnonzero(grid.kinds[grid.cells[self.first :, j]] == Kind.TEXT) + self.first
        has_numbers = (grid.kinds[grid.cells[self.first :, j]] & Kind.NUMBER).any()
        if rows.size and not self._is_data(rows[0], j):
            if has_numbers and is_needed and self.columns.size > 1:
                raise SocpError(
                    f"{grid.place(rows[0], j)} is not a number: found {quoted(self.words(rows[0], j))}; "
                    "if this column holds labels, add labels = true"
                )
            return -1 if has_numbers and is_needed else j
        if name in COUNTERS and is_needed and self.columns.size > 1:
            raise SocpError(f"the column {quoted(self.names[j])} may hold labels or data: add labels = true or false")
        return -1

    def column(self, name: str | int) -> int:
        if isinstance(name, int):
            if not 0 <= name < self.columns.size:
                raise SocpError(f"there is no column {name}: there are {self.columns.size}, counted from 0")
            return int(self.columns[name])
        found = [j for j, other in enumerate(self.names) if other == name.strip()]
        found = found or [j for j, other in enumerate(self.names) if other.lower() == name.strip().lower()]
        if len(found) != 1:
            known = ", ".join(quoted(other, 30) for other in self.names[:12] if other) or "no header"
            raise SocpError(
                f"{'several columns are' if found else 'no column is'} called {quoted(name)}: it has {known}"
            )
        return found[0]

    def check_commas(self, is_told: str | None) -> None:
        """Under a header of one name, 0,25 may be one number or two."""
        grid = self.grid
        is_pairs = (
            grid.separator == b"," and self.columns.size == 2 and self.has_title and grid.lengths[self.first - 1] == 1
        )
        if is_pairs and not is_told and (grid.kinds[grid.cells[self.first :, :2]] & ~np.uint8(Kind.NUMBER) == 0).all():
            raise SocpError(
                f'row {grid.rows[self.first]} may hold one number or two: add decimal = "," or separator = ","'
            )
