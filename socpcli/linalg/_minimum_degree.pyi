import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]

def minimum_degree(starts: Ints, neighbours: Ints, weights: Ints, waits: NDArray[np.int8]) -> Ints: ...
