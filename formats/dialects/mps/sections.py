"""Split an MPS file into sections of entries, with every name turned into its number."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from socpcli.formats import limits
from socpcli.formats.dialects.mps._cards import Cards, Layout, Names
from socpcli.formats.dialects.mps.grammar import ENTRY, GRAMMARS, SETTINGS, UNSUPPORTED, Entries
from socpcli.formats.errors import SocpError, quoted

KEYWORDS = {*GRAMMARS, *SETTINGS, "ENDATA"}
MARKER = re.compile(rb""".*\s['"]?MARKER['"]?\s+['"]?([A-Z]\w*)['"]?(?:\s|$)""", re.IGNORECASE)
ENDATA = re.compile(rb"\nENDATA\b", re.IGNORECASE)
CUT_OFF = "the file ends without ENDATA: is it truncated?"
COMMENT = re.compile(rb"\s\$.*")


class Header(NamedTuple):
    text: bytes  # After the keyword.
    line: int
    start: int  # How many entries came before it under this keyword.


def parse(text: bytes) -> "Sections":
    """Nothing declares a file fixed or free. If it is neither, the reading that got further knows the cause."""
    errors = []
    for is_fixed in (False, True):
        cards = Cards(text, is_fixed)
        try:
            return Sections(cards)
        except SocpError as error:
            line = cards.line_number
            is_cut = cards.line() is None and not ENDATA.search(text)
            errors.append(SocpError(CUT_OFF if is_cut else str(error), line))
    raise max(errors, key=lambda error: error.line or 0)


class Sections:
    def __init__(self, cards: Cards) -> None:
        self.rows = Names()
        self.columns = Names()
        self.headers: dict[str, list[Header]] = defaultdict(list)
        self.markers: list[int] = []  # The entries of COLUMNS at which integers start and end, in turn.
        self.warnings: list[str] = []
        self._cards = cards
        self._packed: dict[str, bytearray] = defaultdict(bytearray)
        self._layouts: dict[str, Layout] = {}
        self._read()

    def entries(self, *keywords: str) -> Entries:
        parts = [self._packed[keyword] for keyword in keywords]
        return np.frombuffer(parts[0] if len(parts) == 1 else b"".join(parts), ENTRY)

    def sizes(self, keyword: str) -> NDArray[np.integer]:
        """The number of entries under each header with this keyword."""
        return np.diff([*(header.start for header in self.headers[keyword]), self._count(keyword)])

    def warn(self, lines: ArrayLike, what: str) -> None:
        if count := np.size(lines):
            more = f" and {count - 1} more" if count > 1 else ""
            self.warnings.append(f"line {np.min(lines)}{more}: {what}")

    def _count(self, keyword: str) -> int:
        return len(self._packed[keyword]) // ENTRY.itemsize

    def _read(self) -> None:
        keyword = ""
        title: list[int] = []
        while (line := self._cards.line()) is not None:
            word = "" if line[:1].isspace() else _first_word(line)
            if word == "ENDATA":
                self._check_complete()
                return self.warn(title, "text above the first section was skipped")
            if word in KEYWORDS:
                keyword = word
                self._open(keyword, line[len(word) :].strip())
            elif not keyword:
                title.append(self._cards.line_number)
            elif keyword in SETTINGS and not self.headers[keyword][0].text and word not in UNSUPPORTED:
                self.headers[keyword][0] = Header(line.strip(), self._cards.line_number, 0)
            elif keyword == "COLUMNS" and (marker := MARKER.match(line)):
                self._mark(_first_word(marker[1]))
            else:
                raise SocpError(self._fault(keyword, word, line))
            if keyword in GRAMMARS:
                self._read_cards(keyword)
        raise SocpError(CUT_OFF)

    def _open(self, keyword: str, text: bytes) -> None:
        grammar = GRAMMARS.get(keyword)
        if grammar and not grammar.header and text and not text.startswith(b"$"):
            raise SocpError(f"{keyword} is followed by {quoted(text)}: a line of data must start with a blank")
        if self.headers[keyword] and not (grammar and grammar.header):
            raise SocpError(f"{keyword} appears twice")
        if keyword == "OBJSENSE" and text[:3].upper() == b"MAX":
            self.warn(self._cards.line_number, "MAX on the line of OBJSENSE was obeyed, though CPLEX would minimise")
        self.headers[keyword].append(Header(text, self._cards.line_number, self._count(keyword)))
        if grammar and keyword not in self._layouts:
            names = {"row": self.rows, "column": self.columns, "set": Names()}
            kinds = Names(kind.encode() for kind in grammar.kinds)
            adds = grammar.firsts != "column" or keyword == "COLUMNS"
            self._layouts[keyword] = Layout(grammar.bits, kinds, names[grammar.firsts], names[grammar.seconds], adds)

    def _read_cards(self, keyword: str) -> None:
        while batch := self._cards.entries(self._layouts[keyword]):
            limits.check_size(len(self.rows.words), "rows", limits.MAX_DIMENSION)
            limits.check_size(len(self.columns.words), "variables", limits.MAX_DIMENSION)
            limits.check_size(self._count(keyword) + len(batch) // ENTRY.itemsize, "entries", limits.MAX_NONZEROS)
            self._packed[keyword] += batch

    def _mark(self, marker: str) -> None:
        if marker not in ("INTORG", "INTEND"):
            _refuse_unsupported(marker)
            raise SocpError(f"the marker {quoted(marker)} is not supported: only INTORG and INTEND are")
        if (marker == "INTEND") != len(self.markers) % 2:
            raise SocpError(f"the marker {marker} is out of turn: INTORG and INTEND must alternate")
        self.markers.append(self._count("COLUMNS"))

    def _check_complete(self) -> None:
        for keyword in ("ROWS", "COLUMNS"):
            if not self.headers[keyword]:
                raise SocpError(f"the section {keyword} is missing")

    def _fault(self, keyword: str, word: str, line: bytes) -> str:
        """Why a line is neither a header nor a card of its section."""
        if word or keyword == "BOUNDS":
            _refuse_unsupported(_first_word(line))
        if word:
            return f"unknown section {quoted(line)} (a line of data must start with a blank)"
        if _first_word(line) in KEYWORDS and len(line.split()) == 1 and keyword != "CSECTION":
            return f"the header {_first_word(line)} must start in the first column"
        if keyword in SETTINGS:
            return f"expected a section after {keyword}, found {quoted(line.strip())}"
        return f"{keyword} {_card_fault(keyword, line, self._cards.fault())}"


def _card_fault(keyword: str, line: bytes, fault: tuple[int, bytes] | None) -> str:
    grammar = GRAMMARS[keyword]
    match fault:
        case 0, kind:
            return f"has the unknown type {quoted(kind)}: the types are {', '.join(grammar.kinds)}"
        case 1 | 2 | 4, name:
            return f"names the {grammar.seconds} {quoted(name)}, which is not in {grammar.seconds.upper()}S"
        case _, number if b"," in number:
            return f"has a comma in {quoted(number)}: write a decimal point and no thousands separator"
        case _, number:
            return f"expects a number, found {quoted(number)}"
    return f'expects "{grammar.usage}", found {quoted(b" ".join(line.split()))}'


def _refuse_unsupported(word: str) -> None:
    if word in UNSUPPORTED:
        raise SocpError(f"{word}: {UNSUPPORTED[word]} are not supported")


def _first_word(line: bytes) -> str:
    return line.split(maxsplit=1)[0].upper().decode()


def refuse(entries: Entries, is_faulty: NDArray[np.bool_], cause: Callable[[np.void], str]) -> None:
    """Raise an error for the faulty entry that comes first in the file, if there is one."""
    if (faulty := entries[is_faulty]).size:
        entry = faulty[faulty["line"].argmin()]
        raise SocpError(cause(entry), int(entry["line"]))
