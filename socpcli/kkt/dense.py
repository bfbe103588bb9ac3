"""The KKT system of a small problem, as a full matrix. Any analysis of its pattern would cost more than it saves."""

from socpcli.base.matrix import Matrix
from socpcli.base.types import Vector
from socpcli.cones import Cones, Scaling
from socpcli.kkt._dense import DenseFactor
from socpcli.kkt.system import KKTSystem, Regularisation


class DenseKKTSystem(KKTSystem):
    def __init__(self, A: Matrix, cones: Cones, earlier: KKTSystem | None = None, P: Matrix | None = None) -> None:
        super().__init__(A, cones, earlier, P)
        self.kernel = DenseFactor(A, P, cones.is_free)

    def factor(self, W: Scaling, regularisation: Regularisation) -> None:
        self.kernel.factor(W, *regularisation)

    def solve(self, rhs: Vector) -> Vector:
        return self.kernel.solve(rhs)
