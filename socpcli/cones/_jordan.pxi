# Part of _quadratic.pyx: one cone's steps in scaled coordinates, by its Jordan algebra.

cdef inline bint stays_inside(
    const double *point, const double *du, const double *dsum, Py_ssize_t size, double rate
) noexcept nogil:
    """Whether both copies do for a step of 1 / rate. Most cones pass, and this takes no root or quotient."""
    cdef Py_ssize_t i
    cdef double head = rate * point[0] + du[0], dual_head = rate * point[0] + dsum[0] - du[0], tail = 0, dual_tail = 0
    for i in range(1, size):
        tail += (rate * point[i] + du[i]) ** 2
        dual_tail += (rate * point[i] + dsum[i] - du[i]) ** 2
    return (head * fabs(head) > tail) & (dual_head * fabs(dual_head) > dual_tail)


cdef inline double rate_to_boundary(
    const double *point, const double *du, const double *dsum, Py_ssize_t size
) noexcept nogil:
    """Map the point to the cone's identity; the rate is then minus a direction's lower eigenvalue."""
    cdef Py_ssize_t i
    cdef double head = point[0]
    cdef double root = sqrt(head * head - dot(point + 1, point + 1, size - 1))
    cdef double along = head * du[0] - dot(point + 1, du + 1, size - 1)
    cdef double dual_along = (head * dsum[0] - dot(point + 1, dsum + 1, size - 1) - along) / root
    along /= root
    cdef double bend = (along + du[0]) / (head + root)
    cdef double dual_bend = (dual_along + dsum[0] - du[0]) / (head + root)
    cdef double spread = 0, dual_spread = 0
    for i in range(1, size):
        spread += (du[i] - bend * point[i]) ** 2
        dual_spread += (dsum[i] - du[i] - dual_bend * point[i]) ** 2
    return max(sqrt(spread) - along, sqrt(dual_spread) - dual_along) / root


cdef inline void divide(const double *point, double *x, Py_ssize_t size) noexcept nogil:
    """Replace x by the z with point o z = x."""
    cdef Py_ssize_t i
    cdef double inverse_head = 1 / point[0]
    x[0] = (point[0] * x[0] - dot(point + 1, x + 1, size - 1)) / (point[0] ** 2 - dot(point + 1, point + 1, size - 1))
    for i in range(1, size):
        x[i] = (x[i] - x[0] * point[i]) * inverse_head


cdef inline void correct(const double *point, const double *du, Py_ssize_t size, double mu, double *out) noexcept nogil:
    cdef Py_ssize_t i
    out[0] = 2 * mu + du[0] * (point[0] + du[0])
    for i in range(1, size):
        out[0] += du[i] * (point[i] + du[i])
        out[i] = du[0] * (point[i] + du[i]) + (point[0] + du[0]) * du[i]
    divide(point, out, size)
    for i in range(size):
        out[i] -= point[i]


cdef inline void nudge_products(
    const double *point, const double *du, const double *dsum, Py_ssize_t size, double step, double low, double high,
    double *out,
) noexcept nogil:
    """Nudge the two eigenvalues of a o b, where a and b are the two copies after the step."""
    cdef Py_ssize_t i
    cdef double a0 = point[0] + step * du[0], b0 = point[0] + step * (dsum[0] - du[0])
    cdef double head = a0 * b0, radius = 0, a, b
    for i in range(1, size):
        a = point[i] + step * du[i]
        b = point[i] + step * (dsum[i] - du[i])
        head += a * b
        out[i] = a0 * b + b0 * a
        radius += out[i] * out[i]
    radius = sqrt(radius)
    cdef double upper = nudge(head + radius, low, high), lower = nudge(head - radius, low, high)
    cdef double along = (upper - lower) / (2 * radius) if radius > 0 else 0
    out[0] = (upper + lower) / 2
    for i in range(1, size):
        out[i] *= along
    divide(point, out, size)
