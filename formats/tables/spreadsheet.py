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
FAILED_NUMBER = re.compile(
    r"(?i:[-+]?(nan|inf|infinity)|n/a|null|tbd|true|false)|NA|#[A-Z/0]+[!?]?|[-?.\u2013\u2014]+"
    r"|[-+(]?[$€£¥] ?[-\d.,]+\)?|[-\d.,]+ ?[$€£¥]|\([\d.,]+\)"
)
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
    warnings = sheet.doubts_of_commas() if wanted is None and not options.keys() & {"decimal", "separator"} else []
    try:
        values = grid.numbers(sheet.first, columns, options.get("decimal"))
    except SocpError as error:
        raise SocpError(f"{error}{sheet.way_forward(columns)}") from None
    of_rows = None if labels < 0 else Labels(grid, grid.cells[sheet.first :, labels])
    of_columns = [sheet.names[j] for j in columns] if sheet.names else None
    for noun, names in (("row", of_rows), ("column", of_columns if wanted is None and columns.size > 1 else None)):
        if names and names[-1].lower() in SUMS:
            warnings.append(f"its last {noun} is labelled {quoted(names[-1])}, and was taken as data")
    if sheet.columns.size == 1 and (gaps := np.flatnonzero(np.diff(grid.rows[sheet.first :]) > 1)).size:
        warnings.append(f"row {grid.rows[sheet.first + gaps[0]] + 1} is empty, and was left out")
    if columns.size == 1 and "columns" not in options:
        return Table(values[:, 0], [of_rows], warnings)
    if len(values) == 1:
        return Table(values[0], [of_columns], warnings)
    return Table(values, [of_rows, of_columns], warnings)


