"""Single passes over vectors, without NumPy's temporaries or its cost for each call."""

from libc.math cimport INFINITY, NAN, fabs, sqrt
from numpy cimport import_array, ndarray
from scipy.linalg.cython_blas cimport ddot

from socpcli.base.arrays cimport contiguous, doubles, empty, length

import_array()


cpdef double dot(first, second) except? -1:
    cdef ndarray x = contiguous(first), y = contiguous(second)
    cdef int size = length(x), unit = 1
    return ddot(&size, doubles(x, size), &unit, doubles(y, size), &unit)


def norm(vector):
    return sqrt(dot(vector, vector))


def largest(vector):
    """The largest size of an entry; NaN if an entry is."""
    cdef ndarray array = contiguous(vector)
    cdef const double *x = doubles(array, length(array))
    cdef double found = 0
    cdef Py_ssize_t i
    for i in range(length(array)):
        if not fabs(x[i]) <= found:
            if x[i] != x[i]:
                return NAN
            found = fabs(x[i])
    return found


def smallest(ndarray vector):
    """The smallest size of an entry that is not 0."""
    cdef const double *x = doubles(vector, length(vector))
    cdef double found = INFINITY
    cdef Py_ssize_t i
    for i in range(length(vector)):
        if fabs(x[i]) < found and x[i] != 0:
            found = fabs(x[i])
    return found


def plus(ndarray x, double factor, ndarray y, ndarray out=None):
    """x + factor y. `out` may be x or y."""
    cdef Py_ssize_t size = length(x), i
    if out is None:
        out = empty(size)
    cdef const double *first = doubles(x, size)
    cdef const double *second = doubles(y, size)
    cdef double *result = doubles(out, size)
    for i in range(size):
        result[i] = first[i] + factor * second[i]
    return out


def minus(double factor, ndarray x, ndarray y):
    """factor x - y."""
    cdef Py_ssize_t size = length(x), i
    cdef ndarray out = empty(size)
    cdef const double *first = doubles(x, size)
    cdef const double *second = doubles(y, size)
    cdef double *result = doubles(out, size)
    for i in range(size):
        result[i] = factor * first[i] - second[i]
    return out


def dots(ndarray first, ndarray second, int n):
    """The product of two stacked vectors over their first n entries, and over the rest."""
    cdef int rest = length(first) - n, unit = 1
    cdef double *x = doubles(first, length(second))
    cdef double *y = doubles(second, length(first))
    if n < 0 or rest < 0:
        raise ValueError(f"there are no {n} entries")
    return ddot(&n, x, &unit, y, &unit), ddot(&rest, x + n, &unit, y + n, &unit)


def norms(ndarray vector, int n):
    first, rest = dots(vector, vector, n)
    return sqrt(first), sqrt(rest)
