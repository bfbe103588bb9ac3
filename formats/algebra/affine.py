"""A vector of affine functions. One formula under a generator gives a whole vector at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from socpcli.formats.indices import ranges
from socpcli.formats.model import Vector

Indices = NDArray[np.intp]


class Interval(NamedTuple):
    low: Vector
    high: Vector


def _none() -> Indices:
    return np.zeros(0, np.intp)


def add_up(rows: Indices, values: Vector, size: int) -> Vector:
    return np.bincount(rows, values, size).astype(float, copy=False)


@dataclass(frozen=True)
class Affine:
    """Function i is constants[i], plus values[k] x[columns[k]] for each k with rows[k] = i.

    The column -1 - k is no variable: it marks where entry k of the constraints would give.
    """

    constants: Vector
    rows: Indices = field(default_factory=_none)
    columns: Indices = field(default_factory=_none)
    values: Vector = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of_variables(cls, columns: Indices) -> "Affine":
        return cls(np.zeros(columns.size), np.arange(columns.size), columns, np.ones(columns.size))

    @classmethod
    def assemble(cls, size: int, parts: Sequence[tuple["Affine", Indices]]) -> "Affine":
        """A vector of this size, to which each part adds its functions at the places that it names."""
        if not parts:
            return cls(np.zeros(size))
        pieces = [(places, part.constants, places[part.rows], part.columns, part.values) for part, places in parts]
        places, constants, rows, columns, values = map(np.concatenate, zip(*pieces)) if parts[1:] else pieces[0]
        return cls(add_up(places, constants, size), rows, columns, values)

    @property
    def size(self) -> int:
        return self.constants.size

    def __add__(self, other: "Affine") -> "Affine":
        every = np.arange(self.size)
        return Affine.assemble(self.size, [(self, every), (other, every)])

    def __sub__(self, other: "Affine") -> "Affine":
        return self + other * -1.0

    def __mul__(self, factors: Vector | float) -> "Affine":
        if isinstance(factors, float) and factors == 1:
            return self
        factors = np.broadcast_to(factors, self.size)
        return Affine(self.constants * factors, self.rows, self.columns, self.values * factors[self.rows])

    def lengths(self) -> Indices:
        return np.bincount(self.rows, minlength=self.size)

    def __getitem__(self, chosen: Indices) -> "Affine":
        if not self.values.size:
            return Affine(self.constants[chosen])
        is_every = chosen.size == self.size and (chosen == np.arange(self.size)).all()
        if is_every and (self.rows[1:] >= self.rows[:-1]).all():
            return self
        lengths = self.lengths()
        starts = np.cumsum(lengths) - lengths
        by_row = np.argsort(self.rows, kind="stable")
        entries = by_row[ranges(starts[chosen], lengths[chosen])]
        rows = np.repeat(np.arange(chosen.size), lengths[chosen])
        return Affine(self.constants[chosen], rows, self.columns[entries], self.values[entries])

    def mapped(self, M: sparse.csr_array) -> "Affine":
        """M times the functions."""
        width = self.columns.max(initial=0) + 1
        entries = (M @ sparse.csr_array((self.values, (self.rows, self.columns)), (self.size, width))).tocoo()
        return Affine(M @ self.constants, entries.row.astype(np.intp), entries.col.astype(np.intp), entries.data)

    def collected(self) -> "Affine":
        """With the terms in one variable added up, and none that is 0."""
        return self.mapped(sparse.eye_array(self.size, format="csr"))

    def at(self, x: Vector) -> Vector:
        return self.constants + add_up(self.rows, self.values * x[self.columns], self.size)
