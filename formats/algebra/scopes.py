"""What names stand for: nested lists of numbers or of variables, and the indices of the generators around a formula."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from socpcli.formats.algebra.affine import Affine, Indices
from socpcli.formats.algebra.expressions import Expression
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Vector

MAX_EXPANSION = 20_000_000  # Items that all generators together may run through.
MAX_WORK = 200_000_000  # Those items, each counted once for every operation on it.


@dataclass(frozen=True)
class NestedList:
    """For each item of a scope, a place in a nested list, which may be ragged.

    The children of node k are the nodes from levels[0][k] to levels[0][k + 1]. Below the last level a node
    indexes `numbers`, or else is a variable counted from `first_column`.
    """

    nodes: Indices
    levels: tuple[Indices, ...] = ()
    numbers: Vector | None = None
    first_column: int = 0

    @classmethod
    def of_numbers(cls, value: Any) -> "NestedList":
        items = [value]
        levels = []
        while items and all(isinstance(item, list) for item in items):
            levels.append(np.cumsum([0, *map(len, items)]))
            items = list(itertools.chain.from_iterable(items))
        if not all(isinstance(item, int | float) and abs(item) < 1e308 for item in items):
            raise SocpError("must be a finite number, or lists of them that are nested equally deep")
        return cls(np.zeros(1, int), tuple(levels), np.array(items, float))

    @classmethod
    def of_variables(cls, shape: tuple[int, ...], first_column: int) -> "NestedList":
        counts = np.cumprod([1, *shape])
        levels = tuple(size * np.arange(count + 1) for size, count in zip(shape, counts))
        return cls(np.zeros(1, int), levels, first_column=first_column)

    def lengths(self) -> Indices:
        return self.levels[0][self.nodes + 1] - self.levels[0][self.nodes]

    def child(self, positions: Indices) -> "NestedList":
        return replace(self, nodes=self.levels[0][self.nodes] + positions, levels=self.levels[1:])

    def __getitem__(self, items: Indices) -> "NestedList":
        return replace(self, nodes=self.nodes[items])

    def leaves(self) -> Expression:
        if self.numbers is None:
            return Expression(Affine.of_variables(self.first_column + self.nodes))
        return Expression.constant(self.numbers[self.nodes])


class Budget:
    def __init__(self) -> None:
        self.items = self.work = 0.0

    def spend(self, items: float = 0, work: float = 0) -> None:
        self.items += items
        self.work += work
        if self.items > MAX_EXPANSION or self.work > MAX_WORK:
            limit = f"{MAX_EXPANSION:,} items" if self.items > MAX_EXPANSION else f"{MAX_WORK:,} operations"
            raise SocpError(f"the model is too large: its generators expand past the limit of {limit}")


@dataclass(frozen=True)
class Scope:
    """All the items that the generators around a formula run through, side by side.

    `owners` gives each item's place in the scope that this one was opened in.
    """

    owners: Indices
    indices: Mapping[str, NestedList]

    @property
    def size(self) -> int:
        return self.owners.size

    def opened(self) -> "Scope":
        return Scope(np.arange(self.size), self.indices)

    def __getitem__(self, items: Indices) -> "Scope":
        return Scope(self.owners[items], {name: nest[items] for name, nest in self.indices.items()})

    def binding(self, name: str, nest: NestedList) -> "Scope":
        return Scope(self.owners, {**self.indices, name: nest})
