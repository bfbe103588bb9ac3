# Part of _quadratic.pyx: the scaling W = T^-1 S of one cone (Nesterov and Todd, 1997).
#
# The symmetric S has the eigenvalues `large` along (1, d), `small` along (1, -d), and `tangent` elsewhere.
# T multiplies a rotated cone's legs by `boost` and 1 / `boost`, and turns them. With a boost of 0, T is the identity.
# `Factors.entries` holds d.

cdef struct Spectrum:
    double large
    double small
    double tangent
    double boost


cdef inline Spectrum *spectrum_of(Factors W, Span cone) noexcept nogil:
    return <Spectrum *>(W.extra + cone.extra)


cdef inline double determinant(const double *x, Py_ssize_t size, bint rotated) noexcept nogil:
    return (2 * x[0] * x[1] if rotated else (x[0] - x[1]) * (x[0] + x[1])) - dot(x + 2, x + 2, size - 2)


cdef inline bint scale_pair(
    const double *u, const double *v, Py_ssize_t size, bint rotated, double *d, Spectrum *spectrum, double *point
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double u_size = sqrt(determinant(u, size, rotated)), v_size = sqrt(determinant(v, size, rotated))
    if not (u_size > 0 and v_size > 0 and u[0] > 0 and v[0] > 0):
        return False
    # a and b are u and v with determinant 1, in Lorentz coordinates.
    cdef double to_a = 1 / u_size, to_b = 1 / v_size, boost = 0
    cdef double a0 = u[0] * to_a, a1 = u[1] * to_a
    cdef double b0 = v[0] * to_b, b1 = v[1] * to_b
    cdef double gamma = sqrt((1 + max(dot(u, v, size) * to_a * to_b, 1.0)) / 2)
    if rotated:  # The boost gives the scaling point equal legs, so that rotating it loses no digits.
        boost = sqrt((a1 + b0) / (a0 + b1))
        a0 *= boost
        a1 /= boost
        b0 /= boost
        b1 *= boost
        rotate(&a0, &a1)
        rotate(&b0, &b1)
    cdef double mean = sqrt(u_size * v_size), share = mean / (a0 + b0 + 2 * gamma)
    cdef double of_a = share * (gamma + b0), of_b = share * (gamma + a0)
    d[1] = a1 - b1
    point[0] = mean * gamma
    point[1] = of_a * a1 + of_b * b1
    for i in range(2, size):
        d[i] = u[i] * to_a - v[i] * to_b
        point[i] = of_a * to_a * u[i] + of_b * to_b * v[i]
    cdef double radius = sqrt(dot(d + 1, d + 1, size - 1))
    cdef double normalise = 1 / radius if radius > 0 else 0
    for i in range(1, size):
        d[i] *= normalise
    cdef double stretch = max((a0 + b0 + radius) / (2 * gamma), 1.0) if radius > 0 else 1
    cdef double tangent = mean * to_b
    spectrum[0] = Spectrum(tangent * stretch, tangent / stretch, tangent, boost)
    return stretch < INFINITY


cdef inline void apply_to_cone(
    const double *d, const Spectrum *w, Py_ssize_t size, const double *x, double *out, bint inverse, bint transpose
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double large = 1 / w.large if inverse else w.large
    cdef double small = 1 / w.small if inverse else w.small
    cdef double tangent = 1 / w.tangent if inverse else w.tangent
    cdef double boost = w.boost, x0 = x[0], x1 = x[1]
    if boost and inverse != transpose:
        x0 = x0 * boost if inverse else x0 / boost
        x1 = x1 / boost if inverse else x1 * boost
        rotate(&x0, &x1)
    cdef double along = d[1] * x1 + dot(d + 2, x + 2, size - 2)
    cdef double plus = 0.5 * large * (x0 + along), minus = 0.5 * small * (x0 - along)
    along = plus - minus - tangent * along
    x0 = plus + minus
    x1 = tangent * x1 + along * d[1]
    for i in range(2, size):
        out[i] = tangent * x[i] + along * d[i]
    if boost and inverse == transpose:
        rotate(&x0, &x1)
        x0 = x0 * boost if inverse else x0 / boost
        x1 = x1 / boost if inverse else x1 * boost
    out[0] = x0
    out[1] = x1


cdef inline void apply_to_group(
    Group *g, Factors W, const double *x, double *out, bint inverse, bint transpose
) noexcept nogil:
    cdef Span cone
    for cone in g.spans[:g.count]:
        apply_to_cone(
            W.entries + cone.start, spectrum_of(W, cone), cone.size,
            x + cone.start, out + cone.start, inverse, transpose
        )


cdef inline Spectrum softened(Spectrum w, double softening) noexcept nogil:
    w.large /= sqrt(1 + softening * w.large * w.large)
    w.small /= sqrt(1 + softening * w.small * w.small)
    w.tangent /= sqrt(1 + softening * w.tangent * w.tangent)
    return w


cdef inline void write_dense(const double *d, const Spectrum *w, Py_ssize_t size, double *block) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(size):  # Row i of W is W' times unit vector i.
        for j in range(size):
            block[j] = i == j
        apply_to_cone(d, w, size, block, block, False, True)
        block += size


cdef inline void write_split(
    const double *d, Spectrum w, Py_ssize_t size, double *diagonal, double *added, double *removed
) noexcept nogil:
    """A diagonal plus rank two (Kobayashi, Kim and Kojima, section 4)."""
    cdef Py_ssize_t i
    added[0] = sqrt(max(1 / (w.small * w.small) - 1 / (w.tangent * w.tangent), 0.0) / 2)
    removed[0] = sqrt(max(1 / (w.tangent * w.tangent) - 1 / (w.large * w.large), 0.0) / 2)
    diagonal[0] = w.tangent
    for i in range(1, size):
        diagonal[i] = w.tangent
        added[i] = -added[0] * d[i]
        removed[i] = removed[0] * d[i]
    if w.boost:
        diagonal[0] /= w.boost
        diagonal[1] *= w.boost
        to_legs(added, w.boost)
        to_legs(removed, w.boost)


cdef inline void to_legs(double *x, double boost) noexcept nogil:
    rotate(&x[0], &x[1])
    x[0] *= boost
    x[1] /= boost
