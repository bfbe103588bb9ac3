import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Vector = NDArray[np.float64]

def skew_product(starts: Ints, columns: Ints, values: Vector, u: Vector, out: Vector) -> None: ...
def largest_entries(starts: Ints, columns: Ints, values: Vector, d: Vector, out: Vector) -> None: ...
