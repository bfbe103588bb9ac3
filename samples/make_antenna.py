"""Write antenna.mat: the weights of a line of antennas with unit gain ahead and the lowest side lobes."""

from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.io import savemat

ELEMENTS = 12  # Half a wavelength apart.
SIDE_ANGLES = np.radians([*range(-90, -14, 3), *range(15, 91, 3)])


def gain(angle: float) -> np.ndarray:
    """The real and imaginary parts of the gain, from those of the weights."""
    response = np.exp(1j * np.pi * np.arange(ELEMENTS) * np.sin(angle))
    return np.array([np.append(response.real, -response.imag), np.append(response.imag, response.real)])


# In SeDuMi's dual form, y = (level, weights) maximises -level with c - At y in K.
level = np.eye(1, 1 + 2 * ELEMENTS)
blocks = [np.pad(gain(0.0), ((0, 0), (1, 0)))]
blocks += [np.vstack([level, np.pad(gain(angle), ((0, 0), (1, 0)))]) for angle in SIDE_ANGLES]
At = sparse.csc_array(-np.vstack(blocks))
c = -np.eye(At.shape[0], 1)
K = {"f": 2.0, "q": np.full(SIDE_ANGLES.size, 3.0)}
savemat(Path(__file__).with_name("antenna.mat"), {"At": At, "b": -level.T, "c": c, "K": K}, do_compression=True)
