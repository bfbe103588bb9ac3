"""The exponential cone, x2 log(x1 / x2) >= x3, and its dual, s2 + l + l log(s1 / l) >= 0 with l = -s3 >= 0.

The barrier is -log(x2 log(x1 / x2) - x3) - log x1 - log x2. With r = log(x1 / x2), the boundary of the cone is made
of the rays (e^r, 1, r), and their normals (e^-r, r - 1, -1) make that of the dual.
"""

from libc.math cimport M_E, exp, fabs, log, log1p, rint, sqrt

from socpcli.base.arrays cimport dot
from socpcli.cones._barrier cimport Frame, set_coordinates
from socpcli.cones._kernels cimport Group, Span
from socpcli.cones._nonsymmetric cimport Nonsymmetric, least_violation
from socpcli.cones._roots cimport root
from socpcli.cones._smoothing cimport positive_part
from socpcli.cones._triples cimport Triple, at, put, times

cdef double FARTHEST = 1e15  # For r. Past 750 or so, only the side that it is on matters.
cdef double WIDEST = 300  # For a logarithm whose exponential must be squared.


cdef class Exponential(Nonsymmetric):
    cdef Triple middle(self, double a) noexcept nogil:
        return Triple(1.290927709856958, 0.805102001584795, -0.827838399065679)

    cdef bint is_inside(self, Triple x, double a, bint of_dual) noexcept nogil:
        return inside(as_primal(x) if of_dual else x)

    cdef void set_frame(self, Frame *frame, Triple x, double a, double gap) noexcept nogil:
        cdef double f = x.y * log(x.x / x.y)
        gap = gap or f - x.z
        set_coordinates(frame, Triple(x.x, x.y, 1), f, x.y, gap)
        frame.far = Triple(0, 0, 0)
        frame.near_bend = x.y / gap
        frame.far_bend = frame.tilt = 0
        frame.w1 = frame.w2 = 1

    cdef Triple conjugate(self, Triple s, double a) noexcept nogil:
        """By Wright's omega, 1 + d. Newton's steps rise to the root of this concave equation."""
        cdef double ratio = log(-s.x / s.z), depth = 1 - s.y / s.z + ratio, step
        cdef double d = depth / 2 if depth < 2.5 else depth - log1p(depth)
        for _ in range(20):
            step = (depth - d - log1p(d)) * (1 + d) / (2 + d)
            d += step
            if not step > 1e-7 * d:
                break
        return Triple((1 + d) / (d * s.x), -1 / (d * s.z), (2 * d + ratio - depth) / (d * s.z))

    cdef double decompose(
        self, const double *z, double sign, int size, const double *weights, double mu, double *x, double *s
    ) noexcept nogil:
        cdef Parts parts = Parts(times(sign, at(z)), mu, 0, 0, Triple(0, 0, 0), Triple(0, 0, 0))
        if mu:
            smooth(&parts)
        else:
            project(&parts)
        if x:
            put(x, parts.x)
        if s:
            put(s, parts.s)
        return mu / parts.multiplier if mu else 0

    cdef void relax(self, Group *g, const double *x, const double *margin, double *out) noexcept nogil:
        """Two entries help as they rise or fall. The third helps most at a size that the first sets."""
        cdef Span cone
        cdef Py_ssize_t i, k
        cdef double best
        for cone in g.spans[:g.count]:
            i = cone.start
            put(out + i, Triple(x[i] + margin[i], x[i + 1] + margin[i + 1], x[i + 2] - margin[i + 2]))
            k = i + 1 + self.is_dual
            best = max(out[i], 0) * (-1 if self.is_dual else 1 / M_E)
            out[k] = min(max(best, x[k] - margin[k]), x[k] + margin[k])

    cdef void widen_to_extent(self, Group *g, double *sizes) noexcept nogil:
        cdef Span cone
        for cone in g.spans[:g.count]:
            sizes[cone.start + 1] = sizes[cone.start + 2] = max(sizes[cone.start + 1], sizes[cone.start + 2])

    cdef void nearest_scaling(self, Group *g, double *logs, const double *weights) noexcept nogil:
        """Only a common factor keeps the cone and is diagonal."""
        cdef Span cone
        cdef const double *w
        for cone in g.spans[:g.count]:
            w = weights + cone.start
            put(logs + cone.start, times(dot(w, logs + cone.start, 3) / (w[0] + w[1] + w[2]), Triple(1, 1, 1)))

    cdef void round_scaling(self, Group *g, double *logs) noexcept nogil:
        cdef Span cone
        for cone in g.spans[:g.count]:
            put(logs + cone.start, times(rint(logs[cone.start]), Triple(1, 1, 1)))


