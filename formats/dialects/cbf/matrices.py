"""CBF's matrix sections. In a Model the matrices follow the scalar variables and the rows."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from socpcli.formats import limits
from socpcli.formats.cones import ConeList
from socpcli.formats.containers._scanner import Scanner
from socpcli.formats.containers.text import read_table
from socpcli.formats.errors import SocpError
from socpcli.formats.matrices import Blocks, matrix_cone, packed_place, packing_factors, unpacked
from socpcli.formats.model import Model, Vector

# What each index before the row and the column counts.
TABLES = {"OBJFCOORD": ("PSDVAR",), "FCOORD": ("CON", "PSDVAR"), "HCOORD": ("PSDCON", "VAR"), "DCOORD": ("PSDCON",)}
NOUNS = {"PSDVAR": "matrix", "PSDCON": "matrix", "CON": "constraint", "VAR": "variable"}
SECTIONS = ("PSDVAR", "PSDCON", *TABLES)


class Sections:
    """Each table is kept as a sparse matrix: a row for each packed entry, and a column for its other index."""

    def __init__(self) -> None:
        self.cones: dict[str, ConeList] = {"PSDVAR": [], "PSDCON": []}
        self.tables: dict[str, sparse.csr_array] = {}

    def declare(self, keyword: str, sides: Iterable[int]) -> None:
        self.cones[keyword] = [matrix_cone(side) for side in sides]
        limits.check_size(sum(size for _, size in self.cones[keyword]), "entries of matrices")

    def read(self, keyword: str, lines: Scanner, count: int, scalars: Mapping[str, int]) -> int:
        """Returns the number of coordinates that are repeats."""
        (home,) = self.cones.keys() & TABLES[keyword]
        blocks = Blocks.of(self.cones[home])
        counts = {**scalars, home: blocks.sides.size}
        widest = int(blocks.sides.max(initial=0))
        fields = [*((NOUNS[name], counts[name]) for name in TABLES[keyword]), ("row", widest), ("column", widest)]
        (*leading, i, j), values = read_table(lines, keyword, count, fields)
        block = leading.pop(TABLES[keyword].index(home))
        if (is_outside := np.maximum(i, j) >= blocks.sides[block]).any():
            k = is_outside.argmax()
            raise SocpError(
                f"entry {k + 1} of {keyword}, which ends here, is out of range: ({i[k]}, {j[k]}) is not in "
                f"matrix {block[k]}, whose side is {blocks.sides[block[k]]}"
            )
        other = leading[0] if leading else 0 * block
        entries = values * packing_factors(i, j), (blocks.starts[block] + packed_place(i, j), other)
        table = self.tables[keyword] = sparse.csr_array(entries, (blocks.size, other.max(initial=0) + 1))
        return count - table.nnz

    def added_to(self, model: Model) -> Model:
        if not any(self.cones.values()):
            return model
        m, n = model.A.shape
        columns, rows = (sum(size for _, size in cones) for cones in self.cones.values())

        def table(keyword: str, *shape: int) -> sparse.csr_array:
            found = self.tables.get(keyword, sparse.csr_array(shape))
            found.resize(shape)
            return found

        A = sparse.block_array(
            [[model.A, table("FCOORD", columns, m).T], [table("HCOORD", rows, n), None]], format="csr"
        )
        return replace(
            model,
            c=np.append(model.c, table("OBJFCOORD", columns, 1).toarray()),
            A=A,
            b=np.append(model.b, table("DCOORD", rows, 1).toarray()),
            variables=model.variables + self.cones["PSDVAR"],
            constraints=model.constraints + self.cones["PSDCON"],
        )


class Parts:
    """A model as its `scalar` part and its matrix sections, for writing."""

    def __init__(self, model: Model) -> None:
        self.model = self.scalar = model
        self.blocks = {"PSDVAR": Blocks.of(model.variables), "PSDCON": Blocks.of(model.constraints)}
        columns, rows = (blocks.scalars for blocks in self.blocks.values())
        if (rows.size, columns.size) != model.A.shape:
            self.scalar = Model(
                model.c[columns],
                model.A[rows][:, columns],
                model.b[rows],
                [cone for cone in model.variables if cone[0] != "PSD"],
                [cone for cone in model.constraints if cone[0] != "PSD"],
                maximise=model.maximise,
                offset=model.offset,
                integers=columns.searchsorted(model.integers).tolist(),
            )

    def declaration(self, keyword: str) -> Iterator[list[str]]:
        if sides := self.blocks[keyword].sides.tolist():
            yield [keyword, str(len(sides)), *map(str, sides)]

    def tables(self) -> Iterator[tuple[str, tuple[np.ndarray, ...]]]:
        """The values of each, and then its indices."""
        model = self.model
        if self.scalar is model:
            return
        columns, rows = (blocks.scalars for blocks in self.blocks.values())
        if np.delete(abs(model.A) @ np.isin(np.arange(model.c.size), columns, invert=True), rows).any():
            raise SocpError("CBF cannot hold a matrix variable in a matrix constraint: write .mat or .mof.json")
        sources = {
            "OBJFCOORD": model.c[:, None],
            "FCOORD": model.A[rows].T,
            "HCOORD": model.A[:, columns],
            "DCOORD": model.b[:, None],
        }
        for keyword, source in sources.items():
            yield keyword, self._table(TABLES[keyword], sparse.coo_array(source))

    def _table(self, leading: tuple[str, ...], entries: sparse.coo_array) -> tuple[np.ndarray, ...]:
        (home,) = self.blocks.keys() & leading
        blocks = self.blocks[home]
        chosen = np.isin(entries.row, blocks.scalars, invert=True)
        block, i, j = blocks.locate(entries.row[chosen])
        values: Vector = unpacked(entries.data[chosen], packing_factors(i, j))
        return values, *(block if name == home else entries.col[chosen] for name in leading), j, i
