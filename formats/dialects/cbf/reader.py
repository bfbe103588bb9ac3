"""Read CBF, leniently."""

import re

import numpy as np
from scipy import sparse

from socpcli.formats import limits
from socpcli.formats.cones import ConeList, power_name
from socpcli.formats.containers._scanner import Scanner
from socpcli.formats.containers.content import SNIFFED_BYTES, Content
from socpcli.formats.containers.text import read_table, with_decimal_points
from socpcli.formats.dialects.cbf import matrices
from socpcli.formats.dialects.cbf.cone_names import TABLES, named_cone, read_weight
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import Model, Vector

HEADER = re.compile(rb"^[ \t]*VER[ \t]*(?:#[^\n]*)?$", re.IGNORECASE | re.MULTILINE)
COMMENTS = re.compile(rb"(?:[ \t]*(?:#[^\n]*)?\n)++")
SECTIONS = (
    "VER",
    *TABLES,
    "OBJSENSE",
    "VAR",
    "CON",
    "INT",
    "OBJACOORD",
    "OBJBCOORD",
    "ACOORD",
    "BCOORD",
    *matrices.SECTIONS,
)


def recognises(content: Content) -> bool:
    start = comments.end() if (comments := COMMENTS.match(content.text)) else 0
    return not content.starts_as_json and bool(HEADER.search(content.text, start, start + SNIFFED_BYTES))


def read(content: Content) -> Model:
    warnings: list[str] = []
    lines = Scanner(with_decimal_points(content.text, warnings))
    reader = _Reader(lines, warnings)
    try:
        reader.read_sections()
    except SocpError as error:
        raise SocpError(str(error), lines.line_number) from None
    return reader.model()


