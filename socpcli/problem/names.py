"""Rows, cones and variables by the file's own numbers or names."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from socpcli.cones.product import is_cone
from socpcli.formats.cones import ConeList, kind_of
from socpcli.formats.matrices import Blocks
from socpcli.formats.model import Model, Vector

NEGLIGIBLE = 1e-6  # Beside the largest weight. An interior-point ray is never exactly 0 anywhere.
STATES = ("zero", "boundary", "interior")  # Of a cone of dimension 2, by how many of its boundaries it is away from.


@dataclass(frozen=True)
class Side:
    """The rows of a model, or its variables."""

    noun: str
    cones: ConeList
    names: Any
    first_index: int

    @classmethod
    def rows(cls, model: Model) -> "Side":
        return cls("row", model.constraints, model.row_names, model.first_index)

    @classmethod
    def variables(cls, model: Model) -> "Side":
        return cls("variable", model.variables, model.variable_names, model.first_index)

    @cached_property
    def matrix_numbers(self) -> dict[int, int]:
        """By where each starts."""
        return {start: k for k, start in enumerate(Blocks.of(self.cones).starts.tolist(), self.first_index)}

    def name(self, start: int, size: int = 1) -> str:
        last = start + size - 1
        if start in self.matrix_numbers and not len(self.names):
            return f"matrix {'constraint' if self.noun == 'row' else self.noun} {self.matrix_numbers[start]}"
        if len(self.names):
            return (
                self.names[start]
                if self.names[start] == self.names[last]
                else f"{self.names[start]} to {self.names[last]}"
            )
        first = start + self.first_index
        last += self.first_index
        return f"{self.noun} {first}" if size == 1 else f"{self.noun}s {first} to {last}"

    def support(self, values: Vector, whole_cones: bool = True, terms: Vector | None = None) -> list[dict[str, Any]]:
        """The entries, or whole cones, that count in the vector: the heaviest first.

        `terms` ranks them in place of their values, which depend on each entry's units.
        """
        blocks = [(name, size) for name, size in self.cones if size]
        sizes = np.array([size for _, size in blocks], int)
        owners = np.repeat(np.arange(sizes.size), sizes)
        opens = np.array([not (name == "PSD" or (whole_cones and is_cone(name))) for name, _ in blocks], bool)[owners]
        opens[np.cumsum(sizes) - sizes] = True
        starts = np.flatnonzero(opens)
        if not starts.size:
            return []
        lengths = np.diff(starts, append=values.size)
        weights = np.where(lengths > 1, np.sqrt(np.add.reduceat(values**2, starts)), values[starts])
        ranks = np.maximum.reduceat(abs(values if terms is None else terms), starts)
        carrying = np.flatnonzero(ranks > NEGLIGIBLE * ranks.max())
        return [
            {
                "name": self.name(starts[k], lengths[k]),
                "cone": kind_of(blocks[owners[starts[k]]][0]),
                "weight": float(weights[k]),
            }
            for k in carrying[np.argsort(-ranks[carrying], kind="stable")].tolist()
        ]
