# Part of _ldl.pyx: a supernode, and the operations that factoring and solving share.

cdef enum:
    BLAS_UPDATE = 1000  # Multiplications from which a call to dgemm beats plain loops.
    BLAS_PANEL = 600  # Entries from which dtrsm and dgemv do.
    NARROW = 6  # Supernodes up to this width have loops of their own.
    FEW_COLUMNS = 5
    STRIP = 256  # Rows of an update that are formed at a time, so that they stay in the cache.
    DIAGONAL_STRIP = 32  # The same on the square block, where shorter strips skip more of the upper half.

cdef double ONE = 1, MINUS_ONE = -1, NOUGHT = 0
cdef int UNIT = 1


cdef struct Supernode:
    double *panel
    const int *rows  # Below the square block.
    int first  # Column.
    int width
    int height  # Of the part below.
    int done
    bint coupled  # The square block of L is not the identity.


cdef struct Block:  # The block of G that holds a row: its first index, its size, and where the row's values are.
    int first
    int size
    Py_ssize_t values


cdef struct Scratch:
    Py_ssize_t *offsets  # Of each row in the panel at hand.
    double *scaled
    double *product
    double *magnitudes  # The sum of the sizes of the terms of each pivot.


cdef inline void add_multiple(double *total, double factor, const double *a, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(size):
        total[k] += factor * a[k]
