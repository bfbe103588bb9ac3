"""The numerical factorisation of diag(signs d) + G'M G, for a symmetric M and a block-diagonal G."""

from typing import Protocol

from formats.model import Vector
from socpcli.linalg._ldl import Factor
from socpcli.linalg.ordering import Ints
from socpcli.linalg.structure import Structure

PIVOT_NOISE = 1e-15  # A pivot this small beside its terms is all rounding.
PIVOT_REPLACEMENT = 1e-14  # Larger ones, measured on the Netlib problems, change the system too much.


class Factorisation(Protocol):
    def factor(self, values: Vector, G: Vector, diagonal: Vector) -> None:
        """`values` are M's, in the structure's slots; G's blocks are written out by rows."""

    def solve(self, rhs: Vector, out: Vector) -> None:
        """Solve for `rhs` times the signs. Entries that `rhs` lacks are 0, and are left out of `out`."""


class LDL:
    def __init__(self, structure: Structure, block_starts: Ints, signs: Vector) -> None:
        self.kernel = Factor(structure, block_starts, signs)

    def factor(self, values: Vector, G: Vector, diagonal: Vector) -> None:
        self.kernel.begin(values, G, diagonal, PIVOT_NOISE, PIVOT_REPLACEMENT)
        self.kernel.work()

    def solve(self, rhs: Vector, out: Vector) -> None:
        self.kernel.solve(rhs, out)