cdef inline Triple as_primal(Triple s) noexcept nogil:
    """This is in the cone exactly when s is in the dual."""
    return Triple(s.x, -s.z, s.z - s.y)


cdef inline bint inside(Triple x) noexcept nogil:
    return x.x > 0 and x.y > 0 and x.y * log(x.x / x.y) > x.z


cdef struct Parts:  # x - s = z
    Triple z
    double mu
    double r
    double multiplier  # Of the normal at r, in s.
    Triple x
    Triple s


cdef void project(Parts *parts) noexcept nogil:
    """The last two entries give the sizes of the ray and its normal at any r, and the first gives r (Friberg, 2023)."""
    cdef Triple z = parts.z
    if inside(z):
        parts.x = z
        return
    if inside(as_primal(times(-1, z))):
        parts.s = times(-1, z)
        return
    if z.y <= 0 and z.z <= 0:
        parts.x = Triple(max(z.x, 0), 0, z.z)
        parts.s = Triple(max(-z.x, 0), -z.y, 0)
        return
    cdef double low = min(max(1 - z.y / z.z, -FARTHEST), FARTHEST) if z.z > 0 else -FARTHEST
    cdef double high = min(max(z.z / z.y, -FARTHEST), FARTHEST) if z.y > 0 else FARTHEST
    cdef double r = root(first_entry_excess, &z, high if z.y > 0 and z.x > 0 else 0, low, high)
    cdef double small = exp(-fabs(r)), ray = ray_size(z, r), normal = normal_size(z, r)
    # The size that e^|r| would magnify is taken from the first entry instead.
    if r > 0:
        parts.s.x = normal * small
        parts.x.x = max(z.x + parts.s.x, 0)
        ray = parts.x.x * small
    else:
        parts.x.x = ray * small
        parts.s.x = max(parts.x.x - z.x, 0)
        normal = parts.s.x * small
        parts.x.x = max(parts.x.x, z.x)
    parts.s = Triple(max(parts.s.x, -z.x, least_violation()), normal * (r - 1), -normal)
    parts.x = Triple(max(parts.x.x, least_violation()), ray, ray * r)


cdef inline double ray_size(Triple z, double r) noexcept nogil:
    return max(z.y + (r - 1) * z.z, 0) / (r * r - r + 1)


cdef inline double normal_size(Triple z, double r) noexcept nogil:
    return max(z.z - r * z.y, 0) / (r * r - r + 1)


cdef double first_entry_excess(double r, void *data) noexcept nogil:
    """Over e^|r|, lest it overflow."""
    cdef Triple z = (<Triple *>data)[0]
    cdef double small = exp(-fabs(r))
    if r > 0:
        return ray_size(z, r) - small * (small * normal_size(z, r) + z.x)
    return small * (small * ray_size(z, r) - z.x) - normal_size(z, r)


cdef void smooth(Parts *parts) noexcept nogil:
    """Given the multiplier and r, x1 and x2 are smoothed positive parts. Each of the two has a rising equation."""
    cdef double mu = parts.mu
    third_entry_excess(root(third_entry_excess, parts, log(fabs(parts.z.z) + sqrt(mu)), -WIDEST, WIDEST), parts)
    parts.x.z = parts.x.y * parts.r - mu / parts.multiplier
    parts.s = times(parts.multiplier, Triple(exp(-parts.r), parts.r - 1, -1))
    parts.s.x += mu / parts.x.x
    parts.s.y += mu / parts.x.y


cdef double third_entry_excess(double log_multiplier, void *data) noexcept nogil:
    cdef Parts *parts = <Parts *>data
    parts.multiplier = exp(log_multiplier)
    parts.r = root(ratio_excess, parts, parts.r, -WIDEST, WIDEST)
    ratio_excess(parts.r, parts)
    return parts.x.y * parts.r + parts.multiplier - parts.z.z - parts.mu / parts.multiplier


cdef double ratio_excess(double r, void *data) noexcept nogil:
    cdef Parts *parts = <Parts *>data
    parts.x.x = positive_part(parts.z.x + parts.multiplier * exp(-r), parts.mu)
    parts.x.y = positive_part(parts.z.y + parts.multiplier * (r - 1), parts.mu)
    return r - log(parts.x.x / parts.x.y)
