"""SDPA's sparse format: minimise c'x with F1 x1 + ... + Fm xm - F0 semidefinite, and SCIP-SDP's integers.

The diagonal blocks become the rows, in their order, and the others the matrix constraints.
"""

import itertools
import math
import re

import numpy as np
from scipy import sparse

from socpcli.formats import bounds, limits
from socpcli.formats.cones import entry_cones, merged
from socpcli.formats.containers._scanner import Scanner
from socpcli.formats.containers.content import Content
from socpcli.formats.containers.text import as_number
from socpcli.formats.dialects.capacity import check_cones_fit
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.matrices import Blocks, matrix_cone, packed_place, packed_size, packing_factors, unpacked
from socpcli.formats.model import Model, Vector

COMMENTS = rb'(?:[ \t]*+(?:["*#][^\n]*+)?\n)*+'
COUNT_LINE = rb"[ \t({]*+\+?\d++(?![ \t]*+[-+.,]?\d)[^\n]*+\n"
OPENING = re.compile(2 * (COMMENTS + COUNT_LINE) + COMMENTS + rb"[ \t({]*+[-+]?\d")
AS_PLAIN = bytes.maketrans(b',(){}="*', b"      ##")
EXTENSION = re.compile(rb"^[ \t]*\*[ \t]*(INTEGER|RANK1)\*?[ \t]*$", re.MULTILINE)
LISTED = re.compile(rb"[ \t]*\*[ \t]*(\d{1,18})[ \t]*(?:\*.*)?")


def recognises(content: Content) -> bool:
    return bool(OPENING.match(content.text))


def read(content: Content) -> Model:
    text = content.text.translate(AS_PLAIN)
    lines = Scanner(text)
    try:
        n, count = (
            limits.check_size(_whole(_numbers(lines, 1, what)[0], what), what) for what in ("variables", "blocks")
        )
        sides = np.array([_whole(side, "block sizes") for side in _numbers(lines, count, "block sizes")], np.intp)
        matrices = [matrix_cone(side) for side in sides[sides >= 0].tolist()]
        cones = merged([("L+", -int(sides[sides < 0].sum()))]) + matrices
        m = limits.check_size(sum(size for _, size in cones), "rows and entries of matrices")
        c = np.array(_numbers(lines, n, "costs"))
    except SocpError as error:
        raise SocpError(str(error), lines.line_number) from None
    rows, matrix, values = _entries(text, lines, n, sides)
    is_constant = matrix == 0
    A = sparse.csr_array((values[~is_constant], (rows[~is_constant], matrix[~is_constant] - 1)), (m, n))
    b = np.bincount(rows[is_constant], 0.0 - values[is_constant], m).astype(float)
    return Model(c, A, b, [("F", n)], cones, integers=_integers(content.text, n), format="SDPA", first_index=1)


def _numbers(lines: Scanner, count: int, what: str) -> list[float]:
    """They may take several lines, and words may follow the last."""
    found: list[float] = []
    while len(found) < count:
        if (line := lines.line()) is None:
            raise SocpError(f"the file ends after {len(found)} of its {count} {what}: is it truncated?")
        words = line.decode(errors="replace").split()
        found += (numbers := list(itertools.takewhile(math.isfinite, map(as_number, words))))
        if len(found) < count and len(numbers) < len(words):
            raise SocpError(f"expected {count} finite numbers as the {what}, found {quoted(words[len(numbers)])}")
    if len(found) > count:
        raise SocpError(f"expected {count} {what}, found {len(found)} numbers up to the end of this line")
    return found


def _whole(value: float, what: str) -> int:
    if not (value.is_integer() and abs(value) < 1e15):
        raise SocpError(f"the {what} must be given by whole numbers, found {value:g}")
    return int(value)


def _entries(text: bytes, lines: Scanner, n: int, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray, Vector]:
    """The row of the Model, the number of the matrix F, and the packed value of each."""
    header = lines.line_number
    indices = np.empty((4, text.count(b"\n") + 1), np.int32)
    values = np.empty(indices.shape[1])
    count = lines.table(indices, np.full(4, limits.MAX_NONZEROS, np.int64), values)
    if (line := lines.line()) is not None:
        hint = "" if count else ": SDPA's dense format is not supported"
        raise SocpError(f'expected "matrix block row column value", found {quoted(line)}{hint}', lines.line_number)

    def refuse(is_wrong: np.ndarray, cause: str) -> None:
        if is_wrong.any():
            again = Scanner(text)
            below = (line for line in iter(again.line, None) if again.line_number > header)
            line = next(itertools.islice(below, int(is_wrong.argmax()), None))
            raise SocpError(f"the entry {quoted(line)} {cause}", again.line_number)

    matrix, block, i, j = indices[:, :count] - np.array([[0], [1], [1], [1]])
    refuse(matrix > n, f"names a matrix out of range: they are numbered 0 to {n}")
    refuse((block < 0) | (block >= sides.size), f"names a block out of range: they are numbered 1 to {sides.size}")
    refuse((np.minimum(i, j) < 0) | (np.maximum(i, j) >= abs(sides)[block]), "is out of its block's range, from 1")
    refuse((sides[block] < 0) & (i != j), "is off the diagonal of a diagonal block")
    sizes = np.where(sides < 0, -sides, packed_size(sides))
    order = np.argsort(sides > 0, kind="stable")
    starts = np.empty_like(sizes)
    starts[order] = sizes[order].cumsum() - sizes[order]
    rows = starts[block] + np.where(sides[block] < 0, i, packed_place(i, j))
    is_repeat = np.ones(count, bool)
    is_repeat[np.unique(matrix * sizes.sum() + rows, return_index=True)[1]] = False
    refuse(is_repeat, "repeats an earlier one or its mirror: give one triangle, each position once")
    return rows, matrix, values[:count] * packing_factors(i, j)


