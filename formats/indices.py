"""Index arithmetic that several modules need."""

import numpy as np
from numpy.typing import NDArray


def ranges(starts: NDArray[np.integer], sizes: NDArray[np.integer]) -> NDArray[np.intp]:
    """The ranges of these sizes from these starts, joined."""
    return np.arange(sizes.sum()) + np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
