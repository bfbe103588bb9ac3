"""What semidefinite blocks leave behind when they are eliminated from the KKT system.

A block meets its `members` among the other unknowns, each through a symmetric matrix C_i. With its scaling's F, it
leaves the clique M_ij = (F C_i F').(F C_j F'). A block that is kept is its own members, and has K in place of F.
"""

cimport numpy as cnp
from libc.math cimport M_SQRT2, fabs
from libc.string cimport memcpy, memset
from numpy cimport ndarray
from scipy.linalg.cython_blas cimport ddot, dsyr2k, dsyrk

from socpcli.base.arrays cimport doubles, ints, length
from socpcli.cones._dense cimport (
    SPARSE,
    add_column,
    congruence,
    mirror,
    pack,
    packed_size,
    packed_times,
    upper_product,
)
from socpcli.cones._product cimport Scaling

import numpy as np

cnp.import_array()

cdef double FLOPS_PER_ENTRY = 30  # What BLAS does while one entry of a sparse inner product is fetched.
cdef double RANK_ONE_ERROR = 4e-15


cdef struct Block:
    Py_ssize_t start  # Among the entries of (x, y).
    Py_ssize_t n
    Py_ssize_t square  # Where its F or K begins in a scaling.
    Py_ssize_t first  # Its members are those from here,
    Py_ssize_t stop  # to here, with the longest C_i first.
    Py_ssize_t pairs  # Where its clique begins among the pairs of all.
    Py_ssize_t is_kept
    Py_ssize_t is_full  # Its C_i are so dense that BLAS should have all the work.


cdef struct Entry:  # C_i is the sum of value (e_row e_column' + e_column e_row') / 2.
    int row
    int column
    double value


ENTRY = np.dtype([("row", np.intc), ("column", np.intc), ("value", float)])


