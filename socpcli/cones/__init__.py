"""All that depends on a cone's kind."""

from socpcli.cones.product import FREE, LORENTZ, NONNEGATIVE, ROTATED, TAIL, ZERO, Cones, Indices, Mask
from socpcli.cones.scaling import ScaledPoint, Scaling

__all__ = [
    "FREE",
    "LORENTZ",
    "NONNEGATIVE",
    "ROTATED",
    "TAIL",
    "ZERO",
    "Cones",
    "Indices",
    "Mask",
    "ScaledPoint",
    "Scaling",
]