def _integers(text: bytes, n: int) -> list[int]:
    """They hide in comments: *INTEGER, and then *k for each."""
    found = set()
    for section in EXTENSION.finditer(text):
        first = text.count(b"\n", 0, section.start()) + 1
        if section[1] == b"RANK1":
            raise SocpError("*RANK1 asks for matrices of rank one, which is not convex and not supported", first)
        for number, line in enumerate(text[section.end() :].split(b"\n"), first):
            if listed := LISTED.fullmatch(line):
                if not 1 <= (index := int(listed[1])) <= n:
                    raise SocpError(f"*INTEGER names variable {index}, out of the range 1 to {n}", number)
                found.add(index - 1)
    return sorted(found)


def write(model: Model) -> bytes:
    check_cones_fit(model, "SDPA's format", ".dat-s")
    c, F, blocks = _inequality_form(model)
    linear = blocks.scalars.size
    entries = F.tocsc().tocoo()
    is_linear = entries.row < linear
    block, i, j = np.array([0 * entries.row, entries.row, entries.row])
    block[~is_linear], i[~is_linear], j[~is_linear] = blocks.locate(entries.row[~is_linear])
    block[is_linear] = blocks.sides.size
    table = entries.col, block + 1, i + 1, j + 1, unpacked(entries.data, packing_factors(i, j))
    sides = [*blocks.sides.tolist(), *[-linear] * bool(linear)]
    lines = [str(c.size), str(len(sides)), " ".join(map(str, sides)), " ".join(map(repr, c.tolist()))]
    lines += map("{} {} {} {} {!r}".format, *(column.tolist() for column in table))
    lines += ["*INTEGER", *(f"*{j + 1}" for j in model.integers)] if len(model.integers) else []
    return "\n".join([*lines, ""]).encode()


def _inequality_form(model: Model) -> tuple[Vector, sparse.csr_array, Blocks]:
    """c, and the packed F0, F1, ... as columns: first the inequalities, then the matrices."""
    n = model.c.size
    cones = model.constraints + model.variables
    kinds = entry_cones([cone if cone[0] in ("PSD", "F") else merged([cone])[0] for cone in cones if cone[1]])
    factors = sparse.diags_array(Blocks.of(model.variables).factors())
    b = np.append(model.b, np.zeros(n))
    F = sparse.hstack([-b[:, None], sparse.vstack([model.A @ factors, factors])], format="csr")
    kinds[bounds.is_absent(kinds, b)] = "F"
    c = (-1 if model.maximise else 1) * (factors @ model.c)
    linear = sparse.vstack([F[(kinds == "L+") | (kinds == "L=")], -F[(kinds == "L-") | (kinds == "L=")]])
    changes = {
        "only minimises, so the objective was negated": model.maximise,
        "has no equalities, so each was written as two inequalities": (kinds == "L=").any(),
        "has no matrix variables, so each entry of their upper triangles is a variable": (kinds[-n:] == "PSD").any(),
        "has no constant in the objective, so one more variable stands for it": model.offset,
    }
    model.warnings += [f"SDPA's format {change}" for change, applies in changes.items() if applies]
    F = sparse.vstack([linear, F[kinds == "PSD"]], format="csr")
    if extra := bool(model.offset or not (n and F.shape[0])):  # Nor may a file be without variables or blocks.
        F.resize(F.shape[0], n + 2)
        constant = -model.offset if model.maximise else model.offset
        F = sparse.vstack([sparse.csr_array(([constant, 1.0], ([0, 0], [0, n + 1]))), F], format="csr")
        c = np.append(c, 1.0)
    F.eliminate_zeros()
    return c, F, Blocks.of([("L+", linear.shape[0] + extra), *(cone for cone in cones if cone[0] == "PSD")])
