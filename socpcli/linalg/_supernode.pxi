# Part of _ldl.pyx: a supernode, and the operations that factoring and solving share.

cdef enum:
    BLAS_UPDATE = 1000  # Multiplications from which a call to dgemm beats plain loops.
    BLAS_HALF = 400  # The same between the halves of one panel.
    BLAS_PANEL = 600  # Entries from which dgemv does.
    NARROW = 6  # Supernodes up to this width have loops of their own.
    FEW_COLUMNS = 5  # An update of fewer goes column by column.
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
    int edition  # The number of the last factorisation that has finished it.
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


cdef inline double scale_row(const double *row, const double *pivots, Py_ssize_t width, double *scaled) noexcept nogil:
    """scaled = row D; returns row |D| row'."""
    cdef double magnitude = 0
    cdef Py_ssize_t k
    for k in range(width):
        scaled[k] = row[k] * pivots[k]
        magnitude += fabs(scaled[k] * row[k])
    return magnitude
