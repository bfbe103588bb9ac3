"""Searches for rows that presolve can use. Most find nothing, and must then cost next to nothing."""

cimport numpy as cnp
from libc.math cimport fabs
from numpy cimport ndarray

from socpcli.base.arrays cimport doubles, empty, flags, ints, zeros
from socpcli.base.matrix cimport Matrix

cnp.import_array()


def usable_singletons(
    Matrix A, ndarray constants, ndarray is_equality, ndarray is_inequality, ndarray is_free, ndarray is_signed
):
    """The rows a x_j + b that can stand for their variable, since they make its own cone redundant."""
    cdef ndarray found = zeros(A.height, cnp.NPY_BOOL)
    cdef char *usable = flags(found, A.height)
    cdef const double *b = doubles(constants, A.height)
    cdef const char *equality = flags(is_equality, A.height)
    cdef const char *inequality = flags(is_inequality, A.height)
    cdef const char *free = flags(is_free, A.width)
    cdef const char *has_sign = flags(is_signed, A.width)
    cdef Py_ssize_t i, j
    cdef double a
    cdef bint implies_sign
    for i in range(A.height):
        # Shifting by a bound that 0 satisfies would bring its size, perhaps a huge one, into every other row.
        if A.starts[i + 1] - A.starts[i] != 1 or (inequality[i] and b[i] > 0):
            continue
        j = A.columns[A.starts[i]]
        a = A.values[A.starts[i]]
        implies_sign = (b[i] == 0 or (b[i] < 0) == (a > 0)) if equality[i] else (inequality[i] and a > 0)
        usable[i] = free[j] or (has_sign[j] and implies_sign)
    return found


def one_sided_rows(Matrix A, ndarray candidates, ndarray variable_signs, ndarray is_linear):
    """For each candidate, the sign that its terms share, given the signs of their variables; 0 if they share none.

    A variable whose sign is 0 is passed over if it lies in a cone, and otherwise makes the row's sign 0.
    """
    cdef ndarray found = zeros(A.height)
    cdef double *signs = doubles(found, A.height)
    cdef const char *wanted = flags(candidates, A.height)
    cdef const double *of_variables = doubles(variable_signs, A.width)
    cdef const char *linear = flags(is_linear, A.width)
    cdef Py_ssize_t i, at
    cdef double term
    for i in range(A.height):
        for at in range(A.starts[i], A.starts[i + 1] if wanted[i] else 0):
            term = A.values[at] * of_variables[A.columns[at]]
            if signs[i] * term < 0 or (not term and linear[A.columns[at]]):
                signs[i] = 0
                break
            if term:
                signs[i] = 1 if term > 0 else -1
    return found


def peel(Matrix A, ndarray candidates, double sizeable):
    """The candidates that are left when each one with a sizeable entry in a column of its own is taken out in turn."""
    cdef ndarray core = candidates.copy()
    cdef ndarray counts = zeros(A.width, cnp.NPY_INT), sums = zeros(A.width, cnp.NPY_INT)
    cdef ndarray waiting = empty(A.width, cnp.NPY_INT)
    cdef char *kept = flags(core, A.height)
    cdef int *count = ints(counts, A.width)
    cdef int *owner = ints(sums, A.width)  # The XOR of a column's rows is its row, once it has only one.
    cdef int *stack = ints(waiting, A.width)
    cdef Py_ssize_t top = 0, i, j, at
    cdef bint is_private
    for i in range(A.height):
        kept[i] &= A.starts[i + 1] > A.starts[i]
        for at in range(A.starts[i], A.starts[i + 1] if kept[i] else 0):
            count[A.columns[at]] += 1
            owner[A.columns[at]] ^= i
    for j in range(A.width):
        if count[j] == 1:
            stack[top] = j
            top += 1
    while top:
        top -= 1
        j = stack[top]
        if count[j] != 1:
            continue
        i = owner[j]
        is_private = False
        for at in range(A.starts[i], A.starts[i + 1]):
            is_private |= A.columns[at] == j and fabs(A.values[at]) > sizeable
        if not is_private:
            continue
        kept[i] = False
        for at in range(A.starts[i], A.starts[i + 1]):
            j = A.columns[at]
            count[j] -= 1
            owner[j] ^= i
            if count[j] == 1:
                stack[top] = j
                top += 1
    return core
