"""A product of cones, and the table of their families."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from socpcli.base.types import Indices, Mask, Vector, cached, marked, spread, where
from socpcli.cones._product import TAIL_KIND as TAIL
from socpcli.cones._product import Product
from socpcli.cones.family import Faces, Family
from socpcli.cones.linear import FREE_ENTRIES, NONNEGATIVE_ENTRIES, ZERO_ENTRIES
from socpcli.cones.nonsymmetric import DUAL_EXPONENTIAL_CONES, DUAL_POWER_CONES, EXPONENTIAL_CONES, POWER_CONES
from socpcli.cones.quadratic import LORENTZ_CONES, ROTATED_CONES
from socpcli.cones.semidefinite import SEMIDEFINITE_CONES
from socpcli.formats.cones import ConeList, kind_of, merged, power_name, weights_of
from socpcli.formats.indices import ranges
from socpcli.formats.matrices import Blocks

SECOND_ORDER = (FREE_ENTRIES, ZERO_ENTRIES, NONNEGATIVE_ENTRIES, LORENTZ_CONES, ROTATED_CONES)
NONSYMMETRIC = (EXPONENTIAL_CONES, DUAL_EXPONENTIAL_CONES, POWER_CONES, DUAL_POWER_CONES)
FAMILIES = (*SECOND_ORDER, *NONSYMMETRIC, SEMIDEFINITE_CONES)

KIND = {family.name: np.uint8(kind) for kind, family in enumerate(FAMILIES)}
NONSYMMETRIC_KINDS = [int(KIND[family.name]) for family in NONSYMMETRIC]
WIDEST_FIRST = list(enumerate(FAMILIES))[::-1]
CONE_WORDS = {family.name: family.word for family in FAMILIES} | {"L-": "<= 0"}
KERNELS = tuple(family.kernels for family in FAMILIES)
DUAL_KIND = np.full(TAIL + 1, TAIL, np.uint8)
DUAL_KIND[: len(FAMILIES)] = [KIND[family.dual] for family in FAMILIES]
IS_LINEAR = np.isin(np.arange(TAIL + 1), [KIND[family.name] for family in FAMILIES if family.kernels.is_linear])


def is_cone(name: str) -> bool:
    """Whether CBF's name is that of a cone, rather than of linear entries."""
    return name != "L-" and not IS_LINEAR[KIND[kind_of(name)]]


class Cones(Product):
    """Each entry has a kind: its family's place in the table, or TAIL for those of a cone after the first.

    A block is one cone, or one linear entry. The compiled base class has the operations on vectors.
    """

    def __init__(self, kinds: NDArray[np.uint8], weights: Vector | None = None) -> None:
        Product.__init__(self, kinds, weights, KERNELS)

    def __reduce__(self) -> tuple[type, tuple[NDArray[np.uint8], Vector | None]]:
        return Cones, (self.kinds, self.weights)

    @classmethod
    def from_list(cls, cones: Iterable[tuple[str, int]]) -> "Cones":
        """From CBF's names. L- counts as L+: its entries' signs are the caller's to turn."""
        runs = merged(cones)
        heads = np.array([KIND["L+" if name == "L-" else kind_of(name)] for name, _ in runs], np.uint8)
        sizes = np.array([size for _, size in runs], int)
        kinds = np.where(IS_LINEAR[heads], heads, np.uint8(TAIL)).repeat(sizes)
        starts = sizes.cumsum() - sizes
        kinds[starts] = heads
        if not any(legs := [weights_of(name) for name, _ in runs]):
            return cls(kinds)
        places = ranges(starts, np.array(list(map(len, legs))))
        return cls(kinds, spread(np.fromiter(itertools.chain(*legs), float), places, kinds.size))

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
        def name(start: int, size: int) -> str:
            kind = FAMILIES[self.kinds[start]].name
            weights = self.entry_weights[start : start + size]
            return power_name(kind, weights[weights > 0]) if weights[0] else kind

        blocks = zip(self.block_starts.tolist(), self.block_sizes.tolist())
        return merged((name(start, size), size) for start, size in blocks)

    def __getitem__(self, entries: Mask | Indices | slice) -> "Cones":
        return Cones(self.kinds[entries], None if self.weights is None else self.weights[entries])

    def __add__(self, other: "Cones") -> "Cones":
        kinds = np.concatenate((self.kinds, other.kinds))
        if self.weights is None and other.weights is None:
            return Cones(kinds)
        return Cones(kinds, np.concatenate((self.entry_weights, other.entry_weights)))

    def same_as(self, other: "Cones") -> bool:
        return self is other or (
            self.kinds.tobytes() == other.kinds.tobytes()
            and (self.weights is None or np.array_equal(self.weights, other.entry_weights))
        )

    def renamed(self, entries: Mask | Indices, name: str) -> "Cones":
        """The same product, with these linear entries or heads of cones in another family."""
        kinds = self.kinds.copy()
        kinds[entries] = KIND[name]
        return Cones(kinds, self.weights)

    def blocks_named(self, name: str) -> tuple[Indices, Indices]:
        """The starts and the sizes of one family's blocks."""
        is_named = self.kinds[self.block_starts] == KIND[name]
        return self.block_starts[is_named], self.block_sizes[is_named]

    def by_family(self, starts: Indices) -> Iterator[tuple[Faces, Indices, Indices]]:
        """For each family that has faces, those of these blocks that are its own: their starts and their sizes."""
        kinds = self.kinds[starts]
        present = kinds.tobytes()
        for kind, family in enumerate(FAMILIES):
            if family.faces and kind in present:
                own = starts[kinds == kind]
                yield family.faces, own, self.block_sizes[self.block_of_entry[own]]

    @cached
    def dual(self) -> "Cones":
        return Cones(DUAL_KIND.take(self.kinds), self.weights)

    @cached
    def entry_weights(self) -> Vector:
        return np.zeros(self.size) if self.weights is None else self.weights

    @cached
    def widest(self) -> Family:
        """The last family in the table that has a cone here."""
        present = self.kinds.tobytes()
        return next((family for kind, family in WIDEST_FIRST if kind in present), FREE_ENTRIES)

    @cached
    def is_symmetric(self) -> bool:
        present = self.kinds.tobytes()
        return not any(kind in present for kind in NONSYMMETRIC_KINDS)

    @cached
    def has_matrices(self) -> bool:
        return self.widest is SEMIDEFINITE_CONES

    @cached
    def matrices(self) -> Blocks:
        return Blocks(*self.blocks_named("PSD"), self.size)

    @cached
    def is_in_matrix(self) -> Mask:
        return ~marked(self.matrices.scalars, self.size)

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
    def signs(self) -> Vector:
        """1 or -1 for each entry that has this sign throughout its cone, and 0 for the others."""
        signs = np.zeros(self.size)
        for faces, starts, sizes in self.by_family(self.block_starts):
            entries, values = faces.signed_entries(starts, sizes, self.entry_weights)
            signs[entries] = values
        return signs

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
