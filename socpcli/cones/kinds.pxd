# Each entry of a vector has a kind. A quadratic cone is its head's kind, then TAIL for every other entry.
cdef enum:
    FREE = 0
    ZERO = 1
    NONNEGATIVE = 2
    LORENTZ = 3
    ROTATED = 4
    TAIL = 5

# The columns of a table of segments: each row is one quadratic cone, or a run of linear entries of one kind.
cdef enum:
    KIND = 0
    START = 1
    STOP = 2

ctypedef const int[:, ::1] Segments


cdef inline double dot(const double *a, const double *b, Py_ssize_t size) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(size):
        total += a[i] * b[i]
    return total


cdef inline void rotate(double *first, double *second) noexcept nogil:
    """Between a rotated cone's legs and a Lorentz cone's first two entries; it is its own inverse."""
    cdef double total = first[0] + second[0]
    second[0] = (first[0] - second[0]) * 0.7071067811865476
    first[0] = total * 0.7071067811865476
