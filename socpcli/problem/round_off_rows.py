"""Constraints that are 0 = 0 but for round-off, as is the imaginary part of trace(A X) = b for a computed Hermitian A.

In exact arithmetic 1e-17 x - 3e-17 y = 0 is as real a constraint as x = 3 y. No accuracy check can tell that it was
not meant, so it is recognised here, when the problem is made.
"""

import numpy as np

from socpcli.base.matrix import Matrix
from socpcli.base.types import Indices, Vector, where
from socpcli.base.vectors import smallest
from socpcli.cones import Cones

NEGLIGIBLE = 1e-12  # Beside the data around an entry. Long sums leave thousands of roundings, not one.
LARGEST = 1e-9  # In any data: beside a big M even 1 is negligible.
FEW_BITS = 12  # What cancellation leaves of a number. A constant in small units, such as 1.6e-19, has all 53.
APART = 1e-6  # Beside the smallest other row. Rows of every size in between show that the units are wild.


def round_off_rows(A: Matrix, b: Vector, rows: Cones) -> Indices:
    """The linear rows whose entries are all negligible in their columns, and whose constant is 0 or round-off too."""
    if smallest(A.data) > LARGEST:
        return np.zeros(0, np.intp)
    m, n = A.shape
    sizes = A.largest_entries(np.ones(n + m))[n:]
    is_cancelled = (np.ldexp(np.frexp(b)[0], FEW_BITS) % 1 == 0) & (abs(b) <= np.minimum(2**FEW_BITS * sizes, LARGEST))
    is_suspect = rows.is_linear & ~rows.is_free & is_cancelled & (sizes > 0) & (sizes <= LARGEST)
    of_columns = A.largest_entries(np.append(np.ones(n), ~is_suspect))[:n]
    in_columns = A.largest_entries(np.append(1 / np.where(of_columns > 0, of_columns, 1), np.ones(m)))[n:]
    is_suspect &= in_columns <= NEGLIGIBLE
    return where(is_suspect & (sizes <= APART * smallest(sizes[rows.is_linear & ~is_suspect])))