cdef class Cliques:
    """`blocks` has a row for each, with the fields of Block. Member k's entries are starts[k] to starts[k + 1]."""

    cdef const Py_ssize_t[:, ::1] table
    cdef const Py_ssize_t[::1] members, starts
    cdef const Entry[::1] entries
    cdef const Block *blocks
    cdef double[::1] room, row, scaled, products
    cdef int[::1] degrees, leads
    cdef double *target
    cdef const int *slots
    cdef const double *signs
    cdef Py_ssize_t size

    def __init__(self, blocks, members, starts, entries, Py_ssize_t size):
        _, sides, _, first, stop, _, _, is_full = blocks.T
        counts = stop - first
        self.table = blocks
        self.blocks = <const Block *>&self.table[0, 0]
        self.members = members
        self.starts = starts
        self.entries = entries
        self.size = size
        self.room = np.empty(4 * sides.max() ** 2 + 2 * sides.max())
        self.row = np.empty(counts.max() + 1)
        self.scaled = np.empty((is_full * counts * sides * (sides + 1)).max() // 2 + 1)
        self.products = np.empty((is_full * counts**2).max() + 1)
        self.degrees = np.zeros(sides.max(), np.intc)
        self.leads = np.full(sides.max(), -1, np.intc)

    def add_to_dense(self, Scaling W, ndarray M):
        """To the upper triangle of a matrix that is stored by rows."""
        self.target = doubles(M, self.size * self.size)
        self.slots = NULL
        self.assemble(W)

    def write_sparse(self, Scaling W, ndarray values, ndarray slots, ndarray signs):
        """Each clique's upper triangle by rows, to its slots among the values, with the sign of its members."""
        self.target = doubles(values, length(values))
        self.slots = ints(slots, length(slots))
        self.signs = doubles(signs, length(signs))
        self.assemble(W)

    cdef void assemble(self, Scaling W) noexcept:
        cdef Block block
        for block in self.blocks[:self.table.shape[0]]:
            if block.is_full:
                self.assemble_full(block, W.factors.squares + block.square)
            else:
                self.assemble_by_rows(block, W.factors.squares + block.square)

    cdef void store(self, Block block, Py_ssize_t i, const double *row) noexcept:
        """Member i's products with itself and the later ones."""
        cdef Py_ssize_t count = block.stop - i, own = self.members[i], j, other
        cdef const int *slots
        if self.slots:
            slots = self.slots + block.pairs + packed_size(block.stop - block.first) - packed_size(count)
            for j in range(count):
                self.target[slots[j]] = self.signs[own] * row[j]
        else:
            for j in range(count):
                other = self.members[i + j]
                self.target[min(own, other) * self.size + max(own, other)] += row[j]

    cdef void assemble_full(self, Block block, const double *F) noexcept:
        cdef int n = block.n, size = packed_size(n), count = block.stop - block.first, rank
        cdef double *U = &self.room[0]
        cdef double *left = U + block.n * n
        cdef double *right = left + block.n * n
        cdef double *column
        cdef double one = 1, zero = 0, half = 0.5
        cdef Py_ssize_t i
        for i in range(block.first, block.stop):
            column = &self.scaled[(i - block.first) * size]
            if self.starts[i + 1] - self.starts[i] > 2 * size // SPARSE and self.rank_one_pivot(i) < 0:
                memset(column, 0, size * sizeof(double))
                self.add_entries(i, 1, column)
                congruence(F, column, n, False, U, column)
            else:
                rank = self.factor(i, F, n, left, right)
                dsyr2k("U", "N", &n, &rank, &half, left, &n, right, &n, &zero, U, &n)
                pack(U, n, column)
        dsyrk("L", "T", &count, &size, &one, &self.scaled[0], &size, &zero, &self.products[0], &count)
        for i in range(count):
            self.store(block, block.first + i, &self.products[i * (count + 1)])

    cdef void assemble_by_rows(self, Block block, const double *F) noexcept:
        """With V = F'F, row i needs V C_i V: in full, or only at the later entries, whichever costs less.

        That choice, and the order of the rows, are those of Fujisawa, Kojima and Nakata (1997).
        """
        cdef int n = block.n, rank
        cdef double *V = &self.room[0]
        cdef double *U = V + block.n * n
        cdef double *left = U + block.n * n
        cdef double *right = left + block.n * n
        cdef double *row = &self.row[0]
        cdef double one = 1, zero = 0, half = 0.5, later
        cdef Py_ssize_t i, k
        dsyrk("U", "T", &n, &n, &one, <double *>F, &n, &zero, V, &n)
        mirror(V, n)
        for i in range(block.first, block.stop):
            rank = self.factor(i, V, n, left, right)
            later = self.starts[block.stop] - self.starts[i]
            if FLOPS_PER_ENTRY * later * (2 * rank - 1) > (2.0 * rank + 10) * n * n + 3000:
                dsyr2k("U", "N", &n, &rank, &half, left, &n, right, &n, &zero, U, &n)
                self.inner_products(i, block.stop, U, n, row)
            else:
                memset(row, 0, (block.stop - i) * sizeof(double))
                for k in range(rank):
                    self.add_products(i, block.stop, left + k * n, right + k * n, row)
            self.store(block, i, row)

    cdef void inner_products(self, Py_ssize_t i, Py_ssize_t stop, const double *U, Py_ssize_t n, double *row) noexcept:
        cdef const Entry *entry = &self.entries[self.starts[i]]
        cdef const Entry *last
        cdef Py_ssize_t j
        cdef double total
        for j in range(i, stop):
            total = 0
            last = &self.entries[0] + self.starts[j + 1]
            while entry < last:
                total += entry.value * U[entry.column * n + entry.row]
                entry += 1
            row[j - i] = total

    cdef void add_products(
        self, Py_ssize_t i, Py_ssize_t stop, const double *left, const double *right, double *row
    ) noexcept:
        cdef const Entry *entry = &self.entries[self.starts[i]]
        cdef const Entry *last
        cdef Py_ssize_t j
        cdef double total
        for j in range(i, stop):
            total = 0
            last = &self.entries[0] + self.starts[j + 1]
            while entry < last:
                total += entry.value * (left[entry.row] * right[entry.column] + left[entry.column] * right[entry.row])
                entry += 1
            row[j - i] += total / 2

    cdef int factor(self, Py_ssize_t i, const double *B, Py_ssize_t n, double *left, double *right) noexcept:
        """Write B C_i B' as the symmetric part of left right', with few columns. Returns their number.

        Each entry goes with the busier of its row and its column, so that a matrix with one full row takes one.
        """
        cdef const Entry *entries = &self.entries[self.starts[i]]
        cdef Py_ssize_t count = self.starts[i + 1] - self.starts[i], pivot = self.rank_one_pivot(i), lead, other, k
        cdef int rank = 0
        cdef Entry entry
        if pivot >= 0:
            memset(left, 0, n * sizeof(double))
            for entry in entries[pivot:count]:
                add_column(entry.value / (1 + (entry.row != entry.column)), B + entry.row * n, n, left)
            for k in range(n):
                right[k] = left[k] / entries[count - 1].value
            return 1
        for entry in entries[:count]:
            self.degrees[entry.row] += 1
            self.degrees[entry.column] += 1
        for entry in entries[:count]:
            lead = entry.row if self.degrees[entry.row] >= self.degrees[entry.column] else entry.column
            other = entry.row + entry.column - lead
            if self.leads[lead] < 0:
                self.leads[lead] = rank
                memcpy(left + rank * n, B + lead * n, n * sizeof(double))
                memset(right + rank * n, 0, n * sizeof(double))
                rank += 1
            add_column(entry.value, B + other * n, n, right + self.leads[lead] * n)
        for entry in entries[:count]:
            self.degrees[entry.row] = self.degrees[entry.column] = 0
            self.leads[entry.row] = self.leads[entry.column] = -1
        return rank

    cdef Py_ssize_t rank_one_pivot(self, Py_ssize_t i) noexcept:
        """If C_i is a a' or -a a' with three rows or more, where its last column begins; otherwise -1."""
        cdef const Entry *entries = &self.entries[self.starts[i]]
        cdef Py_ssize_t count = self.starts[i + 1] - self.starts[i], side = 0, j, k
        while packed_size(side) < count and entries[count - 1 - side].column == entries[count - 1].column:
            side += 1
        if side < 3 or packed_size(side) != count or entries[count - 1].row != entries[count - 1].column:
            return -1
        cdef const Entry *last = entries + count - side
        cdef const Entry *entry = entries
        cdef double product
        for j in range(side - 1):
            for k in range(j + 1):
                product = last[k].value * last[j].value / (last[side - 1].value * (4 if k == j else 2))
                if entry.row != last[k].row or entry.column != last[j].row:
                    return -1
                if not fabs(entry.value - product) <= RANK_ONE_ERROR * fabs(product):
                    return -1
                entry += 1
        return count - side

    cdef void add_entries(self, Py_ssize_t i, double factor, double *packed) noexcept:
        cdef Entry entry
        cdef double across = factor / M_SQRT2
        for entry in (&self.entries[0])[self.starts[i]:self.starts[i + 1]]:
            packed[packed_size(entry.column) + entry.row] += entry.value * (
                factor if entry.row == entry.column else across
            )

    def fold(self, Scaling W, ndarray rhs, ndarray out):
        """Add to each member the product of its C_i with F'R F, where R is the block's part of the right-hand side."""
        cdef const double *R = doubles(rhs, W.cones.size)
        cdef double *sums = doubles(out, self.size)
        cdef double *U = &self.room[0]
        cdef double *half
        cdef double *F
        cdef Block block
        cdef Entry entry
        cdef Py_ssize_t i
        cdef int n, step = 1
        for block in self.blocks[:self.table.shape[0]]:
            n = block.n
            half = U + block.n * n
            F = W.factors.squares + block.square
            packed_times(R + block.start, F, n, U, half)
            if self.starts[block.stop] - self.starts[block.first] > packed_size(n) // SPARSE:
                upper_product(half, F, n, n, True, U)
            else:
                for entry in (&self.entries[0])[self.starts[block.first]:self.starts[block.stop]]:
                    U[entry.column * block.n + entry.row] = ddot(
                        &n, half + entry.row * block.n, &step, F + entry.column * block.n, &step
                    )
            self.inner_products(block.first, block.stop, U, n, &self.row[0])
            for i in range(block.first, block.stop):
                sums[self.members[i]] += self.row[i - block.first]

    def unfold(self, Scaling W, ndarray solution, ndarray rhs):
        """Each block's part of `rhs` becomes that of the solution, given that of its members."""
        cdef const double *z = doubles(solution, self.size)
        cdef double *R = doubles(rhs, W.cones.size)
        cdef double *image = &self.room[0]
        cdef Block block
        cdef Py_ssize_t i, size
        for block in self.blocks[:self.table.shape[0]]:
            size = packed_size(block.n)
            memset(image, 0, size * sizeof(double))
            for i in range(block.first, block.stop):
                self.add_entries(i, z[self.members[i]], image)
            congruence(W.factors.squares + block.square, image, block.n, False, image + size, image)
            for i in range(size):
                R[block.start + i] = image[i] if block.is_kept else R[block.start + i] - image[i]
