"""Write CBF, strictly."""

from collections.abc import Iterator

import numpy as np

from socpcli.formats.cones import ConeList, kind_of, merged, weights_of
from socpcli.formats.dialects.cbf.cone_names import TABLES
from socpcli.formats.dialects.cbf.matrices import Parts
from socpcli.formats.model import Model, Vector
from socpcli.formats.row_order import note_reversal


def write(model: Model) -> bytes:
    note_reversal(model, is_written_reversed=False)
    parts = Parts(model)
    return "\n".join("\n".join(section) + "\n" for section in _sections(parts.scalar, parts)).encode()


def _sections(model: Model, matrices: Parts) -> Iterator[list[str]]:
    yield ["VER", "3"]
    variables, constraints = merged(model.variables), merged(model.constraints)
    used = dict.fromkeys(name for name, _ in variables + constraints)
    references: dict[str, str] = {}
    for keyword, kind in TABLES.items():
        if names := [name for name in used if kind_of(name) == kind]:
            references |= {name: f"@{k}:{kind}" for k, name in enumerate(names)}
            yield _power_section(keyword, names)
    yield ["OBJSENSE", "MAX" if model.maximise else "MIN"]
    yield from matrices.declaration("PSDVAR")
    yield _cone_section("VAR", variables, references)
    if len(model.integers):
        yield ["INT", str(len(model.integers)), *map(str, model.integers)]
    yield from matrices.declaration("PSDCON")
    if model.b.size:
        yield _cone_section("CON", constraints, references)
    yield from _table_section("OBJACOORD", model.c, np.arange(model.c.size))
    if model.offset:
        yield ["OBJBCOORD", repr(float(model.offset))]
    entries = model.A.tocoo()
    yield from _table_section("ACOORD", entries.data, entries.row, entries.col)
    yield from _table_section("BCOORD", model.b, np.arange(model.b.size))
    for keyword, table in matrices.tables():
        yield from _table_section(keyword, *table)


def _power_section(keyword: str, names: list[str]) -> list[str]:
    table = [weights_of(name) for name in names]
    lines = (repr(number) for weights in table for number in (len(weights), *weights))
    return [keyword, f"{len(table)} {sum(map(len, table))}", *lines]


def _cone_section(keyword: str, cones: ConeList, references: dict[str, str]) -> list[str]:
    total = sum(size for _, size in cones)
    return [keyword, f"{total} {len(cones)}", *(f"{references.get(name, name)} {size}" for name, size in cones)]


def _table_section(keyword: str, values: Vector, *indices: np.ndarray) -> Iterator[list[str]]:
    if (kept := np.flatnonzero(values)).size:
        layout = "{} " * len(indices) + "{!r}"
        columns = (column[kept].tolist() for column in (*indices, values))
        yield [keyword, str(kept.size), *map(layout.format, *columns)]
