"""The power cone, prod p_i^a_i >= |z| with weights a that add up to 1, and its dual, prod (p_i / a_i)^a_i >= |z|.

The weights are those of the legs p, and 0 for the tail z. The barrier is -log(prod p_i^2a_i - |z|^2) - sum (1 - a_i)
log p_i (Chares, 2009). A cone of any size can be measured and scaled; methods get it as cones of three entries.
"""

from libc.math cimport INFINITY, copysign, exp, fabs, hypot, log, log1p, pow, rint, sqrt

from socpcli.cones._barrier cimport Frame, set_coordinates
from socpcli.cones._kernels cimport Group, Span, shrunk
from socpcli.cones._nonsymmetric cimport Nonsymmetric, least_violation
from socpcli.cones._roots cimport root
from socpcli.cones._triples cimport Triple

cdef double LOWEST = -1e7  # For a logarithm. With a small weight, a leg far below the least double still counts.


cdef class Power(Nonsymmetric):
    cdef Triple middle(self, double a) noexcept nogil:
        return Triple(sqrt(1 + a), sqrt(2 - a), 0)

    cdef bint is_inside(self, Triple x, double a, bint of_dual) noexcept nogil:
        if of_dual:
            x = Triple(x.x / a, x.y / (1 - a), x.z)
        return x.x > 0 and x.y > 0 and x.y * pow(x.x / x.y, a) > fabs(x.z)

    cdef void set_frame(self, Frame *frame, Triple x, double a, double gap) noexcept nogil:
        cdef double f = x.y * pow(x.x / x.y, a), far = f + fabs(x.z)
        gap = gap or f - fabs(x.z)
        set_coordinates(frame, Triple(x.x, x.y, copysign(1, x.z)), f, a * f, gap)
        frame.far = Triple(-gap / far, 2 * f / far, 2 * a * f / far)
        frame.near_bend = a * (1 - a) * f / gap
        frame.far_bend = a * (1 - a) * f / far
        frame.tilt = frame.w2 = a
        frame.w1 = 1 - a

    cdef Triple conjugate(self, Triple s, double a) noexcept nogil:
        """The legs are (1 + a_i + a_i / y) / s_i, where y solves a concave equation. Newton's steps rise to it."""
        cdef double b = 1 - a, first = 1 + 1 / a, second = 1 + 1 / b, step, slope
        cdef double depth = log(s.y / b * pow(s.x * b / (s.y * a), a) / fabs(s.z))
        if depth > 40:
            return Triple((1 + a) / s.x, (1 + b) / s.y, 0)
        cdef double y = depth / 2
        if depth > 0.5:
            y = max(y, 2 * exp(2 * (depth - a * log(first) - b * log(second))) - 0.5)
        for _ in range(50):
            slope = a * first / (1 + first * y) + b * second / (1 + second * y) - 1 / (1 + 2 * y)
            step = (depth - a * log1p(first * y) - b * log1p(second * y) + log1p(2 * y) / 2) / slope
            y += step
            if not fabs(step) > 1e-7 * y:
                break
        return Triple((1 + a + a / y) / s.x, (1 + b + b / y) / s.y, -1 / (y * s.z))

    cdef double decompose(
        self, const double *z, double sign, int size, const double *weights, double mu, double *x, double *s
    ) noexcept nogil:
        """Each leg has x_i s_i = a_i T + (1 - a_i) mu, for one T that solves an increasing equation (Hien, 2015)."""
        cdef Parts parts = Parts(z, weights, sign, count_legs(weights, size), mu, 0, 0, 0)
        cdef double tail = 0, share, log_excess = -INFINITY
        cdef Py_ssize_t i
        for i in range(parts.legs, size):
            tail = hypot(tail, z[i])
        if not mu and (not tail or log_mean(z, sign, weights, parts.legs, False) >= log(tail)):
            share = 1
        elif not mu and log_mean(z, -sign, weights, parts.legs, True) >= log(tail):
            share = 0
        else:
            parts.log_tail = log(tail)
            if tail:
                log_excess = root(tail_excess, &parts, 2 * parts.log_tail - 1, LOWEST, 2 * parts.log_tail + 10)
            tail_excess(log_excess, &parts)
            write_parts(&parts, size, x, s)
            return 2 * mu * exp(parts.log_f - parts.log_T) / (1 + exp((log_excess - parts.log_T) / 2)) if mu else 0
        for i in range(size):
            if x:
                x[i] = max(sign * z[i], 0) if i < parts.legs else share * sign * z[i]
            if s:
                s[i] = max(-sign * z[i], 0) if i < parts.legs else (share - 1) * sign * z[i]
        return 0

    cdef void relax(self, Group *g, const double *x, const double *margin, double *out) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t i
        for cone in g.spans[:g.count]:
            for i in range(cone.start, cone.start + cone.size):
                out[i] = x[i] + margin[i] if g.weights[i] else shrunk(x[i], margin[i])

    cdef void widen_to_extent(self, Group *g, double *sizes) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t i
        cdef int legs
        cdef double bound
        for cone in g.spans[:g.count]:
            legs = count_legs(g.weights + cone.start, cone.size)
            bound = exp(log_mean(sizes + cone.start, 1, g.weights + cone.start, legs, self.is_dual))
            for i in range(cone.start + legs, cone.start + cone.size):
                sizes[i] = max(sizes[i], bound)

    cdef void nearest_scaling(self, Group *g, double *logs, const double *weights) noexcept nogil:
        """Each leg takes a factor, and the tail takes their weighted mean. That constraint has one multiplier."""
        cdef Span cone
        cdef Py_ssize_t i
        cdef double tail_weight, tail_moment, mean, give, multiplier
        for cone in g.spans[:g.count]:
            tail_weight = tail_moment = mean = give = 0
            for i in range(cone.start, cone.start + cone.size):
                mean += g.weights[i] * logs[i]
                give += g.weights[i] * g.weights[i] / weights[i]
                if not g.weights[i]:
                    tail_weight += weights[i]
                    tail_moment += weights[i] * logs[i]
            multiplier = (tail_moment - tail_weight * mean) / (1 + tail_weight * give)
            mean += multiplier * give
            for i in range(cone.start, cone.start + cone.size):
                logs[i] = logs[i] + multiplier * g.weights[i] / weights[i] if g.weights[i] else mean

    cdef void round_scaling(self, Group *g, double *logs) noexcept nogil:
        """The tail's cannot be whole."""
        cdef Span cone
        cdef Py_ssize_t i
        cdef double mean
        for cone in g.spans[:g.count]:
            mean = 0
            for i in range(cone.start, cone.start + cone.size):
                logs[i] = rint(logs[i]) if g.weights[i] else mean
                mean += g.weights[i] * logs[i]


