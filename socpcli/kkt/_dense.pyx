"""A small KKT matrix, written out in full and factored by LU with partial pivoting."""

cimport numpy as cnp
from libc.string cimport memcpy
from numpy cimport ndarray
from scipy.linalg.cython_lapack cimport dgetf2

from socpcli.base.arrays cimport doubles, empty, flags, ints, length, zeros
from socpcli.base.matrix cimport Matrix
from socpcli.cones._product cimport Scaling

cnp.import_array()


cdef class DenseFactor:
    cdef int size
    cdef ndarray unscaled, factors, pivots, is_free

    def __init__(self, Matrix A, Matrix P, ndarray is_free):
        cdef Py_ssize_t n = A.width, size = length(is_free), i, at
        self.size = size
        self.is_free = is_free
        self.unscaled = zeros(size * size)
        self.factors = empty(size * size)
        self.pivots = empty(size, cnp.NPY_INT)
        cdef double *Q = doubles(self.unscaled, (n + A.height) ** 2)
        for i in range(A.height):
            for at in range(A.starts[i], A.starts[i + 1]):
                Q[(n + i) * size + A.columns[at]] = A.values[at]
                Q[A.columns[at] * size + n + i] = -A.values[at]
        for i in range(0 if P is None else n):
            for at in range(P.starts[i], P.starts[i + 1]):
                Q[i * size + P.columns[at]] = P.values[at]

    def factor(self, Scaling W, double of_free, double of_cones):
        """Factor E + W'(Q + of_cones on the cones' entries) W, where E is 1 on those entries and of_free elsewhere."""
        cdef int size = self.size, i, j, singular
        cdef double *M = doubles(self.factors, size * size)
        cdef const char *is_free = flags(self.is_free, W.cones.size)
        memcpy(M, doubles(self.unscaled, size * size), size * size * sizeof(double))
        for i in range(size):
            M[i * size + i] += 0 if is_free[i] else of_cones
            W.multiply(M + i * size, M + i * size, False, True)
        for i in range(size):
            for j in range(i):
                M[i * size + j], M[j * size + i] = M[j * size + i], M[i * size + j]
        for j in range(size):  # Now by columns, as LAPACK wants them.
            W.multiply(M + j * size, M + j * size, False, True)
            M[j * size + j] += of_free if is_free[j] else 1
        if size:
            dgetf2(&size, &size, M, &size, ints(self.pivots, size), &singular)

    def solve(self, ndarray rhs):
        """In place. At these sizes plain loops are faster than a call of LAPACK."""
        cdef int size = self.size, i, j
        cdef const double *LU = doubles(self.factors, size * size)
        cdef const int *pivots = ints(self.pivots, size)
        cdef double *z = doubles(rhs, size)
        for j in range(size):
            z[j], z[pivots[j] - 1] = z[pivots[j] - 1], z[j]
        for j in range(size):
            for i in range(j + 1, size):
                z[i] -= LU[j * size + i] * z[j]
        for j in range(size - 1, -1, -1):
            z[j] /= LU[j * size + j]
            for i in range(j):
                z[i] -= LU[j * size + i] * z[j]
        return rhs
