"""A product of cones, and the table of their families."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from socpcli.base.types import Indices, Mask, Vector, cached, where
from socpcli.cones._product import TAIL_KIND as TAIL
from socpcli.cones._product import Product
from socpcli.cones.linear import FREE_ENTRIES, NONNEGATIVE_ENTRIES, ZERO_ENTRIES
from socpcli.cones.quadratic import LORENTZ_CONES, ROTATED_CONES
from socpcli.formats.cones import ConeList, merged

FAMILIES = (FREE_ENTRIES, ZERO_ENTRIES, NONNEGATIVE_ENTRIES, LORENTZ_CONES, ROTATED_CONES)

KIND = {family.name: np.uint8(kind) for kind, family in enumerate(FAMILIES)}
CONE_WORDS = {family.name: family.word for family in FAMILIES} | {"L-": "<= 0"}
KERNELS = tuple(family.kernels for family in FAMILIES)
DUAL_KIND = np.full(TAIL + 1, TAIL, np.uint8)
DUAL_KIND[: len(FAMILIES)] = [KIND[family.dual] for family in FAMILIES]
IS_LINEAR = np.isin(np.arange(TAIL + 1), [KIND[family.name] for family in FAMILIES if family.kernels.is_linear])


def is_cone(name: str) -> bool:
    """Whether CBF's name is that of a cone, rather than of linear entries."""
    return name != "L-" and not IS_LINEAR[KIND[name]]


class Cones(Product):
    """Each entry has a kind: its family's place in the table, or TAIL for those of a cone after the first.

    A block is one cone, or one linear entry. The compiled base class has the operations on vectors.
    """

    def __init__(self, kinds: NDArray[np.uint8]) -> None:
        Product.__init__(self, kinds, KERNELS)

    def __reduce__(self) -> tuple[type, tuple[NDArray[np.uint8]]]:
        return Cones, (self.kinds,)

    @classmethod
    def from_list(cls, cones: Iterable[tuple[str, int]]) -> "Cones":
        """From CBF's names. L- counts as L+: its entries' signs are the caller's to turn."""
        runs = merged(cones)
        heads = np.array([KIND["L+" if name == "L-" else name] for name, _ in runs], np.uint8)
        sizes = np.array([size for _, size in runs], int)
        kinds = np.where(IS_LINEAR[heads], heads, np.uint8(TAIL)).repeat(sizes)
        kinds[sizes.cumsum() - sizes] = heads
        return cls(kinds)

    @classmethod
    def free(cls, size: int) -> "Cones":
        return cls(np.full(size, KIND["F"]))

    @classmethod
    def zero(cls, size: int) -> "Cones":
        return cls(np.full(size, KIND["L="]))

    @classmethod
    def nonnegative(cls, size: int) -> "Cones":
        return cls(np.full(size, KIND["L+"]))

    def to_list(self) -> ConeList:
        blocks = zip(self.kinds[self.block_starts].tolist(), self.block_sizes.tolist())
        return merged((FAMILIES[kind].name, size) for kind, size in blocks)

    def __getitem__(self, entries: Mask | Indices | slice) -> "Cones":
        return Cones(self.kinds[entries])

    def __add__(self, other: "Cones") -> "Cones":
        return Cones(np.concatenate((self.kinds, other.kinds)))

    def same_as(self, other: "Cones") -> bool:
        return self is other or self.kinds.tobytes() == other.kinds.tobytes()

    def renamed(self, entries: Mask | Indices, name: str) -> "Cones":
        """The same product, with these linear entries or heads of cones in another family."""
        kinds = self.kinds.copy()
        kinds[entries] = KIND[name]
        return Cones(kinds)

    def blocks_named(self, name: str) -> tuple[Indices, Indices]:
        """The starts and the sizes of one family's blocks."""
        is_named = self.kinds[self.block_starts] == KIND[name]
        return self.block_starts[is_named], self.block_sizes[is_named]

    @cached
    def dual(self) -> "Cones":
        return Cones(DUAL_KIND.take(self.kinds))

    @cached
    def is_free(self) -> Mask:
        return self.kinds == KIND["F"]

    @cached
    def is_zero(self) -> Mask:
        return self.kinds == KIND["L="]

    @cached
    def is_nonnegative(self) -> Mask:
        return self.kinds == KIND["L+"]

    @cached
    def is_linear(self) -> Mask:
        return IS_LINEAR.take(self.kinds)

    @cached
    def block_starts(self) -> Indices:
        return where(self.kinds != TAIL)

    @cached
    def block_sizes(self) -> Indices:
        return np.concatenate((self.block_starts[1:], (self.size,)))[: self.block_starts.size] - self.block_starts

    @cached
    def block_of_entry(self) -> Indices:
        return np.arange(self.block_starts.size).repeat(self.block_sizes)

    def block_sums(self, values: np.ndarray) -> Vector:
        return np.bincount(self.block_of_entry, values, self.block_starts.size).astype(float, copy=False)

    def project(self, x: Vector) -> Vector:
        return x - self.violation(x)