class _Sheet:
    """The data begins at the row `first`. `names` is the header, if there is one."""

    def __init__(self, grid: Grid, header: int | None) -> None:
        """`header` says whether there is one, or in which row of the file."""
        self.grid = grid
        first = next((row for row in range(min(len(grid.rows), MOST_ABOVE)) if self._has_data(row)), None)
        if first is None:
            raise SocpError("there are no numbers in its first rows: is it a table?")
        self.first = first
        self.columns = np.flatnonzero(grid.kinds[grid.cells[first:]].any(axis=0))
        self.names: list[str] = []
        if (above := self._header_row(header)) is not None:
            self.first = above + 1
            self.columns = np.flatnonzero(grid.kinds[grid.cells[self.first :]].any(axis=0))
            self._read_names(above)
        elif header is False and (above := self._row_of_words()) is not None and grid.lengths[above] > self.columns[-1]:
            self.first = above

    def _header_row(self, header: int | None) -> int | None:
        rows = self.grid.rows
        if not (header is None or isinstance(header, bool)):
            if header not in rows[:-1]:
                raise SocpError(f"row {header} cannot be the header: it is empty, or has no row below it")
            return int(rows.searchsorted(header))
        if header is False:
            return None
        if (above := self._row_of_words()) is not None:
            return above
        return self.first if self.first + 1 < len(rows) and (header or self._heads(self.first)) else None

    def _row_of_words(self) -> int | None:
        """The first of the fullest rows just above the numbers. Those after it are data, however damaged."""
        grid, last = self.grid, self.first - 1
        if last < 0 or self.columns.size == 1:
            return None if last < 0 else last
        top = int(np.flatnonzero(np.diff(grid.rows[: self.first], prepend=-1) > 1)[-1])
        filled = np.count_nonzero(grid.kinds[grid.cells[top : self.first, self.columns[0] + 1 :]], axis=1)
        return top + int(filled.argmax()) if filled.any() else None

    def _read_names(self, row: int) -> None:
        grid = self.grid
        lacks_corner = grid.lengths[row] == grid.lengths[self.first] - 1 and not self._is_data(self.first, 0)
        is_quoted = grid.text[grid.ends[grid.cells[self.first, 0]] - 1] == ord('"')
        shift = int(lacks_corner and (is_quoted or grid.separator != b","))  # As R writes it.
        if (beyond := np.argwhere(grid.kinds[grid.cells[self.first :, grid.lengths[row] + shift :]])).size:
            place = grid.place(self.first + beyond[0, 0], grid.lengths[row] + shift + beyond[0, 1])
            raise SocpError(
                f"{place} lies beyond the header: quote a number that has a comma, or if row {grid.rows[row]} "
                "is a title, add header = false"
            )
        self.names = [""] * shift + [self.words(row, j) for j in range(grid.cells.shape[1] - shift)]
        self.columns = np.union1d(self.columns, np.flatnonzero(np.array(self.names) != ""))

    def words(self, row: int, column: int) -> str:
        return self.grid.words(self.grid.cells[row, column])

    def _is_number(self, row: int, column: int) -> bool:
        kind = self.grid.kinds[self.grid.cells[row, column]]
        is_grouped = kind == Kind.TEXT and any(form.fullmatch(self.words(row, column)) for form in THOUSANDS.values())
        return bool(kind & Kind.NUMBER or is_grouped)

    def _is_data(self, row: int, column: int) -> bool:
        return self._is_number(row, column) or bool(FAILED_NUMBER.fullmatch(self.words(row, column)))

    def _has_data(self, row: int) -> bool:
        """A number, or nothing but failed ones after its label. One NA among names is a name."""
        filled = np.flatnonzero(self.grid.kinds[self.grid.cells[row]]).tolist()
        after_label = filled[1:] or filled
        return any(self._is_number(row, j) for j in filled) or all(self._is_data(row, j) for j in after_label)

    def _heads(self, row: int) -> bool:
        """Whether a row of numbers is a header: with an empty corner it is. Years, or a count, may or may not be."""
        grid = self.grid
        own, below = (grid.values[grid.cells[k, : grid.lengths[row]]] for k in (row, row + 1))
        if own.size > 1 and not self.words(row, 0) and self.words(row + 1, 0):
            return True
        has_label = bool(np.isnan(own[0]))
        own, below = own[int(has_label) :], below[int(has_label) :]
        from_zero = np.array_equal(own, np.arange(own.size)) and own.size > 2 - (below % 1).any()  # As pandas does.
        rises = has_label and own.size > 2 and _are_rising(own) and not _are_rising(below)
        if from_zero or rises or (_are_years(own) and not _are_years(below) and own.size + has_label > 1):
            raise SocpError(f"row {grid.rows[row]} may be a header or data: add header = true or false")
        return False

    def way_forward(self, columns: np.ndarray) -> str:
        """For a cell that is no number."""
        grid = self.grid
        if self.names and self.first + 1 < len(grid.rows) and not any(self._is_data(self.first, j) for j in columns):
            return f"; if the data begins below that row, add header = {grid.rows[self.first]}"
        if columns.size > 1 and (grid.kinds[grid.cells[self.first :, columns]] & Kind.NUMBER == 0).all(axis=0).any():
            return "; to leave a column out, name the others with columns = [...]"
        return ""

    def label_column(self, has_labels: bool | None, is_needed: bool) -> int:
        """The first, if it holds no data; otherwise -1."""
        grid = self.grid
        j = int(self.columns[0])
        if has_labels is not None:
            return j if has_labels else -1
        name = self.names[j].lower() if self.names else None
        is_unnamed = name is not None and (name.startswith("unnamed: ") or (not name and self.columns.size > 1))
        if name in DATES or is_unnamed:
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

    def doubts_of_commas(self) -> list[str]:
        """Without a header of two names, 0,25 may be one number or two. Raises SocpError where one is likely."""
        grid = self.grid
        if self.names or grid.separator != b"," or self.columns.tolist() != [0, 1]:
            return []
        whole, parts = grid.kinds[grid.cells[self.first :, :2]].T
        grouped = Kind.NUMBER | Kind.POINT | Kind.GROUPED
        if not (np.isin(whole, (Kind.NUMBER, grouped)).all() and (parts <= Kind.NUMBER).all()):
            return []
        doubt = 'each row may hold one number or two: add decimal = "," or separator = ","'
        if self.first or re.search(rb",0\d", grid.text):
            raise SocpError(doubt)
        return [] if b",-" in grid.text or b", " in grid.text else [f"it was read as two columns, but {doubt}"]


def _are_rising(values: np.ndarray) -> bool:
    return bool((values % 1 == 0).all() and (np.diff(values) > 0).all())


def _are_years(values: np.ndarray) -> bool:
    return bool(values.size and ((values % 1 == 0) & (values >= 1900) & (values <= 2100)).all())
