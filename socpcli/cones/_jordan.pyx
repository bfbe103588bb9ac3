"""Steps in scaled coordinates, where every quadratic cone is a Lorentz cone.

There x o y = (x'y, x0 y_tail + y0 x_tail), and the central path is x o x = 2 mu (1, 0): a quadratic cone
counts twice, as its barrier does. `point` is the scaled iterate. A direction moves the primal copy of it
by `move` and the dual copy by `total` - `move`.
"""

from libc.math cimport INFINITY, sqrt

from socpcli.cones.kinds cimport FREE, KIND, LORENTZ, START, STOP, Segments, dot


def longest_step(Segments segments, const double[::1] point, const double[::1] move, const double[::1] total):
    """The step at which the first of the two copies reaches the boundary."""
    cdef Py_ssize_t s, i, start, stop
    cdef double rate = 0  # The inverse of the step.
    cdef double shrink, head, size, along, dual_along, bend, dual_bend, spread, dual_spread
    with nogil:
        for s in range(segments.shape[0]):
            start, stop = segments[s, START], segments[s, STOP]
            if segments[s, KIND] == FREE:
                continue
            if segments[s, KIND] < LORENTZ:
                for i in range(start, stop):
                    shrink = max(-move[i], move[i] - total[i])
                    if shrink > rate * point[i]:
                        rate = shrink / point[i]
                continue
            # Map the point to the cone's identity; the rate is then minus a move's lower eigenvalue.
            head = point[start]
            size = sqrt(head * head - dot(&point[start + 1], &point[start + 1], stop - start - 1))
            along = head * move[start] - dot(&point[start + 1], &move[start + 1], stop - start - 1)
            dual_along = head * total[start] - dot(&point[start + 1], &total[start + 1], stop - start - 1)
            along, dual_along = along / size, (dual_along - along) / size
            bend = (along + move[start]) / (head + size)
            dual_bend = (dual_along + total[start] - move[start]) / (head + size)
            spread = dual_spread = 0
            for i in range(start + 1, stop):
                spread += (move[i] - bend * point[i]) ** 2
                dual_spread += (total[i] - move[i] - dual_bend * point[i]) ** 2
            rate = max(rate, max(sqrt(spread) - along, sqrt(dual_spread) - dual_along) / size)
    return 1 / rate if rate > 0 else INFINITY


cdef inline void divide(const double *point, double *x, Py_ssize_t size) noexcept nogil:
    """Replace x by the z with point o z = x."""
    cdef Py_ssize_t i
    cdef double determinant = point[0] * point[0] - dot(point + 1, point + 1, size - 1)
    cdef double inverse_head = 1 / point[0]
    x[0] = (point[0] * x[0] - dot(point + 1, x + 1, size - 1)) / determinant
    for i in range(1, size):
        x[i] = (x[i] - x[0] * point[i]) * inverse_head


def corrector(Segments segments, const double[::1] point, const double[::1] move, double mu, double[::1] out):
    """The `total` that aims at mu, allowing for the second-order term of the predictor's `move`."""
    cdef Py_ssize_t s, i, start, stop
    with nogil:
        for s in range(segments.shape[0]):
            start, stop = segments[s, START], segments[s, STOP]
            if segments[s, KIND] == FREE:
                for i in range(start, stop):
                    out[i] = 0
            elif segments[s, KIND] < LORENTZ:
                for i in range(start, stop):
                    out[i] = (mu + move[i] * (point[i] + move[i])) / point[i] - point[i]
            else:
                out[start] = 2 * mu + move[start] * (point[start] + move[start])
                for i in range(start + 1, stop):
                    out[start] += move[i] * (point[i] + move[i])
                    out[i] = move[start] * (point[i] + move[i]) + (point[start] + move[start]) * move[i]
                divide(&point[start], &out[start], stop - start)
                for i in range(start, stop):
                    out[i] -= point[i]


cdef inline double nudge(double product, double low, double high) noexcept nogil:
    return max(min(max(product, low), high) - product, -high)


def recentre(
    Segments segments,
    const double[::1] point,
    const double[::1] move,
    const double[::1] total,
    double step,
    double low,
    double high,
    double[::1] out,
):
    """Gondzio's change of `total`, which brings the products after `step` between low and high."""
    cdef Py_ssize_t s, i, start, stop
    cdef double a0, b0, a, b, head, radius, upper, lower
    with nogil:
        for s in range(segments.shape[0]):
            start, stop = segments[s, START], segments[s, STOP]
            if segments[s, KIND] == FREE:
                for i in range(start, stop):
                    out[i] = 0
            elif segments[s, KIND] < LORENTZ:
                for i in range(start, stop):
                    a, b = point[i] + step * move[i], point[i] + step * (total[i] - move[i])
                    out[i] = nudge(a * b, low, high) / point[i]
            else:
                a0, b0 = point[start] + step * move[start], point[start] + step * (total[start] - move[start])
                head, radius = a0 * b0, 0
                for i in range(start + 1, stop):
                    a, b = point[i] + step * move[i], point[i] + step * (total[i] - move[i])
                    head += a * b
                    out[i] = a0 * b + b0 * a
                    radius += out[i] * out[i]
                radius = sqrt(radius)
                upper, lower = nudge(head + radius, 2 * low, 2 * high), nudge(head - radius, 2 * low, 2 * high)
                out[start] = (upper + lower) / 2
                a = (upper - lower) / (2 * radius) if radius > 0 else 0
                for i in range(start + 1, stop):
                    out[i] *= a
                divide(&point[start], &out[start], stop - start)
