from socpcli.base.matrix import Matrix
from socpcli.base.types import Mask, Vector
from socpcli.cones import Cones

def fit_logarithms(
    A: Matrix,
    cones: Cones,
    weights: Vector,
    moments: Vector,
    constant_weights: Vector,
    constant_moments: Vector,
    root_weights: Vector,
    root_moments: Vector,
    most_steps: int,
    settled: float,
) -> tuple[Vector, float]: ...
def equilibrate(A: Matrix, cones: Cones, curvatures: Vector, factors: Vector, passes: int) -> None: ...
def count_small(A: Matrix, factors: Vector, small: float) -> int: ...
def shrink_far_bounds(
    constants: Vector, is_loose: Mask, factors: Vector, far: float, level: float = ..., nearest: float = ...
) -> float: ...