class _Reader:
    def __init__(self, lines: Scanner, warnings: list[str]) -> None:
        self.lines = lines
        self.warnings = warnings
        self.seen: list[str] = []
        self.maximise = False
        self.offset = 0.0
        self.cones: dict[str, ConeList] = {"VAR": [], "CON": []}
        self.powers: dict[str, list[str]] = {kind: [] for kind in TABLES.values()}
        self.sizes = {"VAR": 0, "CON": 0}
        self.integers: list[int] = []
        self.vectors: dict[str, Vector] = {}
        self.A: sparse.csr_array | None = None
        self.matrices = matrices.Sections()

    def read_sections(self) -> None:
        while (line := self.lines.line()) is not None:
            keyword = line.decode(errors="replace").upper()
            if keyword == "CHANGE":
                self.warnings.append("the file holds a CHANGE sequence; only its first instance was read")
                return
            if not self.seen and keyword not in SECTIONS:
                self.warnings.append(f"the line {quoted(line)} above VER was skipped")
                continue
            self.check_keyword(keyword, line)
            self.read_section(keyword)
            self.seen.append(keyword)

    def check_keyword(self, keyword: str, line: bytes) -> None:
        if keyword not in SECTIONS:
            hint = f": has {self.seen[-1]} more entries than its count says?" if line[:1].isdigit() else ""
            raise SocpError(f"expected a keyword, found {quoted(line)}{hint}")
        if keyword in self.seen:
            raise SocpError(f"{keyword} appears twice")
        if keyword in self.cones and "ACOORD" in self.seen:
            raise SocpError(f"{keyword} must come before ACOORD")

    def read_section(self, keyword: str) -> None:
        match keyword:
            case "VER":
                if (version := self.counts(keyword, "version")[0]) not in range(1, 5):
                    raise SocpError(f"CBF version {version} is not supported: only 1 to 4 are")
            case "OBJSENSE":
                if (sense := self.next_line(keyword).upper()) not in (b"MIN", b"MAX"):
                    raise SocpError(f"OBJSENSE expects MIN or MAX, found {quoted(sense)}")
                self.maximise = sense == b"MAX"
            case "POWCONES" | "POW*CONES":
                self.read_powers(keyword)
            case "VAR" | "CON":
                self.read_cones(keyword)
            case "INT":
                (index,), _ = self.table(keyword, "VAR", valued=False)
                self.integers = index.tolist()
            case "OBJBCOORD":
                _, (offset,) = read_table(self.lines, keyword, count=1, fields=[])
                self.offset = float(offset)
            case "OBJACOORD" | "BCOORD":
                side = "VAR" if keyword == "OBJACOORD" else "CON"
                (index,), values = self.table(keyword, side)
                self.vectors[side] = np.bincount(index, values, self.sizes[side]).astype(float)
                self.note_repeats(keyword, index.size - int(np.count_nonzero(np.bincount(index))))
            case "ACOORD":
                (rows, columns), values = self.table(keyword, "CON", "VAR")
                self.A = sparse.csr_array((values, (rows, columns)), (self.sizes["CON"], self.sizes["VAR"]))
                self.note_repeats(keyword, values.size - self.A.nnz)
            case "PSDVAR" | "PSDCON":
                (count,) = self.counts(keyword, "count")
                self.matrices.declare(keyword, (self.counts(keyword, "side")[0] for _ in range(count)))
            case _:
                self.note_repeats(keyword, self.matrices.read(keyword, self.lines, self.count(keyword), self.sizes))

    def next_line(self, keyword: str) -> bytes:
        if (line := self.lines.line()) is None:
            raise SocpError(f"the file ends inside {keyword}: is it truncated?")
        return line

    def counts(self, keyword: str, layout: str) -> list[int]:
        line = self.next_line(keyword)
        words = line.split()
        if len(words) != len(layout.split()) or not all(map(_is_count, words)):
            raise SocpError(f'{keyword} expects "{layout}", found {quoted(line)}')
        return [int(word) for word in words]

    def read_powers(self, keyword: str) -> None:
        count, total = self.counts(keyword, "cones weights")
        found = 0
        for _ in range(count):
            (length,) = self.counts(keyword, "length")
            weights = [read_weight(keyword, self.next_line(keyword)) for _ in range(length)]
            self.powers[TABLES[keyword]].append(power_name(TABLES[keyword], weights))
            found += length
        if found != total:
            raise SocpError(f"the cones of {keyword} have {found} weights, but it announces {total}")

    def read_cones(self, keyword: str) -> None:
        total, count = self.counts(keyword, "size cones")
        self.sizes[keyword] = limits.check_size(total, "variables" if keyword == "VAR" else "rows")
        known: dict[bytes, tuple[str, int]] = {}
        found = 0
        for _ in range(count):
            line = self.next_line(keyword)
            word, size = known.get(line) or _cone_line(keyword, line)
            found += size
            if found <= total:  # A false size must not decide how many weights a geometric mean gets.
                if line not in known:
                    known[line] = named_cone(word, size, self.powers)
                self.cones[keyword].append(known[line])
        if found != total:
            raise SocpError(f"the cones of {keyword} add up to {found}, but it announces {total}")

    def count(self, keyword: str) -> int:
        return limits.check_size(self.counts(keyword, "count")[0], "entries", limits.MAX_NONZEROS)

    def table(self, keyword: str, *sides: str, valued: bool = True) -> tuple[np.ndarray, Vector]:
        fields = [("variable" if side == "VAR" else "row", self.sizes[side]) for side in sides]
        return read_table(self.lines, keyword, self.count(keyword), fields, valued)

    def note_repeats(self, keyword: str, repeats: int) -> None:
        if repeats:
            self.warnings.append(f"{keyword} repeats {repeats} of its coordinates; their values were added up")

    def model(self) -> Model:
        for keyword in ("OBJSENSE", "PSDVAR" if "PSDVAR" in self.seen else "VAR"):
            if keyword not in self.seen:
                raise SocpError(f"the section {keyword} is missing: is the file truncated?")
        c, b = (_padded(self.vectors.get(side), self.sizes[side]) for side in ("VAR", "CON"))
        A = sparse.csr_array((b.size, c.size)) if self.A is None else self.A
        scalar = Model(
            c=c,
            A=A,
            b=b,
            variables=self.cones["VAR"],
            constraints=self.cones["CON"],
            maximise=self.maximise,
            offset=self.offset,
            integers=self.integers,
            format="CBF",
            warnings=self.warnings,
        )
        return self.matrices.added_to(scalar)


def _is_count(word: bytes) -> bool:
    return word.removeprefix(b"+").isdigit() and len(word) < 30


def _cone_line(keyword: str, line: bytes) -> tuple[str, int]:
    words = line.split()
    if len(words) != 2 or not _is_count(words[1]):
        raise SocpError(f'{keyword} expects "cone size", found {quoted(line)}')
    return words[0].decode(errors="replace").upper(), int(words[1])


def _padded(vector: Vector | None, size: int) -> Vector:
    return vector if vector is not None and vector.size else np.zeros(size)
