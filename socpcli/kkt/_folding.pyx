"""Bounds and ranges, taken out of the KKT system before it is factored.

In scaled terms an inequality reads z + g a'x = rhs. For a bound, z is eliminated, which adds to its variable's
diagonal. Of two parallel inequalities, a Givens rotation leaves one with the weight of both, and one with none.
"""

cimport numpy as cnp
from libc.math cimport hypot
from libc.stdint cimport uint64_t
from libc.string cimport memcpy
from numpy cimport ndarray

from socpcli.base.arrays cimport doubles, empty, flags, indices, length, zeros
from socpcli.base.matrix cimport Matrix

cnp.import_array()


cdef struct Fold:
    Py_ssize_t entry  # Of the stacked (x, y): the row that is taken out,
    Py_ssize_t target  # and the variable or the row that it goes into.
    double slope  # The row over its target.
    double sine, cosine  # Of the rotation. For a bound, `sine` is its scaled entry.


cdef uint64_t direction_hash(Matrix A, Py_ssize_t i) noexcept:
    cdef uint64_t code = 0, bits
    cdef double share
    cdef Py_ssize_t at
    for at in range(A.starts[i], A.starts[i + 1]):
        share = A.values[at] / A.values[A.starts[i]]
        memcpy(&bits, &share, sizeof(double))
        code = (code + (bits ^ (bits >> 32)) + A.columns[at]) * 0x9E3779B97F4A7C15ULL
    return code >> 32


cdef bint are_parallel(Matrix A, Py_ssize_t i, Py_ssize_t j) noexcept:
    cdef Py_ssize_t first = A.starts[i], second = A.starts[j], size = A.starts[i + 1] - first, k
    if A.starts[j + 1] - second != size:
        return False
    for k in range(size):
        if A.columns[first + k] != A.columns[second + k]:
            return False
        if A.values[first + k] / A.values[first] != A.values[second + k] / A.values[second]:
            return False
    return True


cdef class Folding:
    """`is_folded` marks the rows that are taken out, and `is_bounded` the variables that take one in."""

    cdef readonly ndarray is_folded, is_bounded
    cdef readonly Py_ssize_t count
    cdef Py_ssize_t n, size
    cdef ndarray storage
    cdef Fold *folds

    def __init__(self, Matrix A, ndarray is_nonnegative, ndarray is_linear):
        """The two masks are of the stacked (x, y)."""
        self.n = A.width
        self.size = A.width + A.height
        self.is_folded = zeros(A.height, cnp.NPY_BOOL)
        self.is_bounded = zeros(A.width, cnp.NPY_BOOL)
        self.storage = empty(A.height * sizeof(Fold) // sizeof(double) + 1)
        self.folds = <Fold *>doubles(self.storage, length(self.storage))
        cdef const char *is_inequality = flags(is_nonnegative, self.size) + self.n
        cdef const char *is_scalar = flags(is_linear, self.size)
        cdef Py_ssize_t slots = 2 * A.height + 1, i, first, slot
        cdef ndarray table = zeros(slots, cnp.NPY_INTP)
        cdef Py_ssize_t *seen = indices(table, slots)  # One more than a row's number, by the hash of its direction.
        for i in range(A.height):
            first = A.starts[i]
            if not is_inequality[i] or A.starts[i + 1] == first:
                continue
            if A.starts[i + 1] == first + 1 and is_scalar[A.columns[first]]:
                self.add(i, A.columns[first], A.values[first])
                continue
            slot = direction_hash(A, i) % slots
            while seen[slot] and not are_parallel(A, i, seen[slot] - 1):
                slot = (slot + 1) % slots
            if seen[slot]:
                self.add(i, self.n + seen[slot] - 1, A.values[first] / A.values[A.starts[seen[slot] - 1]])
            else:
                seen[slot] = i + 1

    cdef int add(self, Py_ssize_t row, Py_ssize_t target, double slope) except -1:
        flags(self.is_folded, self.size - self.n)[row] = True
        if target < self.n:
            flags(self.is_bounded, self.n)[target] = True
        self.folds[self.count] = Fold(self.n + row, target, slope, 0, 1)
        self.count += 1
        return 0

    def fold_matrix(self, ndarray blocks, ndarray places, ndarray diagonal):
        """Change the scaling and the diagonal. `places` says where each linear entry has its factor in `blocks`."""
        cdef double *G = doubles(blocks, length(blocks))
        cdef double *d = doubles(diagonal, max(length(diagonal), self.size))
        cdef const Py_ssize_t *place = indices(places, self.size)
        cdef Fold *fold
        cdef double own, other, both
        cdef Py_ssize_t k
        for k in range(self.count):
            fold = &self.folds[k]
            own = G[place[fold.entry]] * fold.slope
            other = G[place[fold.target]]
            if fold.target < self.n:
                fold.sine = own * other
                d[fold.target] += fold.sine * fold.sine
            else:
                both = G[place[fold.target]] = hypot(own, other)
                fold.sine = own / both
                fold.cosine = other / both

    def fold(self, ndarray rhs):
        cdef double *z = doubles(rhs, self.size)
        cdef Fold fold
        for fold in self.folds[:self.count]:
            if fold.target < self.n:
                z[fold.target] += fold.sine * z[fold.entry]
            else:
                rotate(&z[fold.target], &z[fold.entry], fold.cosine, fold.sine)

    def unfold(self, ndarray solution):
        cdef double *z = doubles(solution, self.size)
        cdef Fold *fold
        cdef Py_ssize_t k
        for k in range(self.count - 1, -1, -1):
            fold = &self.folds[k]
            if fold.target < self.n:
                z[fold.entry] -= fold.sine * z[fold.target]
            else:
                rotate(&z[fold.target], &z[fold.entry], fold.cosine, -fold.sine)


cdef inline void rotate(double *first, double *second, double cosine, double sine) noexcept:
    first[0], second[0] = cosine * first[0] + sine * second[0], cosine * second[0] - sine * first[0]
