"""What a model's cone program stands for: its variables, its constraints entry by entry, and its parameters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from socpcli.formats.algebra.affine import Indices
from socpcli.formats.algebra.expressions import Expression
from socpcli.formats.cones import LINEAR, ConeList
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import Vector


@dataclass(frozen=True)
class Constraint:
    """One comparison. Its `excess` is at most 0, and falls by `sign` as its constant side rises."""

    label: str
    text: str
    excess: Expression
    is_equality: bool
    sign: float
    shape: tuple[int, ...]

    def name(self, entry: int) -> str:
        return self.label + "".join(f"[{i}]" for i in np.unravel_index(entry, self.shape))


@dataclass(frozen=True)
class Statements:
    """The constraints' entries are counted in turn. Column k of `shifts` is the change of b when entry k gives."""

    constraints: Sequence[Constraint]
    shapes: Mapping[str, tuple[int, ...]]
    parameters: Mapping[str, float | None]
    A: sparse.csr_array
    cones: ConeList
    shifts: sparse.csr_array
    objective_rows: slice

    @cached_property
    def declared(self) -> int:
        """The number of the model's own variables, which come first."""
        return sum(map(math.prod, self.shapes.values()))

    @cached_property
    def firsts(self) -> Indices:
        return np.cumsum([0, *(constraint.excess.size for constraint in self.constraints)])

    @cached_property
    def owners(self) -> Indices:
        """The entry that each row belongs to, or -1: it reaches that entry through cones and auxiliary variables."""
        from scipy.sparse.csgraph import connected_components

        m = self.A.shape[0]
        sizes = np.array([size for _, size in self.cones], int)
        is_cone = np.array([name not in LINEAR for name, _ in self.cones], bool)
        heads = np.where(is_cone.repeat(sizes), (sizes.cumsum() - sizes).repeat(sizes), np.arange(m))
        to_head = sparse.csr_array((np.ones(m), heads, np.arange(m + 1)), (m, m))
        links = sparse.hstack([to_head, self.shifts, self.A[:, self.declared :]], format="csr")
        links.resize(links.shape[1], links.shape[1])
        count, labels = connected_components(links, directed=False)
        entries = np.full(count, -1)
        entries[labels[m : m + self.shifts.shape[1]]] = np.arange(self.shifts.shape[1])
        return entries[labels[:m]]

    def _constraint(self, entry: int) -> tuple[Constraint, int]:
        k = int(self.firsts.searchsorted(entry, "right")) - 1
        return self.constraints[k], entry - int(self.firsts[k])

    def name(self, entry: int) -> str:
        return Constraint.name(*self._constraint(entry))

    def text(self, entry: int) -> str:
        return self._constraint(entry)[0].text

    def number(self, name: str) -> float:
        if (value := self.parameters.get(name)) is None:
            single = [name for name, value in self.parameters.items() if value is not None]
            raise SocpError(
                f"{quoted(name)} is no parameter that is one number: the model has {', '.join(single) or 'none'}"
            )
        return value

    def by_name(self, x: Vector) -> dict[str, Any]:
        parts = np.split(x, np.cumsum([math.prod(shape) for shape in self.shapes.values()]))
        return {name: part.reshape(shape).tolist() for (name, shape), part in zip(self.shapes.items(), parts)}
