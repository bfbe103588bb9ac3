from socpcli.base.matrix import Matrix
from socpcli.base.types import Vector
from socpcli.cones import Cones
from socpcli.integer._polymatroid import BinaryNorms
from socpcli.integer._vertex import Vertex

class Exchange(Vertex):
    def __init__(
        self,
        c: Vector,
        A: Matrix,
        lower: Vector,
        upper: Vector,
        typical: Vector,
        d: Vector,
        cones: Cones,
        norms: BinaryNorms,
    ) -> None: ...
    def solve(self, cutoff: float, tolerance: float, most_gain: float, budget: int) -> tuple[int, float]: ...
