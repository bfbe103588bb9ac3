"""Index arithmetic that several modules need."""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.integer]


def ranges(starts: Indices, sizes: Indices) -> NDArray[np.intp]:
    """The ranges of these sizes from these starts, joined."""
    return np.arange(sizes.sum()) + np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
