"""A product of dense matrices that keeps more digits."""

import numpy as np


def accurate_product(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """A B with some six more digits, for when its terms cancel (the splitting of Ozaki, Ogita, Oishi and Rump, 2012).

    The leading bits of A's rows and of B's columns multiply and add up with no rounding at all.
    """
    bits = (53 - A.shape[1].bit_length()) // 2

    def leading(matrix: np.ndarray, axis: int) -> np.ndarray:
        exponents = np.frexp(abs(matrix).max(axis=axis, keepdims=True))[1]
        return np.ldexp(np.rint(np.ldexp(matrix, bits - exponents)), exponents - bits)

    A_high = leading(A, 1)
    B_high = leading(B, 0)
    return A_high @ B_high + (A_high @ (B - B_high) + (A - A_high) @ B)


def exact_products(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rounded products of these entries, and what rounding took from each (Dekker, 1971)."""

    def halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spread = values * (2.0**27 + 1)
        high = spread - (spread - values)
        return high, values - high

    (a, b), (c, d) = halves(first), halves(second)
    products = first * second
    return products, np.nan_to_num(((a * c - products) + a * d + b * c) + b * d)
