# The root of an increasing function of one variable.

from libc.math cimport fabs

ctypedef double (*Function)(double, void *) noexcept nogil


cdef inline double root(Function f, void *data, double start, double low, double high) noexcept nogil:
    """Steps that double find a bracket. Without a root between `low` and `high`, returns the nearer of them."""
    cdef double a = min(max(start, low), high), of_a = f(a, data), b = a, of_b = of_a
    cdef double step = 1 if of_a < 0 else -1
    while of_a * step < 0:
        if a == (high if step > 0 else low):
            return a
        b = a
        of_b = of_a
        a = min(max(a + step, low), high)
        of_a = f(a, data)
        step *= 2
    return chandrupatla(f, data, a, of_a, b, of_b) if a != b and of_a else a


cdef inline double chandrupatla(Function f, void *data, double a, double of_a, double b, double of_b) noexcept nogil:
    """Inverse quadratic interpolation where that is safe, and otherwise bisection (Chandrupatla, 1997)."""
    cdef double share = 0.5, c, of_c, trial, value, limit, place, rise
    for _ in range(200):
        trial = a + share * (b - a)
        value = f(trial, data)
        if (value < 0) == (of_a < 0):
            c, of_c = a, of_a
        else:
            c, of_c = b, of_b
            b, of_b = a, of_a
        a, of_a = trial, value
        limit = 2e-16 * (1 + fabs(a)) / fabs(b - a)
        if not (limit < 0.5 and of_a):
            break
        place = (a - b) / (c - b)
        rise = (of_a - of_b) / (of_c - of_b)
        share = 0.5
        if rise * rise < place and (1 - rise) * (1 - rise) < 1 - place:
            share = of_a / (of_b - of_a) * of_c / (of_b - of_c)
            share += (c - a) / (b - a) * of_a / (of_c - of_a) * of_b / (of_c - of_b)
        share = min(max(share, limit), 1 - limit)
    return a if fabs(of_a) <= fabs(of_b) else b
