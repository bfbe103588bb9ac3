"""The convex hull of t >= sqrt(s_0 + sum s_j z_j) for binary z: the polymatroid cuts of Atamturk and Narayanan."""

from libc.math cimport sqrt

import numpy as np


cdef class BinaryNorms:
    """Norm k has the entries (t, z) of a vector r from starts[k] on, and its s at the same places of `squares`.

    The root is submodular, so Edmonds's greedy rule gives the deepest cut: take the z_j from the largest down, each
    with the rise of the root that it brings.
    """

    def __init__(self, starts, squares):
        self.starts = starts.astype(np.intc)
        self.squares = squares
        self.size = squares.size
        self.longest = np.diff(starts).max(initial=0)
        self.order = np.arange(self.size, dtype=np.intc)

    cdef Violated most_violated(self, const double *r) noexcept nogil:
        cdef Violated worst = Violated(0, 0, 0, NULL)
        cdef int k, i, at, entry, start, stop
        cdef double depth, total, root
        for k in range(self.starts.shape[0] - 1):
            start = self.starts[k]
            stop = self.starts[k + 1]
            for i in range(start + 2, stop):  # By insertion, since a pivot changes the order little.
                entry = self.order[i]
                at = i
                while at > start + 1 and r[self.order[at - 1]] < r[entry]:
                    self.order[at] = self.order[at - 1]
                    at -= 1
                self.order[at] = entry
            total = self.squares[start]
            root = sqrt(total)
            depth = root - r[start]
            for i in range(start + 1, stop):
                entry = self.order[i]
                if r[entry] <= 0:
                    break
                total += self.squares[entry]
                depth += (sqrt(total) - root) * r[entry]
                root = sqrt(total)
            if depth > worst.depth:
                worst = Violated(start, stop - start, depth, NULL)
        return worst

    cdef double write_cut(self, Violated norm, const double *r, double *cut) noexcept nogil:
        """For the r of the last search. Returns the least value of the cut's product with (t, z)."""
        cdef int i, entry
        cdef double total = self.squares[norm.start]
        cut[0] = 1
        for i in range(norm.start + 1, norm.start + norm.size):
            entry = self.order[i]
            cut[entry - norm.start] = sqrt(total) - sqrt(total + self.squares[entry])
            total += self.squares[entry]
        return sqrt(self.squares[norm.start])
