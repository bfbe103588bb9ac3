"""The cone program that a model's formulas are written into."""

import bisect
import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import overload

import numpy as np
from scipy import sparse

from socpcli.formats import limits
from socpcli.formats.algebra.affine import Affine, Indices, Interval
from socpcli.formats.cones import ConeList
from socpcli.formats.indices import ranges
from socpcli.formats.matrices import Listing, matrix_cone
from socpcli.formats.model import Vector

NOTHING = Affine(np.zeros(0))
STYLES = ("small", "mixed", "large")
MAX_REPEATED_ENTRIES = 8  # A longer bound gets a variable, and is not repeated in many rows.


class Names(Sequence[str]):
    """Names that are made only when asked for. Each run of entries has a function from position to name."""

    def __init__(self) -> None:
        self.starts: list[int] = []
        self.namers: list[Callable[[int], str]] = []
        self.size = 0

    def add(self, count: int, namer: Callable[[int], str]) -> None:
        self.starts.append(self.size)
        self.namers.append(namer)
        self.size += count

    def __len__(self) -> int:
        return self.size

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[str]: ...
    def __getitem__(self, index: int | slice) -> str | Sequence[str]:
        chosen = range(self.size)[index]
        if isinstance(chosen, range):
            return [self[position] for position in chosen]
        run = bisect.bisect_right(self.starts, chosen) - 1
        return self.namers[run](chosen - self.starts[run])


class Program:
    """`style` says which squares of a sum share a cone: none, those of affine terms, or all (the paper's 8, 9, 10)."""

    def __init__(self, variable_names: Names, box: Interval, style: str) -> None:
        self.variable_names = variable_names
        self.box = box
        self.style = style
        self.row_names = Names()
        self.label = ""
        self.rows_of_label = Counter[str]()
        self.blocks: list[Affine] = []
        self.cones: ConeList = []

    def new_variables(self, count: int) -> Affine:
        first = len(self.variable_names)
        limits.check_size(first + count, "variables")
        self.variable_names.add(count, lambda k: f"auxiliary {first + k}")
        return Affine.of_variables(np.arange(first, first + count))

    def shortened(self, bound: Affine) -> Affine:
        """The bound, or new variables that stay below it if it is too long to repeat."""
        if np.bincount(bound.rows[bound.columns >= 0]).max(initial=0) <= MAX_REPEATED_ENTRIES:
            return bound
        below = self.new_variables(bound.size)
        self.add_rows("L+", bound - below)
        return below

    def add_rows(self, cone: str, rows: Affine) -> None:
        self._add(rows, [(cone, rows.size)])

    def add_bounds(self, cone: str, word: str, columns: Indices, ends: Vector) -> None:
        self.row_names.add(columns.size, lambda k: f"{word} bound of {self.variable_names[columns[k]]}")
        self.blocks.append(Affine.of_variables(columns) - Affine(ends))
        self.cones.append((cone, columns.size))

    def add_cones(self, cone: str, heads: list[Affine], tail: Affine = NOTHING, owners: Indices = NOTHING.rows) -> None:
        """One cone for each entry of the heads, with the entries of the tail that it owns."""
        lengths = np.bincount(owners, minlength=heads[0].size if heads else 0)
        sizes = lengths + len(heads)
        starts = np.cumsum(sizes) - sizes
        places = np.empty_like(owners)
        places[np.argsort(owners, kind="stable")] = ranges(starts + len(heads), lengths)
        parts = [*((head, starts + k) for k, head in enumerate(heads)), (tail, places)]
        named = {size: (cone, size) for size in np.unique(sizes).tolist()}
        self._add(Affine.assemble(int(sizes.sum()), parts), [named[size] for size in sizes.tolist()])

    def add_matrices(self, entries: Affine, side: int) -> None:
        """The symmetric part of each is semidefinite. They stand in turn, by rows."""
        cones = [matrix_cone(side)] * (entries.size // side**2)
        S = Listing.of(cones, apart=True).S
        self._add(Affine.assemble(S.shape[1], [(entries * S.data, S.indices.astype(np.intp))]), cones)

    def bound_squares(self, bound: Affine, roots: Affine, owners: Indices) -> None:
        self.add_cones("QR", [bound, Affine(np.full(bound.size, 0.5))], roots, owners)

    def _add(self, rows: Affine, cones: ConeList) -> None:
        label = self.label
        count = rows.size
        first = self.rows_of_label[self.label]
        self.rows_of_label[label] += count
        limits.check_size(len(self.row_names) + count, "rows")
        self.row_names.add(count, lambda k: label if cones[0][0] == "PSD" else f"{label} #{first + k}")
        self.blocks.append(rows)
        self.cones += cones

    @staticmethod
    def stack(parts: list[tuple[Affine, Indices]]) -> tuple[Affine, Indices]:
        """Parts with their owners, one after another."""
        ends = list(itertools.accumulate((part.size for part, _ in parts), initial=0))
        places = [(part, np.arange(start, start + part.size)) for (part, _), start in zip(parts, ends)]
        return Affine.assemble(ends[-1], places), np.concatenate([np.zeros(0, int), *(owners for _, owners in parts)])

    def matrix(self, entries: int) -> tuple[sparse.csr_array, Vector, sparse.csr_array]:
        """A, b, and the shifts of b when each of so many entries of the constraints gives."""
        rows, _ = self.stack([(block, np.zeros(0, int)) for block in self.blocks])
        count = len(self.variable_names)
        places = (
            rows.rows.astype(np.int32),
            np.where(rows.columns < 0, count - 1 - rows.columns, rows.columns).astype(np.int32),
        )
        both = sparse.csr_array((rows.values, places), (rows.size, count + entries))
        return (both[:, :count] if entries else both), rows.constants, both[:, count:]
