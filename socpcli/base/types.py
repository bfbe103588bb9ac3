"""Arrays by their use, points, and attributes that are worked out once."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from socpcli.formats.indices import Indices
from socpcli.formats.model import Vector

__all__ = ["Indices", "Mask", "Point", "Vector", "cached", "marked", "spread", "where"]

Mask = NDArray[np.bool_]


class Point(NamedTuple):
    """Variables x and multipliers y. With tau = 0 they are rays, to which b and c do not apply."""

    x: Vector
    y: Vector
    tau: float = 1.0

    def swapped(self) -> "Point":
        """The same point, as the dual problem sees it."""
        return Point(self.y, self.x, self.tau)

    def stacked(self) -> Vector:
        return np.concatenate((self.x, self.y))


def where(mask: NDArray) -> Indices:
    """As np.flatnonzero, which takes five times as long on a short vector."""
    return mask.nonzero()[0]


def spread(values: Vector, entries: Mask | Indices, size: int) -> Vector:
    """A vector with these values at these entries, and 0 elsewhere."""
    full = np.zeros(size)
    full[entries] = values
    return full


def marked(entries: Indices, size: int) -> Mask:
    mask = np.zeros(size, bool)
    mask[entries] = True
    return mask


if TYPE_CHECKING:
    from functools import cached_property as cached
else:

    class cached:
        """functools.cached_property, without the lock that all instances share in Python 3.11."""

        def __init__(self, compute):
            self.compute = compute
            self.__doc__ = compute.__doc__

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = instance.__dict__[self.compute.__name__] = self.compute(instance)
            return value
