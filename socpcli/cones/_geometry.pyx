"""The spectral decomposition x = low (1, -d) / 2 + high (1, d) / 2 of each cone, with |d| = 1."""

from libc.math cimport sqrt

from socpcli.cones.kinds cimport FREE, KIND, LORENTZ, ROTATED, START, STOP, ZERO, Segments, dot, rotate


cdef struct Spectral:
    double low
    double high
    double second  # Entry 1 in Lorentz coordinates.
    double radius  # The length of the tail.


cdef inline Spectral spectral(const double *x, Py_ssize_t size, bint rotated) noexcept nogil:
    cdef Spectral found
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


def violation(Segments segments, const double[::1] x, double[::1] out):
    """out = x less its projection onto the cones."""
    cdef Py_ssize_t s, i, start, stop
    cdef int kind
    cdef Spectral e
    cdef double along
    with nogil:
        for s in range(segments.shape[0]):
            kind, start, stop = segments[s, KIND], segments[s, START], segments[s, STOP]
            if kind < LORENTZ:
                for i in range(start, stop):
                    out[i] = 0 if kind == FREE or (kind != ZERO and x[i] >= 0) else x[i]
                continue
            e = spectral(&x[start], stop - start, kind == ROTATED)
            if e.low >= 0 or e.high <= 0:
                for i in range(start, stop):
                    out[i] = 0 if e.low >= 0 else x[i]
                continue
            along = -e.low / (2 * e.radius)
            out[start] = e.low / 2
            out[start + 1] = along * e.second
            for i in range(start + 2, stop):
                out[i] = along * x[i]
            if kind == ROTATED:
                rotate(&out[start], &out[start + 1])


def decompose(Segments segments, const double[::1] x, double[::1] low, double[::1] high, double[::1] tails):
    """The eigenvalues of each quadratic cone in `segments`, and d in the tail entries of `tails`."""
    cdef Py_ssize_t s, i, start, stop
    cdef Spectral e
    cdef double scale
    with nogil:
        for s in range(segments.shape[0]):
            start, stop = segments[s, START], segments[s, STOP]
            e = spectral(&x[start], stop - start, segments[s, KIND] == ROTATED)
            low[s], high[s] = e.low, e.high
            scale = 1 / e.radius if e.radius > 0 else 0
            tails[start + 1] = scale * e.second if e.radius > 0 else 1
            for i in range(start + 2, stop):
                tails[i] = scale * x[i]


def compose(Segments segments, const double[::1] low, const double[::1] high, const double[::1] tails, double[::1] x):
    """The inverse of `decompose`."""
    cdef Py_ssize_t s, i, start
    with nogil:
        for s in range(segments.shape[0]):
            start = segments[s, START]
            x[start] = (high[s] + low[s]) / 2
            for i in range(start + 1, segments[s, STOP]):
                x[i] = (high[s] - low[s]) / 2 * tails[i]
            if segments[s, KIND] == ROTATED:
                rotate(&x[start], &x[start + 1])
