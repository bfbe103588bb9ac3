"""Small operations on vectors."""

import math

import numpy as np

from socpcli.formats.model import Vector
from socpcli.linalg._products import add_multiple


def norm(vector: Vector) -> float:
    return math.sqrt(vector @ vector)


def largest(vector: Vector) -> float:
    return float(max(vector.max(initial=0), -vector.min(initial=0)))


def plus(x: Vector, factor: float, y: Vector, out: Vector | None = None) -> Vector:
    """x + factor y."""
    out = np.empty_like(x) if out is None else out
    add_multiple(x, factor, y, out)
    return out


def accurate_product(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """A B with some six more digits, for when its terms cancel (the splitting of Ozaki, Ogita, Oishi and Rump, 2012).

    The leading bits of A's rows and of B's columns multiply and add up with no rounding at all.
    """
    bits = (53 - A.shape[1].bit_length()) // 2

    def leading(matrix: np.ndarray, axis: int) -> np.ndarray:
        exponents = np.frexp(abs(matrix).max(axis=axis, keepdims=True))[1]
        return np.ldexp(np.rint(np.ldexp(matrix, bits - exponents)), exponents - bits)

    A_high, B_high = leading(A, 1), leading(B, 0)
    return A_high @ B_high + (A_high @ (B - B_high) + (A - A_high) @ B)
