"""The kernels of entries that are 0, and of those that are nonnegative. W has a factor for each entry."""

from libc.math cimport INFINITY, fabs, sqrt

from socpcli.cones._kernels cimport Factors, Group, Kernels, Violated, copy, fill, nudge, shrunk
from socpcli.cones._smoothing cimport positive_part, smoothed_root


cdef class Zero(Kernels):
    """Equalities. An iterate is never in this cone, only its slack, so it needs no scaling."""

    cdef void violation(self, Group *g, const double *x, double *out) noexcept nogil:
        copy(g, x, out)

    cdef void central_pair(self, Group *g, const double *z, double mu, double *u, double *v) noexcept nogil:
        cdef Py_ssize_t s, i
        fill(g, u, 0)
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                v[i] = -z[i]

    cdef void relax(self, Group *g, const double *x, const double *margin, double *out) noexcept nogil:
        cdef Py_ssize_t s, i
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                out[i] = shrunk(x[i], margin[i])

    cdef void most_violated(self, Group *g, const double *x, Violated *worst) noexcept nogil:
        cdef Py_ssize_t s, i
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                if fabs(x[i]) > worst.depth:
                    worst[0] = Violated(i, 1, fabs(x[i]), g.kernels)

    cdef void deepest_cut(self, const double *x, int size, const double *weights, double *cut) noexcept nogil:
        cut[0] = -1 if x[0] > 0 else 1


cdef class Nonnegative(Kernels):
    def __init__(self):
        self.is_linear = True
        self.has_interior = True
        self.barrier_degree = 1

    cdef void centre(self, Group *g, double *out) noexcept nogil:
        fill(g, out, 1)

    cdef void violation(self, Group *g, const double *x, double *out) noexcept nogil:
        cdef Py_ssize_t s, i
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                out[i] = 0 if x[i] >= 0 else x[i]

    cdef double margin(self, Group *g, const double *x) noexcept nogil:
        cdef Py_ssize_t s, i
        cdef double least = INFINITY
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                least = min(least, x[i])
        return least

    cdef void inverse(self, Group *g, const double *x, double *out) noexcept nogil:
        cdef Py_ssize_t s, i
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                out[i] = 1 / x[i]

    cdef void central_pair(self, Group *g, const double *z, double mu, double *u, double *v) noexcept nogil:
        cdef Py_ssize_t s, i
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                u[i] = positive_part(z[i], mu)
                v[i] = positive_part(-z[i], mu)

    cdef void relax(self, Group *g, const double *x, const double *margin, double *out) noexcept nogil:
        cdef Py_ssize_t s, i
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                out[i] = x[i] + margin[i]

    cdef void most_violated(self, Group *g, const double *x, Violated *worst) noexcept nogil:
        cdef Py_ssize_t s, i
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                if -x[i] > worst.depth:
                    worst[0] = Violated(i, 1, -x[i], g.kernels)

    cdef void deepest_cut(self, const double *x, int size, const double *weights, double *cut) noexcept nogil:
        cut[0] = 1

    cdef bint scale(self, Group *g, const double *u, const double *v, Factors W, double *point) noexcept nogil:
        cdef Py_ssize_t s, i
        cdef bint inside = True
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                W.entries[i] = sqrt(u[i] / v[i])
                point[i] = W.entries[i] * v[i]
                inside &= 0 < point[i] < INFINITY
        return inside

    cdef void projection_scaling(self, Group *g, const double *z, double mu, double bound, Factors W) noexcept nogil:
        cdef Py_ssize_t s, i
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                W.entries[i] = min(max(smoothed_root(z[i], mu), bound), 1 / bound)

    cdef void apply(
        self, Group *g, Factors W, const double *x, double *out, bint inverse, bint transpose
    ) noexcept nogil:
        cdef Py_ssize_t s, i, start, stop
        for s in range(g.count):
            start = g.spans[s].start
            stop = start + g.spans[s].size
            if inverse:
                for i in range(start, stop):
                    out[i] = x[i] / W.entries[i]
            else:
                for i in range(start, stop):
                    out[i] = x[i] * W.entries[i]

    cdef void write_blocks(
        self, Group *g, Factors W, double softening, double *blocks, double *added, double *removed, Factors remainder
    ) noexcept nogil:
        cdef Py_ssize_t s, i, start
        cdef double *block
        for s in range(g.count):
            start = g.spans[s].start
            block = blocks + g.spans[s].values
            for i in range(g.spans[s].size):
                block[i] = W.entries[start + i]
            for i in range(g.spans[s].size if softening else 0):
                remainder.entries[start + i] = sqrt(1 + softening * block[i] * block[i])
                block[i] /= remainder.entries[start + i]

    cdef double step_rate(
        self, Group *g, Factors W, const double *point, const double *du, const double *dsum
    ) noexcept nogil:
        cdef Py_ssize_t s, i
        cdef double rate = 0, fall
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                fall = max(-du[i], du[i] - dsum[i])
                if fall > rate * point[i]:
                    rate = fall / point[i]
        return rate

    cdef void corrector(
        self, Group *g, Factors W, const double *point, const double *du, double mu, double *out
    ) noexcept nogil:
        cdef Py_ssize_t s, i
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                out[i] = (mu + du[i] * (point[i] + du[i])) / point[i] - point[i]

    cdef void recentre(
        self, Group *g, Factors W, const double *point, const double *du, const double *dsum, double step, double low,
        double high, double *out,
    ) noexcept nogil:
        cdef Py_ssize_t s, i
        cdef double product
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                product = (point[i] + step * du[i]) * (point[i] + step * (dsum[i] - du[i]))
                out[i] = nudge(product, low, high) / point[i]
