"""The numerical factorisation of diag(signs d) + G'M G, for a symmetric M and a block-diagonal G."""

from typing import Protocol

from socpcli.base import machine
from socpcli.base.types import Vector
from socpcli.linalg.ordering import Ints
from socpcli.linalg.structure import Structure

if machine.has_avx2():
    from socpcli.linalg._ldl_avx2 import Factor
else:
    from socpcli.linalg._ldl import Factor

PIVOT_NOISE = 1e-15  # A pivot this small beside its terms is all rounding.
PIVOT_REPLACEMENT = 1e-14  # Larger ones, measured on the Netlib problems, change the system too much.


class Factorisation(Protocol):
    def factor(self, values: Vector, G: Vector, diagonal: Vector) -> None:
        """`values` are M's, in the structure's slots; G's blocks are written out by rows."""

    def solve(self, rhs: Vector) -> None:
        """Solve, in place, for `rhs` times the signs. The last entries, if `rhs` lacks them, are 0."""


class LDL:
    def __init__(self, structure: Structure, block_starts: Ints, signs: Vector) -> None:
        self.kernel = Factor(structure, block_starts, signs)
        self.schedule = structure.schedule

    def factor(self, values: Vector, G: Vector, diagonal: Vector) -> None:
        if self.schedule.shares_factoring:
            machine.enlist(self.kernel.assist)
        self.kernel.factor(values, G, diagonal, PIVOT_NOISE, PIVOT_REPLACEMENT)

    def solve(self, rhs: Vector) -> None:
        if self.schedule.shares_solves:
            machine.enlist(self.kernel.assist)
        self.kernel.solve(rhs, self.schedule.shares_solves)
