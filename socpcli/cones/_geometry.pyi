import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Vector = NDArray[np.float64]

def violation(segments: Ints, x: Vector, out: Vector) -> None: ...
def decompose(segments: Ints, x: Vector, low: Vector, high: Vector, tails: Vector) -> None: ...
