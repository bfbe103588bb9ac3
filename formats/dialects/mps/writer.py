"""Write free MPS, in the forms that solvers read alike."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from socpcli.formats.cones import kind_of, weights_of
from socpcli.formats.dialects.capacity import check_cones_fit
from socpcli.formats.dialects.mps.grammar import CONES
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.limits import NO_BOUND
from socpcli.formats.model import Model, QuadraticTerms, Vector
from socpcli.formats.names import legal_names
from socpcli.formats.ranged import Ranged, as_ranged

INFINITY = 1e30  # The right side of a free row. As an N row it would be dropped, and the later rows renumbered.
LONGEST_NAME = 255  # CPLEX's and Gurobi's limit.
CONE_TYPES = {cone: kind for kind, cone in CONES.items()}
# HiGHS takes some keywords for headers even after a blank, and a line with VER alone marks a file as CBF.
RESERVED = {"'MARKER'", "NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION", "VER"}


def write(model: Model) -> bytes:
    check_cones_fit(model, "MPS", ".mps")
    ranged = as_ranged(model)
    if added := ranged.c.size - model.c.size:
        model.warnings.append(f"the rows in cones were written as equalities, with {added} more variables at the end")
    # Some readers tell a set's name from a row's or a column's by looking it up, so these must differ too.
    *rows, objective, rhs_set, range_set = _names(ranged.row_names, ["OBJ", "RHS", "RNG"], "row", model.warnings)
    *columns, bound_set = _names(ranged.variable_names, ["BND"], "column", model.warnings)
    kinds, sides, widths = _rows(ranged, model.warnings)
    lines = chain(
        ["NAME problem"],
        ["OBJSENSE", " MAX"] if ranged.maximise else [],
        ["ROWS", f" N {objective}", *map(" {} {}".format, kinds.tolist(), rows)],
        ["COLUMNS", *_columns(ranged, [objective, *rows], columns)],
        ["RHS", *_values(rhs_set, [objective, *rows], np.append(-ranged.offset, sides))],
        _section("RANGES", _values(range_set, rows, widths)),
        _section("BOUNDS", _bounds(ranged, bound_set, columns)),
        _section("QUADOBJ", _triangle(ranged.P, columns)),
        _quadratic_rows(ranged.quadratic, rows, columns),
        _cones(ranged, columns),
        ["ENDATA", ""],
    )
    return "\n".join(lines).encode()


def _is_legal(name: str) -> bool:
    # Reading turns a typographic minus sign into a plain one.
    is_one_word = name.isprintable() and " " not in name and "\u2212" not in name
    return is_one_word and 0 < len(name) <= LONGEST_NAME and name[0] not in "$*" and name.upper() not in RESERVED


def _names(names: Sequence[str], own: list[str], what: str, warnings: list[str]) -> list[str]:
    legal = legal_names([*names, *own], _is_legal, what[0])
    if changes := [(old, new) for old, new in zip(names, legal) if old != new]:
        old, new = map(quoted, changes[0])
        warnings.append(f"MPS cannot hold {len(changes)} of the {what} names, which were changed: {old} became {new}")
    return legal


def _rows(ranged: Ranged, warnings: list[str]) -> tuple[NDArray[np.str_], Vector, Vector]:
    """The type, right side and range of each row."""
    lower = ranged.row_lower
    upper = ranged.row_upper
    is_two_sided = np.isfinite(lower) & np.isfinite(upper)
    widths = np.where(is_two_sided, upper - lower, 0)
    is_quadratic = np.isin(np.arange(lower.size), ranged.quadratic.rows if ranged.quadratic else [])
    for is_faulty, cause in (
        (widths < 0, "its lower end is above its upper end"),
        (widths >= NO_BOUND, f"a range of {NO_BOUND:g} or more would be infinite"),
        (is_two_sided & is_quadratic, "it is quadratic and has two ends"),
    ):
        if is_faulty.any():
            raise SocpError(f"MPS cannot hold the row {quoted(ranged.row_names[int(is_faulty.argmax())])}: {cause}")
    # The end nearer to 0 is stated, since the other one loses less when a reader computes it.
    states_lower = abs(lower) < abs(upper)
    sides = np.where(states_lower, lower, np.where(upper < np.inf, upper, INFINITY))
    at = np.flatnonzero(widths)
    trials = np.array([widths[at], np.nextafter(widths[at], 0), np.nextafter(widths[at], np.inf)])
    errors = abs(np.where(states_lower[at], lower[at] + trials - upper[at], upper[at] - trials - lower[at]))
    widths[at] = errors.argmin(axis=0).choose(trials)
    if (moved := at[errors.all(axis=0)]).size:
        name = quoted(ranged.row_names[moved[0]])
        warnings.append(f"in {moved.size} of the ranges, first in {name}, one end was rounded in its last digit")
    return np.select([lower == upper, states_lower], ["E", "G"], "L"), sides, widths


def _section(header: str, cards: Iterable[str]) -> list[str]:
    lines = [header, *cards]
    return lines if len(lines) > 1 else []


def _columns(ranged: Ranged, rows: list[str], columns: list[str]) -> Iterator[str]:
    A = sparse.csc_array(ranged.A)
    A.sum_duplicates()
    A.eliminate_zeros()
    cards = [f"{rows[i + 1]} {value!r}" for i, value in zip(A.indices.tolist(), A.data.tolist())]
    starts = A.indptr.tolist()
    costs = ranged.c.tolist()
    for is_integer, run in groupby(range(len(columns)), set(ranged.integers).__contains__):
        yield from [" MARKER 'MARKER' 'INTORG'"] * is_integer
        for j in run:
            if costs[j] or starts[j] == starts[j + 1]:  # A column exists only by its entries.
                yield f" {columns[j]} {rows[0]} {costs[j]!r}"
            for card in cards[starts[j] : starts[j + 1]]:
                yield f" {columns[j]} {card}"
        yield from [" MARKER 'MARKER' 'INTEND'"] * is_integer


def _values(name: str, rows: list[str], values: Vector) -> Iterator[str]:
    return (f" {name} {row} {value!r}" for row, value in zip(rows, values.tolist()) if value)


def _bounds(ranged: Ranged, name: str, columns: list[str]) -> Iterator[str]:
    """Readers disagree on the defaults of an integer column, and below a negative upper bound."""
    integers = set(ranged.integers)
    for j, (column, lower, upper) in enumerate(zip(columns, ranged.lower.tolist(), ranged.upper.tolist())):
        if lower == upper:
            yield f" FX {name} {column} {lower!r}"
        elif lower == -np.inf and upper == np.inf:
            yield f" FR {name} {column}"
        else:
            if lower or upper < 0 or j in integers:
                yield f" MI {name} {column}" if lower == -np.inf else f" LO {name} {column} {lower!r}"
            if upper < np.inf or j in integers:
                yield f" PL {name} {column}" if upper == np.inf else f" UP {name} {column} {upper!r}"


def _triangle(P: sparse.csr_array | None, columns: list[str]) -> Iterator[str]:
    if P is not None:
        entries = sparse.triu(P, format="csr").tocoo()
        for i, j, value in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist()):
            yield f" {columns[i]} {columns[j]} {value!r}"


def _quadratic_rows(terms: QuadraticTerms | None, rows: list[str], columns: list[str]) -> Iterator[str]:
    if terms is None:
        return
    keys, groups = np.unique(np.column_stack(terms[:3]), axis=0, return_inverse=True)
    halves = np.bincount(groups.ravel(), terms.values) / 2
    for row, run in groupby(zip(*keys.T.tolist(), halves.tolist()), lambda term: term[0]):
        yield f"QCMATRIX {rows[row]}"
        yield from (f" {columns[i]} {columns[j]} {value!r}" for _, i, j, value in run)


def _cones(ranged: Ranged, columns: list[str]) -> Iterator[str]:
    for cone in ranged.cones:
        parameter = weights[0] if (weights := weights_of(cone.cone)) else 0.0
        yield f"CSECTION {cone.name} {parameter!r} {CONE_TYPES[kind_of(cone.cone)]}"
        yield from (f" {columns[j]}" for j in cone.columns.tolist())
