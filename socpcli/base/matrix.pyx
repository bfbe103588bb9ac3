"""A sparse matrix in compressed rows, with the few operations that every solve needs.

SciPy checks each matrix that it makes, which takes longer than a small problem's whole iteration. For any other
operation, go through `scipy()` and `from_scipy`. With u = (x, y), a stacked vector has an entry for each column
and then one for each row.
"""

cimport numpy as cnp
from libc.math cimport fabs
from numpy cimport ndarray

from socpcli.base.arrays cimport contiguous, doubles, empty, indices, ints, length, zeros

import numpy as np
from scipy import sparse

cnp.import_array()


cdef class Matrix:
    """It never changes, and stores no zeros or repeats. Every row lists its columns in one and the same order."""

    def __init__(self, ndarray data, ndarray columns, ndarray indptr, tuple shape):
        self.data = data
        self.indices = columns
        self.indptr = indptr
        self.shape = shape
        self.height, self.width = shape
        self.starts = ints(indptr, self.height + 1)
        self.nnz = self.starts[self.height]
        self.columns = ints(columns, self.nnz)
        self.values = doubles(data, self.nnz)

    @staticmethod
    def from_scipy(matrix):
        A = matrix if isinstance(matrix, sparse.csr_array) else sparse.csr_array(matrix)
        if not (A.has_canonical_format and A.data.all()):
            A = A.copy()
            A.sum_duplicates()
            A.eliminate_zeros()
        columns = np.ascontiguousarray(A.indices[:A.nnz], np.int32)
        return Matrix(contiguous(A.data[:A.nnz]), columns, np.ascontiguousarray(A.indptr, np.int32), A.shape)

    def scipy(self):
        return sparse.csr_array((self.data, self.indices, self.indptr), self.shape, copy=True)

    def __reduce__(self):
        return Matrix, (self.data, self.indices, self.indptr, self.shape)

    def toarray(self):
        cdef ndarray dense = zeros(self.height * self.width)
        cdef double *out = doubles(dense, self.height * self.width)
        cdef Py_ssize_t i, at
        for i in range(self.height):
            for at in range(self.starts[i], self.starts[i + 1]):
                out[i * self.width + self.columns[at]] = self.values[at]
        return dense.reshape(self.shape)

    @property
    def lengths(self):
        """The number of entries in each row."""
        if self.known_lengths is None:
            self.known_lengths = self.indptr[1:] - self.indptr[:self.height]
        return self.known_lengths

    def has_row_of(self, int entries):
        cdef Py_ssize_t i
        for i in range(self.height):
            if self.starts[i + 1] - self.starts[i] == entries:
                return True
        return False

    @property
    def dual(self):
        """-A', the matrix of the dual problem."""
        if self.known_dual is None:
            self.known_dual = self.negated_transpose()
        return self.known_dual

    def as_dual(self):
        """The matrix whose `dual` this is. Only it refers to the other, so no cycle keeps their memory."""
        cdef Matrix primal = self.negated_transpose()
        primal.known_dual = self
        return primal

    def negated_transpose(self):
        cdef ndarray indptr = zeros(self.width + 2, cnp.NPY_INT), rows = empty(self.nnz, cnp.NPY_INT)
        cdef ndarray data = empty(self.nnz)
        cdef int *starts = ints(indptr, self.width + 2)
        cdef int *row_of = ints(rows, self.nnz)
        cdef double *values = doubles(data, self.nnz)
        cdef Py_ssize_t i, at, place
        with nogil:
            for at in range(self.nnz):
                starts[self.columns[at] + 2] += 1
            for i in range(self.width):
                starts[i + 2] += starts[i + 1]
            for i in range(self.height):
                for at in range(self.starts[i], self.starts[i + 1]):
                    place = starts[self.columns[at] + 1]
                    starts[self.columns[at] + 1] += 1
                    row_of[place] = i
                    values[place] = -self.values[at]
        return Matrix(data, rows, indptr[:self.width + 1], (self.width, self.height))

    def same_pattern(self, Matrix other):
        if self.indices is other.indices and self.indptr is other.indptr:
            return self.shape == other.shape
        return (
            self.shape == other.shape
            and self.indptr.tobytes() == other.indptr.tobytes()
            and self.indices.tobytes() == other.indices.tobytes()
        )

    def with_values(self, ndarray data):
        return Matrix(data, self.indices, self.indptr, self.shape)

    def without(self, ndarray entries):
        """The matrix with 0 for the entries that this mask marks."""
        dropped = entries.nonzero()[0]
        if not dropped.size:
            return self
        starts = self.indptr - dropped.searchsorted(self.indptr).astype(np.int32)
        return Matrix(self.data[~entries], self.indices[~entries], starts, self.shape)

    def scaled(self, ndarray row_factors, ndarray column_factors):
        """diag(row_factors) A diag(column_factors)."""
        cdef const double *of_rows = doubles(row_factors, self.height)
        cdef const double *of_columns = doubles(column_factors, self.width)
        cdef ndarray data = empty(self.nnz)
        cdef double *out = doubles(data, self.nnz)
        cdef Py_ssize_t i, at
        with nogil:
            for i in range(self.height):
                for at in range(self.starts[i], self.starts[i + 1]):
                    out[at] = self.values[at] * of_rows[i] * of_columns[self.columns[at]]
        return self.with_values(data)

    def take(self, ndarray rows, ndarray columns=None):
        """The submatrix with these rows and these distinct columns, in the order given."""
        cdef Py_ssize_t height = length(rows), width = self.width, most = 0, count = 0, i, at
        cdef const Py_ssize_t *row_of = indices(rows, height)
        cdef ndarray renumbered = empty(self.width, cnp.NPY_INT)
        cdef int *number = ints(renumbered, self.width)
        for i in range(self.width):
            number[i] = i if columns is None else -1
        if columns is not None:
            width = length(columns)
            renumbered[columns] = np.arange(width, dtype=np.int32)
        for i in range(height):
            if not 0 <= row_of[i] < self.height:
                raise IndexError(f"there is no row {row_of[i]}")
            most += self.starts[row_of[i] + 1] - self.starts[row_of[i]]
        cdef ndarray data = empty(most), kept = empty(most, cnp.NPY_INT), indptr = zeros(height + 1, cnp.NPY_INT)
        cdef double *values = doubles(data, most)
        cdef int *column_of = ints(kept, most)
        cdef int *starts = ints(indptr, height + 1)
        with nogil:
            for i in range(height):
                for at in range(self.starts[row_of[i]], self.starts[row_of[i] + 1]):
                    if number[self.columns[at]] >= 0:
                        column_of[count] = number[self.columns[at]]
                        values[count] = self.values[at]
                        count += 1
                starts[i + 1] = count
        return Matrix(data[:count], kept[:count], indptr, (height, width))

    def __matmul__(self, vector):
        cdef ndarray given = contiguous(vector), product = empty(self.height)
        cdef const double *x = doubles(given, self.width)
        cdef double *out = doubles(product, self.height)
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.height):
                out[i] = self.row_product(i, x)
        return product

    def transposed_product(self, vector):
        """A'y."""
        cdef ndarray given = contiguous(vector), product = zeros(self.width)
        cdef const double *y = doubles(given, self.height)
        cdef double *out = doubles(product, self.width)
        cdef Py_ssize_t i, at
        with nogil:
            for i in range(self.height):
                for at in range(self.starts[i], self.starts[i + 1]):
                    out[self.columns[at]] += self.values[at] * y[i]
        return product

    def add_product(self, ndarray u, ndarray out):
        """out += A x for a square A, where x and the part of `out` that changes are the first entries."""
        cdef const double *x = self.leading(u)
        cdef double *result = self.leading(out)
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.height):
                result[i] += self.row_product(i, x)

    def quadratic_form(self, ndarray u):
        """x'A x, where x is the first entries of u."""
        cdef const double *x = self.leading(u)
        cdef double total = 0
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.height):
                total += x[i] * self.row_product(i, x)
        return total

    def diagonal(self):
        cdef ndarray found = zeros(self.height)
        cdef double *out = doubles(found, self.height)
        cdef Py_ssize_t i, at
        for i in range(self.height):
            for at in range(self.starts[i], self.starts[i + 1]):
                if self.columns[at] == i:
                    out[i] = self.values[at]
        return found

    cdef double *leading(self, ndarray vector) except? NULL:
        return doubles(vector, max(length(vector), self.height, self.width))

    cdef inline double row_product(self, Py_ssize_t i, const double *x) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t at
        for at in range(self.starts[i], self.starts[i + 1]):
            total += self.values[at] * x[self.columns[at]]
        return total

    def add_skew(self, ndarray u, ndarray out):
        """out += (-A'y, A x), in one pass over A. Returns out."""
        cdef const double *given = doubles(u, self.width + self.height)
        cdef double *result = doubles(out, self.width + self.height)
        with nogil:
            self.add_skew_product(self.values, given, result)
        return out

    cdef void add_skew_product(self, const double *values, const double *u, double *out) noexcept nogil:
        cdef const int *starts = self.starts
        cdef const int *columns = self.columns
        cdef Py_ssize_t n = self.width, i, at
        cdef double total, y
        for i in range(self.height):
            total = 0
            y = u[n + i]
            for at in range(starts[i], starts[i + 1]):
                total += values[at] * u[columns[at]]
                out[columns[at]] -= values[at] * y
            out[n + i] += total

    def term_sizes(self, ndarray stacked):
        """(|A|'|y|, |A| |x|)."""
        cdef Py_ssize_t n = self.width, i, at
        cdef ndarray sizes = zeros(n + self.height)
        cdef const double *u = doubles(stacked, n + self.height)
        cdef double *out = doubles(sizes, n + self.height)
        with nogil:
            for i in range(self.height):
                for at in range(self.starts[i], self.starts[i + 1]):
                    out[n + i] += fabs(self.values[at] * u[self.columns[at]])
                    out[self.columns[at]] += fabs(self.values[at] * u[n + i])
        return sizes

    def largest_entries(self, ndarray factors):
        """The largest size in each column and row of A, once they are scaled by the stacked factors."""
        cdef ndarray sizes = zeros(self.width + self.height)
        self.raise_to_largest(doubles(factors, length(sizes)), doubles(sizes, length(sizes)))
        return sizes

    cdef void raise_to_largest(self, const double *factors, double *out) noexcept nogil:
        cdef const int *columns = self.columns
        cdef Py_ssize_t n = self.width, i, at
        cdef double size, in_row
        for i in range(self.height):
            in_row = out[n + i]
            for at in range(self.starts[i], self.starts[i + 1]):
                size = fabs(self.values[at]) * factors[columns[at]] * factors[n + i]
                out[columns[at]] = max(out[columns[at]], size)
                in_row = max(in_row, size)
            out[n + i] = in_row
