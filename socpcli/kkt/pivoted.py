"""The KKT system by LU with pivoting, for when its rows are nearly dependent.

An L D L' in a fixed order squares the smallest singular value of the scaled A, and so loses it below 1e-8.
With the diagonal made small, pivoting works on A itself and keeps it down to rounding (Bjorck's scaling).
"""

import numpy as np
from scipy import sparse

from socpcli.base.types import Vector
from socpcli.formats.indices import ranges
from socpcli.kkt.layout import Layout
from socpcli.kkt.sparse import SparseKKTSystem

SMALL_DIAGONAL = 1e-11  # Best near the smallest singular value; this serves for those from 1e-8 to 1e-13.


class PivotedKKTSystem(SparseKKTSystem):
    may_fold = False

    def _factorisation(self) -> "_PivotedFactor":
        return _PivotedFactor(self.layout)


class _PivotedFactor:
    """Takes the place of the compiled Factor."""

    def __init__(self, layout: Layout) -> None:
        structure = layout.structure
        sizes = np.diff(layout.block_starts)
        self.signs = layout.signs
        columns = np.repeat(structure.order, np.diff(structure.lower_starts))
        self.entries = structure.order[structure.lower_rows], columns
        widths = np.repeat(sizes, sizes)
        self.block_pattern = ranges(np.repeat(layout.block_starts[:-1], sizes), widths), np.append(0, np.cumsum(widths))

    def factor(self, values: Vector, G: Vector, diagonal: Vector) -> None:
        from scipy.sparse.linalg import splu

        shape = (diagonal.size, diagonal.size)
        blocks = sparse.csr_array((G, *self.block_pattern), shape)
        lower = blocks.T @ sparse.csr_array((values, self.entries), shape) @ blocks
        coupling = lower + lower.T
        lengths = np.sqrt(coupling.power(2) @ np.ones(diagonal.size))
        small = np.sqrt(SMALL_DIAGONAL)
        self.scale = np.where(self.signs > 0, small, 1 / small / np.maximum(lengths, 1))
        D = sparse.diags_array(self.scale)
        try:
            self.lu = splu(sparse.csc_array(D @ (coupling + sparse.diags_array(self.signs * diagonal)) @ D))
        except RuntimeError:  # Exactly singular.
            self.lu = None

    def solve(self, rhs: Vector) -> None:
        padded = self.scale * self.signs * np.append(rhs, np.zeros(self.signs.size - rhs.size))
        rhs[:] = (self.scale * self.lu.solve(padded))[: rhs.size] if self.lu else np.nan
