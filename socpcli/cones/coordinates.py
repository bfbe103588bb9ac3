"""Changes of coordinates that take cones to other cones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Mask, Vector, where
from socpcli.cones.product import KIND, TAIL, Cones
from socpcli.cones.quadratic import turn


class Coordinates(NamedTuple):
    """x is in the old cones exactly when T x is in these. The rows of T are orthogonal."""

    T: sparse.csr_array
    cones: Cones


def without_cancellation(cones: Cones, signatures: Callable[[], Vector]) -> Coordinates | None:
    """Rotate each Lorentz cone whose head has the signature of an entry of its tail, as in (t + 1, t - 1, w).

    As t grows, t + 1 and t - 1 lose their difference to rounding; the legs 2 t and 2 do not.
    """
    if KIND["Q"].tobytes() not in cones.kinds.tobytes():
        return None
    marks = signatures()
    heads = cones.block_starts[cones.block_of_entry]
    partners = where((marks == marks[heads]) & (cones.kinds == TAIL) & (marks > 0))
    if partners.size:
        partners = partners[cones.kinds[heads[partners]] == KIND["Q"]]
        partners = partners[np.diff(heads[partners], prepend=-1) != 0]
    return _rotated(cones, heads[partners], partners, 0.5, 1.0) if partners.size else None


def as_linear(cones: Cones) -> Coordinates | None:
    """For blocks of dimension 2 at most: (x0, x1) is in its cone when (x0 + x1, x0 - x1) / sqrt(2) >= 0."""
    heads, _ = cones.blocks_named("Q")
    return _rotated(cones, heads, heads + 1, np.sqrt(0.5), np.sqrt(0.5)) if heads.size else None


def with_constant_first(cones: Cones, is_constant: Mask) -> Coordinates | None:
    """Exchange the legs of the rotated cones whose second is constant. Lifted, they are then sums of parabolas."""
    heads, _ = cones.blocks_named("QR")
    heads = heads[is_constant[heads + 1] & ~is_constant[heads]]
    order = np.arange(cones.size)
    order[heads] += 1
    order[heads + 1] -= 1
    return Coordinates(sparse.eye_array(cones.size, format="csr")[order], cones) if heads.size else None


def as_lorentz(cones: Cones) -> Coordinates:
    """For solvers that have no rotated cone."""
    heads, _ = cones.blocks_named("QR")
    return Coordinates(turn(heads, cones.size), cones.renamed(heads, "Q"))


def _rotated(cones: Cones, heads: Indices, partners: Indices, of_sum: float, of_difference: float) -> Coordinates:
    """Make the sum and the difference of each head and its partner the legs of a rotated cone.

    The two factors must multiply to 1/2. A rotated cone with nothing but legs is two nonnegative entries.
    """
    source = np.arange(cones.size)
    source[partners] = heads + 1
    is_plain = np.ones(cones.size, bool)
    is_plain[heads] = is_plain[heads + 1] = False
    plain = where(is_plain)
    rows = np.concatenate([plain, heads, heads, heads + 1, heads + 1])
    columns = np.concatenate([source[plain], heads, partners, heads, partners])
    values = np.append(np.ones(plain.size), np.repeat([of_sum, of_sum, of_difference, -of_difference], heads.size))
    pairs = heads[cones.block_sizes[cones.block_of_entry[heads]] == 2]
    return Coordinates(
        sparse.csr_array((values, (rows, columns)), (cones.size, cones.size)),
        cones.renamed(heads, "QR").renamed(np.append(pairs, pairs + 1), "L+"),
    )
