"""What names stand for: nested lists of numbers or of variables, and the indices of the generators around a formula."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from socpcli.formats.algebra.affine import Affine, Indices
from socpcli.formats.algebra.expressions import Expression
from socpcli.formats.errors import SocpError

MAX_EXPANSION = 20_000_000  # Items that all generators together may run through.
MAX_WORK = 200_000_000  # Those items, each counted once for every operation on it.


@dataclass(frozen=True)
class NestedList:
    """For each item of a scope, a place in a nested list, which may be ragged.

    The children of node k are the nodes from levels[0][k] to levels[0][k + 1]. Below the last level a node
    indexes `leaves`: expressions, or the columns of variables.
    """

    nodes: Indices
    leaves: Expression | Indices
    levels: tuple[Indices, ...] = ()

    @classmethod
    def of_numbers(cls, value: Any) -> "NestedList":
        items = [value]
        levels = []
        while items and all(isinstance(item, list) for item in items):
            levels.append(np.cumsum([0, *map(len, items)]))
            items = list(itertools.chain.from_iterable(items))
        if not all(isinstance(item, int | float) and abs(item) < 1e308 for item in items):
            raise SocpError("must be a finite number, or lists of them that are nested equally deep")
        return cls(np.zeros(1, int), Expression.constant(np.array(items, float)), tuple(levels))

    @classmethod
    def of_shape(cls, shape: tuple[int, ...], leaves: Expression | Indices, count: int = 1) -> "NestedList":
        counts = np.cumprod([count, *shape])
        return cls(np.arange(count), leaves, tuple(size * np.arange(above + 1) for size, above in zip(shape, counts)))

    @classmethod
    def of_each(cls, numbers: np.ndarray) -> "NestedList":
        return cls(np.arange(numbers.size), Expression.constant(numbers))

    def lengths(self) -> Indices:
        return self.levels[0][self.nodes + 1] - self.levels[0][self.nodes]

    def child(self, positions: Indices) -> "NestedList":
        return replace(self, nodes=self.levels[0][self.nodes] + positions, levels=self.levels[1:])

    def __getitem__(self, items: Indices) -> "NestedList":
        return replace(self, nodes=self.nodes[items])

    def all_children(self, length: int) -> "NestedList":
        """Each node must have this many."""
        return replace(
            self, nodes=(self.levels[0][self.nodes, None] + np.arange(length)).ravel(), levels=self.levels[1:]
        )

    def values(self) -> Expression:
        if isinstance(self.leaves, Expression):
            return self.leaves.take(self.nodes)
        return Expression(Affine.of_variables(self.leaves[self.nodes]))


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


TOP = Scope(np.zeros(1, int), {})
