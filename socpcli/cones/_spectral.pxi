# Part of _quadratic.pyx: the spectral decomposition of one cone.

cdef struct Eigenvalues:
    double low
    double high
    double second  # Entry 1 in Lorentz coordinates.
    double radius  # The length of the tail.


cdef inline void rotate(double *first, double *second) noexcept nogil:
    """Between a rotated cone's legs and a Lorentz cone's first two entries; it is its own inverse."""
    cdef double both = first[0] + second[0]
    second[0] = (first[0] - second[0]) * M_SQRT1_2
    first[0] = both * M_SQRT1_2


cdef inline Eigenvalues eigenvalues(const double *x, Py_ssize_t size, bint rotated) noexcept nogil:
    cdef Eigenvalues found
    cdef double head = x[0], rest = dot(x + 2, x + 2, size - 2)
    found.second = x[1]
    if rotated:
        rotate(&head, &found.second)
    found.radius = sqrt(found.second * found.second + rest)
    found.high = head + found.radius
    found.low = head - found.radius
    if rotated and head > 0:  # With very unequal legs the difference would be all rounding.
        found.low = (2 * x[0] * x[1] - rest) / found.high
    return found


cdef inline void compose(
    double low, double high, Eigenvalues e, const double *x, Py_ssize_t size, bint rotated, double *out
) noexcept nogil:
    """The vector with the eigenvalues low and high, and the d of x. Without a tail, d is the first unit vector."""
    cdef double along = (high - low) / (2 * e.radius) if e.radius > 0 else 0
    cdef Py_ssize_t i
    out[0] = (high + low) / 2
    out[1] = along * e.second if e.radius > 0 else (high - low) / 2
    for i in range(2, size):
        out[i] = along * x[i]
    if rotated:
        rotate(&out[0], &out[1])


cdef inline void negative_part(const double *x, Py_ssize_t size, bint rotated, double *out) noexcept nogil:
    cdef Eigenvalues e = eigenvalues(x, size, rotated)
    cdef Py_ssize_t i
    if e.low >= 0 or e.high <= 0:
        for i in range(size):
            out[i] = 0 if e.low >= 0 else x[i]
    else:
        compose(e.low, 0, e, x, size, rotated, out)
