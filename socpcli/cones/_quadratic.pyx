"""The kernels of second-order cones, x0 >= |x_tail|, and of rotated ones, 2 x0 x1 >= |x_rest|^2.

Turning a rotated cone's two legs by 45 degrees gives its Lorentz coordinates. In those,
x = low (1, -d) / 2 + high (1, d) / 2 with |d| = 1, and x o y = (x'y, x0 y_tail + y0 x_tail). Scaled coordinates are
always Lorentz ones, and the central path is x o x = 2 mu (1, 0): a cone counts twice, as its barrier does.
"""

from libc.math cimport INFINITY, M_SQRT1_2, M_SQRT2, fabs, rint, sqrt

from socpcli.base.arrays cimport dot
from socpcli.cones._kernels cimport Factors, Group, Kernels, Span, Violated, nudge, shrunk
from socpcli.cones._smoothing cimport positive_part, smoothed_root

include "_spectral.pxi"
include "_nesterov_todd.pxi"
include "_jordan.pxi"


cdef class Quadratic(Kernels):
    cdef bint rotated

    def __init__(self, bint rotated):
        self.rotated = rotated
        self.has_interior = True
        self.barrier_degree = 2
        self.extra_size = sizeof(Spectrum) // sizeof(double)

    cdef void centre(self, Group *g, double *out) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t i
        for cone in g.spans[:g.count]:
            for i in range(cone.size):
                out[cone.start + i] = i < 2 if self.rotated else M_SQRT2 * (i == 0)

    cdef void violation(self, Group *g, const double *x, double *out) noexcept nogil:
        cdef Span cone
        for cone in g.spans[:g.count]:
            negative_part(x + cone.start, cone.size, self.rotated, out + cone.start)

    cdef double margin(self, Group *g, const double *x) noexcept nogil:
        cdef Span cone
        cdef double least = INFINITY
        for cone in g.spans[:g.count]:
            least = min(least, eigenvalues(x + cone.start, cone.size, self.rotated).low)
        return least * M_SQRT1_2

    cdef void inverse(self, Group *g, const double *x, double *out) noexcept nogil:
        cdef Span cone
        cdef Eigenvalues e
        for cone in g.spans[:g.count]:
            e = eigenvalues(x + cone.start, cone.size, self.rotated)
            compose(2 / e.low, 2 / e.high, e, x + cone.start, cone.size, self.rotated, out + cone.start)

    cdef void central_pair(self, Group *g, const double *z, double mu, double *u, double *v) noexcept nogil:
        cdef Span cone
        cdef Eigenvalues e
        cdef const double *own
        for cone in g.spans[:g.count]:
            own = z + cone.start
            e = eigenvalues(own, cone.size, self.rotated)
            compose(
                positive_part(e.low, 2 * mu), positive_part(e.high, 2 * mu),
                e, own, cone.size, self.rotated, u + cone.start,
            )
            compose(
                positive_part(-e.low, 2 * mu), positive_part(-e.high, 2 * mu),
                e, own, cone.size, self.rotated, v + cone.start,
            )

    cdef void relax(self, Group *g, const double *x, const double *margin, double *out) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t i
        for cone in g.spans[:g.count]:
            for i in range(cone.start, cone.start + cone.size):
                out[i] = x[i] + margin[i] if i <= cone.start + self.rotated else shrunk(x[i], margin[i])

    cdef void widen_to_extent(self, Group *g, double *sizes) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t i
        cdef double bound
        for cone in g.spans[:g.count]:
            bound = sqrt(2 * sizes[cone.start] * sizes[cone.start + 1]) if self.rotated else sizes[cone.start]
            for i in range(cone.start + 1 + self.rotated, cone.start + cone.size):
                sizes[i] = max(sizes[i], bound)

    cdef void nearest_scaling(self, Group *g, double *logs, const double *weights) noexcept nogil:
        """A Lorentz cone takes one factor. A rotated cone takes one for each leg, and their mean for the rest."""
        cdef Span cone
        cdef const double *w
        cdef double *own
        cdef double weight, moment, legs, excess, tilt
        cdef Py_ssize_t i
        for cone in g.spans[:g.count]:
            w = weights + cone.start
            own = logs + cone.start
            moment = dot(w, own, cone.size)
            weight = tilt = 0
            for i in range(cone.size):
                weight += w[i]
            if self.rotated:  # Eliminate the tilt from the two normal equations.
                legs = w[0] + w[1]
                excess = (w[0] - w[1]) / legs
                tilt = (w[0] * own[0] - w[1] * own[1]) / legs
                moment -= excess * tilt * legs
                weight -= excess * excess * legs
                tilt -= excess * moment / weight
            tilted(own, cone.size, moment / weight, tilt)

    cdef void round_scaling(self, Group *g, double *logs) noexcept nogil:
        cdef Span cone
        cdef double *own
        for cone in g.spans[:g.count]:
            own = logs + cone.start
            tilted(own, cone.size, rint((own[0] + own[1]) / 2), rint((own[0] - own[1]) / 2) * self.rotated)

    cdef void most_violated(self, Group *g, const double *x, Violated *worst) noexcept nogil:
        cdef Span cone
        cdef double depth
        for cone in g.spans[:g.count]:
            depth = -eigenvalues(x + cone.start, cone.size, self.rotated).low
            if depth > worst.depth:
                worst[0] = Violated(cone.start, cone.size, depth, g.kernels)

    cdef void deepest_cut(self, const double *x, int size, const double *weights, double *cut) noexcept nogil:
        """(1, -d), whose product with x is the low eigenvalue."""
        compose(2, 0, eigenvalues(x, size, self.rotated), x, size, self.rotated, cut)

    cdef bint scale(self, Group *g, const double *u, const double *v, Factors W, double *point) noexcept nogil:
        cdef Span cone
        cdef bint inside = True
        for cone in g.spans[:g.count]:
            inside &= scale_pair(
                u + cone.start, v + cone.start, cone.size, self.rotated,
                W.entries + cone.start, spectrum_of(W, cone), point + cone.start,
            )
        return inside

    cdef void projection_scaling(self, Group *g, const double *z, double mu, double bound, Factors W) noexcept nogil:
        cdef Span cone
        cdef Eigenvalues e
        cdef double large, small
        for cone in g.spans[:g.count]:
            e = eigenvalues(z + cone.start, cone.size, self.rotated)
            compose(-1, 1, e, z + cone.start, cone.size, False, W.entries + cone.start)
            large = smoothed_root(e.high, 2 * mu)
            small = smoothed_root(e.low, 2 * mu)
            spectrum_of(W, cone)[0] = Spectrum(
                within(large, bound), within(small, bound), within(sqrt(large * small), bound), self.rotated
            )

    cdef void apply(
        self, Group *g, Factors W, const double *x, double *out, bint inverse, bint transpose
    ) noexcept nogil:
        # The flags are constants in each call, so that the compiler makes four loops without branches.
        if inverse and transpose:
            apply_to_group(g, W, x, out, True, True)
        elif inverse:
            apply_to_group(g, W, x, out, True, False)
        elif transpose:
            apply_to_group(g, W, x, out, False, True)
        else:
            apply_to_group(g, W, x, out, False, False)

    cdef void write_blocks(
        self, Group *g, Factors W, double softening, double *blocks, double *added, double *removed, Factors remainder
    ) noexcept nogil:
        cdef Span cone
        cdef Spectrum w, v
        cdef const double *d
        cdef Py_ssize_t i
        for cone in g.spans[:g.count]:
            d = W.entries + cone.start
            w = spectrum_of(W, cone)[0]
            v = softened(w, softening) if softening else w
            if g.is_split:
                write_split(d, v, cone.size, blocks + cone.values, added + cone.low_rank, removed + cone.low_rank)
                w = Spectrum(w.large / v.tangent, w.small / v.tangent, w.tangent / v.tangent, self.rotated)
            else:
                write_dense(d, &v, cone.size, blocks + cone.values)
                if not softening:
                    continue
                w = Spectrum(w.large / v.large, w.small / v.small, w.tangent / v.tangent, 0)
            spectrum_of(remainder, cone)[0] = w
            for i in range(cone.size):
                remainder.entries[cone.start + i] = d[i]

    cdef double step_rate(
        self, Group *g, Factors W, const double *point, const double *du, const double *dsum
    ) noexcept nogil:
        cdef Span cone
        cdef double rate = 0
        cdef Py_ssize_t at
        for cone in g.spans[:g.count]:
            at = cone.start
            if not stays_inside(point + at, du + at, dsum + at, cone.size, rate):
                rate = max(rate, rate_to_boundary(point + at, du + at, dsum + at, cone.size))
        return rate

    cdef void corrector(
        self, Group *g, Factors W, const double *point, const double *du, double mu, double *out
    ) noexcept nogil:
        cdef Span cone
        for cone in g.spans[:g.count]:
            correct(point + cone.start, du + cone.start, cone.size, mu, out + cone.start)

    cdef void recentre(
        self, Group *g, Factors W, const double *point, const double *du, const double *dsum, double step, double low,
        double high, double *out,
    ) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t at
        for cone in g.spans[:g.count]:
            at = cone.start
            nudge_products(point + at, du + at, dsum + at, cone.size, step, 2 * low, 2 * high, out + at)


cdef inline void tilted(double *logs, Py_ssize_t size, double mean, double tilt) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        logs[i] = mean
    logs[0] += tilt
    logs[1] -= tilt


cdef inline double within(double value, double bound) noexcept nogil:
    return min(max(value, bound), 1 / bound)
