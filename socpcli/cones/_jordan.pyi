import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Vector = NDArray[np.float64]

def longest_step(segments: Ints, point: Vector, move: Vector, total: Vector) -> float: ...
def corrector(segments: Ints, point: Vector, move: Vector, mu: float, out: Vector) -> None: ...
def recentre(
    segments: Ints,
    point: Vector,
    move: Vector,
    total: Vector,
    step: float,
    low: float,
    high: float,
    out: Vector,
) -> None: ...