cdef inline int count_legs(const double *weights, int size) noexcept nogil:
    cdef int legs = 0
    while legs < size and weights[legs]:
        legs += 1
    return legs


cdef double log_mean(const double *p, double sign, const double *weights, int legs, bint of_dual) noexcept nogil:
    """Of the legs times the sign; minus infinity unless all are positive."""
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(legs):
        if not sign * p[i] > 0:
            return -INFINITY
        total += weights[i] * log(sign * p[i] / (weights[i] if of_dual else 1))
    return total


cdef struct Parts:
    const double *z
    const double *weights
    double sign
    int legs
    double mu
    double log_tail
    double log_T
    double log_f  # Of the mean of x's legs.


cdef inline double log_sum(double first, double second) noexcept nogil:
    return max(first, second) + log1p(exp(-fabs(first - second)))


cdef inline double log_leg(const Parts *parts, Py_ssize_t i, double sign) noexcept nogil:
    """The logarithm of x_i, or with the other sign that of s_i."""
    cdef double a = parts.weights[i], z = sign * parts.z[i], log_product = log(a) + parts.log_T
    if parts.mu:
        log_product = log(exp(log_product) + (1 - a) * parts.mu)
    cdef double log_larger = log(fabs(z) / 2 + hypot(z / 2, exp(log_product / 2))) if z else log_product / 2
    return log_larger if z >= 0 else log_product - log_larger


cdef inline double leg(const Parts *parts, Py_ssize_t i, double sign) noexcept nogil:
    return max(exp(log_leg(parts, i, sign)), least_violation())


cdef double tail_excess(double log_excess, void *data) noexcept nogil:
    """With T = 2 mu + excess, the tail of z must be (f + T / f) sqrt(excess / T) long."""
    cdef Parts *parts = <Parts *>data
    cdef Py_ssize_t i
    parts.log_T = log_sum(log_excess, log(2 * parts.mu)) if parts.mu else log_excess
    parts.log_f = 0
    for i in range(parts.legs):
        parts.log_f += parts.weights[i] * log_leg(parts, i, parts.sign)
    return (log_excess - parts.log_T) / 2 + log_sum(parts.log_f, parts.log_T - parts.log_f) - parts.log_tail


cdef void write_parts(const Parts *parts, int size, double *x, double *s) noexcept nogil:
    """x and s share the tail in the ratio of f to T / f."""
    cdef double odds = exp(2 * parts.log_f - parts.log_T)
    cdef Py_ssize_t i
    for i in range(size):
        if x:
            x[i] = leg(parts, i, parts.sign) if i < parts.legs else parts.sign * parts.z[i] / (1 + 1 / odds)
        if s:
            s[i] = leg(parts, i, -parts.sign) if i < parts.legs else -parts.sign * parts.z[i] / (1 + odds)
