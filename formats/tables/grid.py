"""CSV text as a grid of cells, whatever its separator and its way of writing numbers."""

import re

import numpy as np

from socpcli.formats import limits
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.indices import ranges
from socpcli.formats.tables._cells import Kind, split_cells

SEPARATORS = (b"\t", b";", b"|", b",")
DECLARED = re.compile(rb'"?sep=(.)"?[,;]*\n')  # Excel's first line.
SAMPLE_BYTES = 1 << 16
MARKS = {".": Kind.POINT, ",": Kind.COMMA}
# With thousands set apart, by the decimal mark that goes with them. Spaces and apostrophes go with either.
THOUSANDS = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:(?:{other}\d{{3}})+|(?:[ '\u2019]\d{{3}})+)(?:[{mark}]\d+)?")
    for mark, other in ((".", ","), (",", r"\."))
}


def unquoted(cell: bytes) -> str:
    words = cell.decode(errors="replace").strip()
    return words[1:-1].replace('""', '"').strip() if len(words) > 1 and words[0] == words[-1] == '"' else words


class Grid:
    """`cells` has the number of each, by row and column; that of one past its row's end is -1. Empty rows are left out.

    `rows` has each row's number in the file, from 1.
    """

    def __init__(self, text: bytes, separator: str | None, decimal: str | None) -> None:
        if declared := DECLARED.match(text):
            text = b"\n" + text[declared.end() :]
        self.separator = separator.encode() if separator else declared[1] if declared else _separator(text, decimal)
        if self.separator == b" ":
            text = re.sub(rb"[ \t]+", b"\t", re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", re.sub(rb"(?m)^#", b"", text)))
            self.separator = b"\t"
        self.text = text if text.endswith(b"\n") else text + b"\n"
        self.ends, kinds, values, row_ends = split_cells(self.text, self.separator[0])
        if not self.ends.size or self.ends[-1] < len(self.text) - 1:
            raise SocpError(f"a quote in row {row_ends.size + 1} is never closed")
        self.kinds, self.values = np.append(kinds, np.uint8(Kind.EMPTY)), np.append(values, np.nan)
        lengths = np.diff(row_ends, prepend=0)
        is_used = np.add.reduceat(kinds, row_ends - lengths, dtype=np.intp) > 0
        if lengths.max() == 1:  # In one column, "" is how a missing value is written.
            is_used |= np.frombuffer(self.text, np.uint8)[self.ends - 1] == ord('"')
        self.rows = np.flatnonzero(is_used) + 1
        self.lengths = lengths = lengths[is_used]
        width = int(lengths.max(initial=0))
        limits.check_size(lengths.size * width, "cells", 4 * limits.MAX_DIMENSION)
        self.cells = np.full((lengths.size, width), -1)
        self.cells[np.arange(width) < lengths[:, None]] = ranges(row_ends[is_used] - lengths, lengths)

    def words(self, cell: int) -> str:
        return "" if cell < 0 else unquoted(self.text[self.ends[cell - 1] + 1 if cell else 0 : self.ends[cell]])

    def place(self, row: int, column: int) -> str:
        """As a spreadsheet names it."""
        letters, left = "", column + 1
        while left:
            left, letter = divmod(left - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{self.rows[row]}"

    def numbers(self, first_row: int, columns: np.ndarray, decimal: str | None) -> np.ndarray:
        """Of these columns, from this row on. Raises SocpError for the first cell that is not clearly one."""
        cells = self.cells[first_row:, columns]
        kinds, values = self.kinds[cells], self.values[cells]

        def refuse(is_wrong: np.ndarray, cause: str) -> None:
            if is_wrong.any():
                row, column = np.unravel_index(is_wrong.argmax(), is_wrong.shape)
                found = quoted(self.words(int(cells[row, column])), 30)
                raise SocpError(f"{self.place(first_row + int(row), int(columns[column]))} {cause.format(found)}")

        refuse(kinds == Kind.EMPTY, "is empty")
        shown = {mark for mark, kind in MARKS.items() if (kinds == Kind.NUMBER | kind).any()}
        texts = []
        for place in zip(*np.nonzero(kinds == Kind.TEXT)):
            texts.append((place, words := self.words(cells[place])))
            if not (fitting := {mark for mark, form in THOUSANDS.items() if form.fullmatch(words)}):
                refuse(cells == cells[place], "is not a number: found {}")
            shown |= fitting if len(fitting) == 1 else set()
        if not (decimal or shown):
            doubtful = Kind.COMMA | (Kind.POINT if self.separator == b";" and not (kinds & Kind.COMMA).any() else 0)
            refuse(kinds & doubtful > 0, 'holds {}, where the mark may set thousands apart: add decimal = "," or "."')
        decimal = decimal or max(shown, default=".")
        other = Kind.NUMBER | MARKS["," if decimal == "." else "."]
        refuse(kinds == other, f'holds {{}}, but the decimal mark of this table is "{decimal}"')
        if (is_grouped := kinds == other | Kind.GROUPED).any():
            values[is_grouped] = np.rint(1000 * values[is_grouped])
        for place, words in texts:
            if not THOUSANDS[decimal].fullmatch(words):
                refuse(cells == cells[place], f'holds {{}}, but the decimal mark of this table is "{decimal}"')
            values[place] = float(re.sub(rf"[^-\d{decimal}]", "", words).replace(",", "."))
        return values


def _separator(text: bytes, decimal: str | None) -> bytes:
    """The first that most lines have outside quotes; or blanks, if they set numbers apart."""
    sample = re.sub(rb'"[^"]*"', b"q", text[:SAMPLE_BYTES]).split(b"\n")
    lines = [line for line in sample[: -1 if len(text) > SAMPLE_BYTES and len(sample) > 1 else None] if line.strip()]
    for separator in SEPARATORS[: -1 if decimal == "," else None]:
        if 2 * sum(separator in line for line in lines) >= len(lines) and separator in b"".join(lines[-3:]):
            return separator
    is_spaced = sum(bool(re.search(rb"\d +[-+.]?\d", line)) for line in lines)
    is_grouped = all(re.fullmatch(rb"\s*-?\d{1,3}( \d{3})*([.,]\d+)?\s*", line) for line in lines[1:])
    if 2 * is_spaced >= len(lines) and is_grouped and is_spaced:
        raise SocpError('blanks may set columns apart here, or thousands: add separator = " " or ";"')
    return b" " if 2 * is_spaced >= len(lines) else b"\t"
