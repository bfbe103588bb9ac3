from enum import IntEnum

import numpy as np

class Kind(IntEnum):
    EMPTY = 0
    NUMBER = 1
    POINT = 2
    COMMA = 4
    GROUPED = 8
    TEXT = 16

def split_cells(text: bytes, separator: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]: ...
