"""Small operations on vectors."""

import math

import numpy as np

from formats.model import Vector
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
