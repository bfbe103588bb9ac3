"""The cone program that a model's formulas are written into."""

import bisect
import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, overload

import numpy as np
from scipy import sparse
from socpcli.formats import limits
from socpcli.formats.algebra.affine import Affine, Indices
from socpcli.formats.algebra.atoms import Power, Roots
from socpcli.formats.algebra.expressions import CONCAVE, Expression, Interval, refusal
from socpcli.formats.indices import ranges
from socpcli.formats.model import ConeList, Vector

STYLES = ("small", "mixed", "large")
SHORT = 8  # Entries of a bound that is worth repeating in many rows; a longer one gets a variable.


class Unit(NamedTuple):
    """Values that each need a bound: those of one atom, or sums of squares."""

    rows: Indices
    weights: Vector
    constrain: Callable[[Affine], None]
    needs_own_variable: bool = False


class Names(Sequence[str]):
    """Names that are made only when asked for. Each run of entries has a function from position to name."""

    def __init__(self) -> None:
        self.starts, self.namers, self.size = list[int](), list[Callable[[int], str]](), 0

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
        self.variable_names, self.box, self.style = variable_names, box, style
        self.row_names, self.label = Names(), ""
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
        if bound.lengths().max(initial=0) <= SHORT:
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

    def add_cones(self, cone: str, heads: list[Affine], tail: Affine, owners: Indices) -> None:
        """One cone for each entry of the heads, with the entries of the tail that it owns."""
        lengths = np.bincount(owners, minlength=heads[0].size)
        sizes = lengths + len(heads)
        starts, places = np.cumsum(sizes) - sizes, np.empty_like(owners)
        places[np.argsort(owners, kind="stable")] = ranges(starts + len(heads), lengths)
        parts = [*((head, starts + k) for k, head in enumerate(heads)), (tail, places)]
        named = {size: (cone, size) for size in np.unique(sizes).tolist()}
        self._add(Affine.total(int(sizes.sum()), parts), [named[size] for size in sizes.tolist()])

    def bound_squares(self, bound: Affine, roots: Affine, owners: Indices) -> None:
        self.add_cones("QR", [bound, Affine(np.full(bound.size, 0.5))], roots, owners)

    def _add(self, rows: Affine, cones: ConeList) -> None:
        label, count, first = self.label, rows.size, self.rows_of_label[self.label]
        self.rows_of_label[label] += count
        limits.check_size(len(self.row_names) + count, "rows")
        self.row_names.add(count, lambda k: f"{label} #{first + k}")
        self.blocks.append(rows)
        self.cones += cones

    @staticmethod
    def stack(parts: list[tuple[Affine, Indices]]) -> tuple[Affine, Indices]:
        """Parts with their owners, one after another."""
        ends = list(itertools.accumulate((part.size for part, _ in parts), initial=0))
        places = [(part, np.arange(start, start + part.size)) for (part, _), start in zip(parts, ends)]
        return Affine.total(ends[-1], places), np.concatenate([np.zeros(0, int), *(owners for _, owners in parts)])

    def upper(self, expression: Expression) -> Affine:
        """An affine function that is at least the convex expression, and can be as little."""
        parts = [(expression.affine, np.arange(expression.size))]
        for unit in self._units(expression):
            unit.constrain(bound := self.new_variables(unit.rows.size))
            parts.append((bound * unit.weights, unit.rows))
        return Affine.total(expression.size, parts)

    def lower(self, expression: Expression) -> Affine:
        return self.upper(expression * -1.0) * -1.0

    def at_most(self, expression: Expression, limit: Affine) -> None:
        """An entry with a single unit gives it the room that is left as its bound, and so needs no variable."""
        units, room = self._units(expression), limit - expression.affine
        counts = np.zeros(room.size, int)
        for unit in units:
            np.add.at(counts, unit.rows, np.where((unit.weights == 0) | unit.needs_own_variable, 2, 1))
        parts = [(room, np.arange(room.size))]
        for unit in units:
            alone, others = np.flatnonzero(counts[unit.rows] == 1), np.flatnonzero(counts[unit.rows] != 1)
            own = self.new_variables(others.size)
            unit.constrain(
                Affine.total(
                    unit.rows.size, [(room[unit.rows[alone]] * (1 / unit.weights[alone]), alone), (own, others)]
                )
            )
            parts.append((own * -unit.weights[others], unit.rows[others]))
        self.add_rows("L+", Affine.total(room.size, parts)[np.flatnonzero(counts != 1)])

    def _units(self, expression: Expression) -> list[Unit]:
        units, shared = [], []
        for atom, rows, weights in expression.terms:
            if (weights * atom.curvature < 0).any():
                shape = "concave" if atom.curvature == CONCAVE else "convex"
                raise refusal(
                    atom.source, f"is {shape}, and in this place and with this sign it makes the model nonconvex"
                )
            if not isinstance(atom, Power):
                # The cones of a root bound its absolute value, which only a variable of its own can afford.
                units.append(Unit(rows, weights, partial(atom.constrain, self), isinstance(atom, Roots)))
            elif self.style == "large" or (self.style == "mixed" and atom.exponent == 2 and not atom.argument.terms):
                shared.append((atom.root(self, weights), rows))
            else:
                squares = partial(self.bound_squares, roots=atom.root(self, weights), owners=np.arange(rows.size))
                units.append(Unit(rows, np.ones(rows.size), squares))
        if shared:
            roots, rows = self.stack(shared)
            rows, owners = np.unique(rows, return_inverse=True)
            units.append(Unit(rows, np.ones(rows.size), partial(self.bound_squares, roots=roots, owners=owners)))
        return units

    def matrix(self) -> tuple[sparse.csr_array, Vector]:
        rows, _ = self.stack([(block, np.zeros(0, int)) for block in self.blocks])
        entries = rows.rows.astype(np.int32), rows.columns.astype(np.int32)
        return sparse.csr_array((rows.values, entries), (rows.size, len(self.variable_names))), rows.constants
