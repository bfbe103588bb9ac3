"""What the sections ROWS, COLUMNS, RHS, RANGES and BOUNDS mean."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from socpcli.formats.dialects.mps.grammar import BOUNDS, ROWS, Entries
from socpcli.formats.dialects.mps.sections import Sections, refuse
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.limits import NO_BOUND
from socpcli.formats.model import Vector


class Rows(NamedTuple):
    """All that the file declares, by their numbers in it."""

    kinds: NDArray[np.str_]
    objective: int  # -1 if there is none.
    kept: NDArray[np.integer]  # The constraints.


def declared_rows(file: Sections) -> Rows:
    entries = file.entries("ROWS", "LAZYCONS", "USERCUTS")
    entries = entries[entries["line"].argsort(kind="stable")]
    is_repeat = entries["first"] != np.arange(entries.size)
    refuse(entries, is_repeat, lambda entry: f"the row {quoted(file.rows.words[entry['first']])} is declared twice")
    kinds = np.array(ROWS.kinds)[entries["kind"]]
    is_free = kinds == "N"
    objective = int(is_free.argmax()) if is_free.any() else -1
    for name, line, _ in file.headers["OBJNAME"]:
        if name and ((objective := file.rows.number(name)) < 0 or not is_free[objective]):
            raise SocpError(f"OBJNAME names {quoted(name)}, which is not an N row", line)
    file.warn(entries["line"][is_free & (entries["first"] != objective)], "an N row besides the objective was dropped")
    cuts = file.entries("USERCUTS")
    file.warn(cuts["line"], "a row of USERCUTS was dropped")
    return Rows(kinds, objective, np.setdiff1d(np.flatnonzero(~is_free), cuts["first"], assume_unique=True))


def coefficients(file: Sections, rows: Rows) -> tuple[Vector, sparse.csr_array]:
    """The costs and the matrix."""
    entries = file.entries("COLUMNS")
    refuse(entries, np.isinf(entries["value"]), lambda _: "COLUMNS has a value that is not finite")
    shape = rows.kinds.size, len(file.columns.words)
    matrix = sparse.csr_array((entries["value"], (entries["second"], entries["first"])), shape)
    if matrix.nnz < entries.size:
        _, firsts = np.unique(entries["second"].astype(np.int64) * shape[1] + entries["first"], return_index=True)
        file.warn(np.delete(entries["line"], firsts), "COLUMNS repeats an entry; the values were added up")
    matrix.eliminate_zeros()
    c = matrix[[rows.objective]].toarray()[0] if rows.objective >= 0 else np.zeros(shape[1])
    return c, matrix[rows.kept]


def row_ends(file: Sections, rows: Rows) -> tuple[Vector, Vector, float]:
    """The lower and upper ends of the constraints, and the objective's constant."""
    sides = _first_set(file, "RHS")
    b = np.zeros(rows.kinds.size)
    _assign(file, "RHS gives a row two values", b, sides, sides["value"])
    ranges = _first_set(file, "RANGES")
    R = np.where(rows.kinds == "E", 0, np.inf)
    _assign(file, "RANGES gives a row two values", R, ranges, ranges["value"])
    file.warn(ranges["line"][ranges["second"] == rows.objective], "a range on the objective was ignored")
    width = np.where(abs(R) < NO_BOUND, abs(R), np.inf)
    goes_down = (rows.kinds == "L") | ((rows.kinds == "E") & (R < 0))
    other = np.where(width < np.inf, b, 0) + np.where(goes_down, -width, width)
    lower = np.where(goes_down, other, b)
    upper = np.where(goes_down, b, other)
    is_unmet = (lower == np.inf) | (upper == -np.inf) | (np.isinf(b) & (rows.kinds == "N"))
    is_unmet &= np.isin(np.arange(b.size), np.append(rows.kept, rows.objective))
    refuse(sides, is_unmet[sides["second"]], lambda _: "RHS has an infinite value that its row cannot take")
    return lower[rows.kept], upper[rows.kept], 0.0 - float(b[rows.objective]) if rows.objective >= 0 else 0.0


def column_ends(file: Sections) -> tuple[Vector, Vector, list[int]]:
    """The lower and upper bounds, and the integer columns."""
    bounds = _first_set(file, "BOUNDS")
    is_integer = _marked(file)
    lower = np.zeros(is_integer.size)
    upper = np.where(is_integer, 1, np.inf)
    upper[bounds["second"]] = np.inf
    is_integer[bounds["second"][BOUNDS.has_kind(bounds, "BV", "LI", "UI")]] = True

    uppers = bounds[BOUNDS.has_kind(bounds, "UP", "UI", "FX", "FR", "PL", "BV")]
    values = _values(uppers, {"FR": np.inf, "PL": np.inf, "BV": 1})
    refuse(uppers, values == -np.inf, lambda _: "BOUNDS has an upper bound of minus infinity")
    _assign(file, "BOUNDS gives a column two upper bounds", upper, uppers, values)

    lowers = bounds[BOUNDS.has_kind(bounds, "LO", "LI", "FX", "FR", "MI", "BV")]
    values = _values(lowers, {"FR": -np.inf, "MI": -np.inf, "BV": 0})
    refuse(lowers, values == np.inf, lambda _: "BOUNDS has a lower bound of infinity")
    _assign(file, "BOUNDS gives a column two lower bounds", lower, lowers, values)

    is_opened = upper < 0
    is_opened[lowers["second"]] = False
    lower[is_opened] = -np.inf
    lines = uppers["line"][is_opened[uppers["second"]]]
    file.warn(lines, "a negative upper bound has no lower bound, which was taken as minus infinity rather than 0")
    return lower, upper, np.flatnonzero(is_integer).tolist()


def _marked(file: Sections) -> NDArray[np.bool_]:
    columns = file.entries("COLUMNS")["first"]
    lengths = np.diff([0, *file.markers, columns.size])
    is_marked = np.zeros(len(file.columns.words), bool)
    is_marked[columns[np.repeat(np.arange(lengths.size) % 2 == 1, lengths)]] = True
    if len(file.markers) % 2:
        lines = file.entries("COLUMNS")["line"][file.markers[-1] :][:1]
        file.warn(lines, "INTORG has no INTEND, so the columns from here on are integer")
    return is_marked


def _values(bounds: Entries, implied: dict[str, float]) -> Vector:
    return np.select([BOUNDS.has_kind(bounds, kind) for kind in implied], list(implied.values()), bounds["value"])


def _first_set(file: Sections, keyword: str) -> Entries:
    """A card that names no set belongs to that of the card before it."""
    entries = file.entries(keyword)
    sets = entries["first"]
    sets = sets[np.maximum.accumulate(np.where(sets >= 0, np.arange(sets.size), 0))]
    is_first = sets == sets[:1]
    file.warn(entries["line"][~is_first], f"{keyword} has several sets; only the first was used")
    return entries if is_first.all() else entries[is_first]


def _assign(file: Sections, clash: str, target: Vector, entries: Entries, values: Vector) -> None:
    places = entries["second"]
    last = np.zeros(target.size, int)
    np.maximum.at(last, places, np.arange(places.size))
    target[places] = values[last[places]]
    file.warn(entries["line"][target[places] != values], f"{clash}; the last was used")
