"""The linear system that interior-point and Newton steps share."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from socpcli.base.matrix import Matrix
from socpcli.base.types import Mask, Vector, where
from socpcli.cones import Cones, Scaling
from socpcli.problem import Problem


class Regularisation(NamedTuple):
    """What is added to the diagonal, before scaling, at the free entries and at those in cones."""

    free: float
    cones: float = 0.0


class KKTSystem(ABC):
    """Solves (E + W'Q W) z = rhs for z = (x, y), where

        Q = [P  -A']    E = the identity on the entries in cones, 0 on the free ones,
            [A   0 ]    W = a scaling of the cones.

    Scaling A by W, rather than putting (W W')^-1 on the diagonal, keeps a cone's small eigenvalue from drowning
    in its large one. A back end may take what it can from an `earlier` system, which it must not change.

    The equations of the `eliminated` entries hold by construction. `recentrings` is how many of Gondzio's correctors
    pay for themselves beside a factorisation.
    """

    eliminated: Mask | None = None
    recentrings = 2  # One or three take the same time on the DIMACS and CBLIB files.

    def __init__(self, A: Matrix, cones: Cones, earlier: "KKTSystem | None" = None, P: Matrix | None = None) -> None:
        self.A = A
        self.P = P
        self.cones = cones
        self.free_entries = where(cones.is_free)
        self.in_cone = 1.0 - cones.is_free

    def serves(self, problem: Problem) -> bool:
        return self.A is problem.A and self.P is problem.P and self.cones.same_as(problem.cones)

    @abstractmethod
    def factor(self, W: Scaling, regularisation: Regularisation) -> None: ...

    @abstractmethod
    def solve(self, rhs: Vector) -> Vector:
        """The solution of the regularised system, in place of `rhs`."""
