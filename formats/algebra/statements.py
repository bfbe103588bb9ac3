"""What a model's cone program stands for, and an answer in the model's own terms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from socpcli.formats.algebra.affine import Indices, Interval
from socpcli.formats.algebra.expressions import Expression
from socpcli.formats.cones import LINEAR, ConeList
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.matrices import largest_eigenvalues
from socpcli.formats.model import Vector
from socpcli.formats.tables.table import Table


class Variable(NamedTuple):
    """`columns` has its shape. `labels` has the names along each axis, or None."""

    columns: Indices
    is_integer: bool
    is_psd: bool
    labels: Sequence[Sequence[str] | None]


class Violation(NamedTuple):
    amount: float
    name: str | None
    size: float | None  # Of the largest term there.


@dataclass(frozen=True)
class Constraint:
    """One comparison. Minus its `excess` lies in the `cone`, and rises by `sign` as the right-hand side does."""

    label: str
    text: str
    excess: Expression
    cone: str
    sign: float
    shape: tuple[int, ...]

    def name(self, entry: int) -> str:
        indices = np.unravel_index(entry, self.shape)[: -2 if self.cone == "PSD" else None]
        return self.label + "".join(f"[{i}]" for i in indices)

    def giving(self) -> Vector:
        """How much of one unit each entry gives: a matrix gives along its diagonal."""
        return np.broadcast_to(np.eye(self.shape[-1]) if self.cone == "PSD" else 1.0, self.shape).ravel()

    def violation(self, x: Vector) -> Violation:
        excess = self.excess.at(x)
        if self.cone == "PSD":
            excess = largest_eigenvalues(excess.reshape(self.shape)).repeat(self.shape[-1] ** 2)
        misses = np.nan_to_num(abs(excess) if self.cone == "L=" else excess)
        if not misses.size:
            return Violation(0.0, None, None)
        worst = int(misses.argmax())
        sizes = self.excess.sizes(x)
        return Violation(
            float(misses[worst]), self.name(worst), float(sizes.max() if self.cone == "PSD" else sizes[worst])
        )


@dataclass(frozen=True)
class Statements:
    """The constraints' entries are counted in turn. Column k of `shifts` is the change of b when entry k gives."""

    objective: Expression
    constraints: Sequence[Constraint]
    variables: Mapping[str, Variable]
    variable_names: Sequence[str]
    box: Interval
    parameters: Mapping[str, float | None]
    A: sparse.csr_array
    cones: ConeList
    shifts: sparse.csr_array
    objective_rows: slice
    has_objective: bool

    @property
    def declared(self) -> int:
        """The number of the model's own variables, which come first."""
        return self.box.low.size

    @cached_property
    def giving(self) -> Vector:
        """The change of b when each entry, or each matrix, gives one unit."""
        return self.shifts @ np.concatenate([np.zeros(0), *(constraint.giving() for constraint in self.constraints)])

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

    def named(self, x: Vector) -> dict[str, Table]:
        return {
            name: Table(np.asarray(x[variable.columns]), variable.labels) for name, variable in self.variables.items()
        }

    def by_name(self, x: Vector) -> dict[str, Any]:
        return {name: table.values.tolist() for name, table in self.named(x).items()}

    def duals(self, y: Vector) -> dict[str, Any]:
        """The rate at which the optimum grows with each constraint's right-hand side."""
        rates: dict[str, Any] = {}
        for constraint, part in zip(self.constraints, np.split(-(y @ self.shifts), self.firsts[1:])):
            rate = constraint.sign * part.reshape(constraint.shape)
            rates[constraint.label] = rates.get(constraint.label, 0.0) + rate  # The ends of a range share a label.
        return {label: rate.tolist() for label, rate in rates.items()}

    def _violation(self, x: Vector) -> Violation:
        found = [Violation(0.0, None, None), *(constraint.violation(x) for constraint in self.constraints)]
        for word, misses in (("lower", self.box.low - x), ("upper", x - self.box.high)) if x.size else ():
            j = int(misses.argmax())
            found.append(Violation(float(misses[j]), f"{word} bound of {self.variable_names[j]}", float(abs(x[j]))))
        for name, variable in self.variables.items():
            if variable.is_psd:
                X = x[variable.columns]
                found.append(Violation(float(largest_eigenvalues(-X)), f"{name} is semidefinite", float(abs(X).max())))
        return max(found, key=lambda violation: violation.amount)

    @np.errstate(all="ignore")
    def evaluate(self, x: Vector, y: Vector | None = None) -> dict[str, Any]:
        """A point of the cone program, judged by the formulas themselves."""
        x = x[: self.declared]
        violation = self._violation(x)
        is_free = not (self.constraints or np.isfinite(self.box).any())
        is_free &= not any(variable.is_psd or variable.is_integer for variable in self.variables.values())
        slope = np.linalg.norm(self.objective.gradient(x, np.ones(1))) if is_free else math.nan
        return {
            "variables": self.by_name(x),
            "objective": float(self.objective.at(x)[0]),
            "violation": violation.amount + 0.0,
            "gradient_norm": float(slope) if math.isfinite(slope) else None,
            "has_objective": self.has_objective,
            "violated": violation.name,
            "violated_size": violation.size,
            "duals": None if y is None else self.duals(y),
        }
