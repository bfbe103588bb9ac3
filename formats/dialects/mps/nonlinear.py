"""What the quadratic sections and CSECTION mean."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from socpcli.formats.cones import POWER, check_cone
from socpcli.formats.containers.text import as_number
from socpcli.formats.dialects.exponents import two_bases
from socpcli.formats.dialects.mps.grammar import CONES, GRAMMARS, Entries
from socpcli.formats.dialects.mps.linear import Rows
from socpcli.formats.dialects.mps.sections import COMMENT, Header, Sections, refuse
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import QuadraticTerms
from socpcli.formats.ranged import ColumnCone

# Whether a section lists the whole matrix Q rather than a triangle, and how many times x'Qx/2 it adds.
QUADRATIC = {"QUADOBJ": (False, 1), "QMATRIX": (True, 1), "QSECTION": (False, 1), "QCMATRIX": (True, 2)}
ASYMMETRY = 1e-9  # Mirror entries that were computed apart may round differently in a fixed field's 12 columns.


def quadratic_parts(
    file: Sections, rows: Rows, is_two_sided: NDArray[np.bool_]
) -> tuple[sparse.csr_array | None, QuadraticTerms | None]:
    """Those of the objective and of the constraints."""
    entries = file.entries(*QUADRATIC)
    owners = np.concatenate([_owners(file, keyword, rows.objective) for keyword in QUADRATIC])
    if not entries.size:
        return None, None
    refuse(entries, np.isinf(entries["value"]), lambda _: "a quadratic term is not finite")
    is_refused = np.isin(owners, rows.kept[is_two_sided]) & (entries["value"] != 0)
    refuse(entries, is_refused, lambda _: "a quadratic row that is an equality or has a range is not convex")
    owners, first, second, values = _symmetric_terms(file, entries, owners)
    is_cost = owners == rows.objective
    P = sparse.csr_array((values[is_cost], (first[is_cost], second[is_cost])), (len(file.columns.words),) * 2)
    is_kept = np.isin(owners, rows.kept)
    return P, QuadraticTerms(rows.kept.searchsorted(owners[is_kept]), first[is_kept], second[is_kept], values[is_kept])


def _owners(file: Sections, keyword: str, objective: int) -> NDArray[np.integer]:
    """The row of each entry."""

    def owner(header: Header) -> int:
        if (row := max(file.rows.number(header.text), file.rows.number(COMMENT.sub(b"", header.text).strip()))) < 0:
            raise SocpError(f"{keyword} names the row {quoted(header.text)}, which is not in ROWS", header.line)
        return row

    rows = [owner(header) if GRAMMARS[keyword].header else objective for header in file.headers[keyword]]
    return np.repeat(np.array(rows, int), file.sizes(keyword))


def _symmetric_terms(file: Sections, entries: Entries, owners: NDArray[np.integer]) -> QuadraticTerms:
    counts = [file.entries(keyword).size for keyword in QUADRATIC]
    is_whole, factors = (np.repeat(column, counts) for column in zip(*QUADRATIC.values()))
    # An entry and its mirror image make one group.
    keys = np.array([owners, *np.sort([entries["first"], entries["second"]], axis=0)])
    order = np.lexsort(keys[::-1])
    is_new = np.append(True, np.diff(keys[:, order]).any(axis=0))
    groups = np.empty_like(order)
    groups[order] = is_new.cumsum() - 1

    side = np.sign(entries["first"] - entries["second"]) * is_whole
    values = entries["value"] * (factors / (1 + abs(side)))
    is_lopsided = abs(np.bincount(groups, side * values)) > ASYMMETRY * np.bincount(groups, abs(values))
    refuse(entries, is_lopsided[groups], lambda entry: _asymmetry(file, entry))
    _, firsts = np.unique(2 * groups + (side > 0), return_index=True)
    file.warn(np.delete(entries["line"], firsts), "a quadratic term is given again; the values were added up")

    rows, low, high = keys[:, order[is_new]]
    sums = np.bincount(groups, values)
    terms = np.array([np.tile(rows, 2), np.append(low, high), np.append(high, low)])
    is_term = np.append(sums != 0, (sums != 0) & (low != high))
    rows, first, second = terms[:, is_term]
    return QuadraticTerms(rows, first, second, np.tile(sums, 2)[is_term])


def _asymmetry(file: Sections, entry: np.void) -> str:
    first, second = (quoted(file.columns.words[entry[field]]) for field in ("first", "second"))
    return f"QMATRIX and QCMATRIX list a whole symmetric matrix, but {first} {second} differs from {second} {first}"


def cones(file: Sections) -> list[ColumnCone]:
    members = file.entries("CSECTION")["first"].copy()
    return [
        _cone(header, members[header.start : header.start + size])
        for header, size in zip(file.headers["CSECTION"], file.sizes("CSECTION").tolist())
    ]


def _cone(header: Header, members: NDArray[np.integer]) -> ColumnCone:
    words = COMMENT.sub(b"", header.text).decode().split()
    if len(words) < 2:
        raise SocpError(f'CSECTION expects "{GRAMMARS["CSECTION"].header}", found {quoted(header.text)}', header.line)
    if (kind := words[-1].upper()) not in CONES:
        raise SocpError(f"CSECTION has the unknown type {quoted(words[-1])}", header.line)
    try:
        cone = _power(CONES[kind], words) if CONES[kind] in POWER else CONES[kind]
        check_cone(cone, members.size)
    except SocpError as error:
        raise SocpError(f"CSECTION of type {kind}: {error}", header.line) from None
    return ColumnCone(cone, members, " ".join(words[:-2]) or words[0])


def _power(kind: str, words: list[str]) -> str:
    if len(words) < 3 or math.isnan(exponent := as_number(words[-2])):
        raise SocpError(f"expected a name and an exponent before the type, found {quoted(' '.join(words[:-1]))}")
    return two_bases(kind, exponent, "the cone")
