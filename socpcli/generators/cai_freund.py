"""Problems of the 12 shapes in Cai and Freund's Table 1. The paper does not say how it drew their data."""

import numpy as np
from scipy import sparse

from socpcli.formats.cones import ConeList
from socpcli.formats.model import Model

# Rows, nonnegative variables, and the number of second-order cones of each size.
SHAPES: dict[str, tuple[int, int, dict[int, int]]] = {
    "sm_18": (54, 411, {3: 8, 4: 7, 5: 5, 6: 7, 7: 7, 8: 8, 9: 11, 10: 8, 11: 5, 12: 3}),
    "sm_19": (55, 57, {3: 15, 4: 13, 5: 10, 6: 4}),
    "sm2_3": (2, 9, {3: 15}),
    "sm_5": (60, 429, {3: 8, 4: 4, 5: 10, 6: 6, 7: 9, 8: 4, 9: 7, 10: 7, 11: 3, 12: 8}),
    "md_1": (57, 67, {3: 114}),
    "lg_1": (100, 7, {5: 1, 500: 1}),
    "md_2": (6, 91, {3: 214}),
    "sm2_1": (7, 16, {3: 427}),
    "md_3": (25, 10, {10: 105}),
    "md_5": (60, 10, {10: 200}),
    "md_4": (25, 10, {10: 300}),
    "md_6": (100, 10, {10: 200}),
}


def cai_freund(shape: str, seed: int, multiplier_size: float = 1.0) -> Model:
    """Minimise c'x with A x = b and x in K, for a Gaussian A and random interior points on both sides.

    The dual point's y is Gaussian times `multiplier_size`. It moves the optimal value by b'y, and x not at all.
    """
    m, linear, counts = SHAPES[shape]
    sizes = [size for size, count in counts.items() for _ in range(count)]
    rng = np.random.default_rng(seed)

    def interior() -> np.ndarray:
        tails = [rng.normal(size=size - 1) for size in sizes]
        return np.concatenate([rng.random(linear), *([np.linalg.norm(tail) + rng.random(), *tail] for tail in tails)])

    A = rng.normal(size=(m, linear + sum(sizes)))
    cones: ConeList = [("L+", linear), *(("Q", size) for size in sizes)]
    c = interior() + A.T @ (multiplier_size * rng.normal(size=m))
    b = -A @ interior()
    return Model(c, sparse.csr_array(A), b, cones, [("L=", m)])
