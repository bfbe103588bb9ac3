"""Scalings W of a product of cones.

A linear entry has a factor. A quadratic cone has W = T^-1 S, where T takes it to Lorentz coordinates
(for a rotated cone, after its legs are multiplied by boost and 1 / boost) and the symmetric S has the
eigenvalues `large` along (1, d), `small` along (1, -d), and `tangent` elsewhere.
`entries` holds the factors and each d; `spectra` has a row for each segment.
"""

from libc.math cimport INFINITY, sqrt

from socpcli.cones.kinds cimport FREE, KIND, LORENTZ, ROTATED, START, STOP, Segments, dot, rotate

cdef enum:
    LARGE = 0
    SMALL = 1
    TANGENT = 2
    BOOST = 3


cdef inline double determinant(const double *x, double rest, bint rotated) noexcept nogil:
    return (2 * x[0] * x[1] if rotated else (x[0] - x[1]) * (x[0] + x[1])) - rest


def nesterov_todd(
    Segments segments,
    const double[::1] u,
    const double[::1] v,
    double[::1] entries,
    double[:, ::1] spectra,
    double[::1] scaled,
):
    """Find W with scaled = W^-1 u = W'v. False if u or v is not inside the cones."""
    cdef Py_ssize_t s, i, start, stop
    cdef bint inside = True
    with nogil:
        for s in range(segments.shape[0]):
            start, stop = segments[s, START], segments[s, STOP]
            if segments[s, KIND] == FREE:
                for i in range(start, stop):
                    entries[i], scaled[i] = 1, 0
            elif segments[s, KIND] < LORENTZ:
                for i in range(start, stop):
                    entries[i] = sqrt(u[i] / v[i])
                    scaled[i] = entries[i] * v[i]
                    inside &= 0 < scaled[i] < INFINITY
            else:
                inside &= scale_cone(
                    &u[start], &v[start], stop - start, segments[s, KIND] == ROTATED,
                    &entries[start], &spectra[s, 0], &scaled[start],
                )
    return inside


cdef inline bint scale_cone(
    const double *u, const double *v, Py_ssize_t size, bint rotated, double *d, double *spectrum, double *scaled
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double u_size = sqrt(determinant(u, dot(u + 2, u + 2, size - 2), rotated))
    cdef double v_size = sqrt(determinant(v, dot(v + 2, v + 2, size - 2), rotated))
    if not (u_size > 0 and v_size > 0 and u[0] > 0 and v[0] > 0):
        return False
    # a and b are u and v with determinant 1, in Lorentz coordinates.
    cdef double to_a = 1 / u_size, to_b = 1 / v_size, boost = 1
    cdef double a0 = u[0] * to_a, a1 = u[1] * to_a, b0 = v[0] * to_b, b1 = v[1] * to_b
    cdef double gamma = sqrt((1 + max(dot(u, v, size) * to_a * to_b, 1.0)) / 2)
    if rotated:  # The boost gives the scaling point equal legs, so that rotating it loses no digits.
        boost = sqrt((a1 + b0) / (a0 + b1))
        a0, a1, b0, b1 = a0 * boost, a1 / boost, b0 / boost, b1 * boost
        rotate(&a0, &a1)
        rotate(&b0, &b1)
    cdef double mean = sqrt(u_size * v_size), share = mean / (a0 + b0 + 2 * gamma)
    cdef double of_a = share * (gamma + b0), of_b = share * (gamma + a0)
    d[1], scaled[0], scaled[1] = a1 - b1, mean * gamma, of_a * a1 + of_b * b1
    for i in range(2, size):
        d[i] = u[i] * to_a - v[i] * to_b
        scaled[i] = of_a * to_a * u[i] + of_b * to_b * v[i]
    cdef double radius = sqrt(dot(d + 1, d + 1, size - 1))
    cdef double normalise = 1 / radius if radius > 0 else 0
    for i in range(1, size):
        d[i] *= normalise
    cdef double stretch = max((a0 + b0 + radius) / (2 * gamma), 1.0) if radius > 0 else 1
    cdef double tangent = mean * to_b
    spectrum[LARGE], spectrum[SMALL] = tangent * stretch, tangent / stretch
    spectrum[TANGENT], spectrum[BOOST] = tangent, boost
    return stretch < INFINITY


cdef inline void apply_cone(
    const double *d, const double *spectrum, Py_ssize_t size, bint rotated,
    const double *x, double *out, bint inverse, bint transpose,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double large = spectrum[LARGE], small = spectrum[SMALL], tangent = spectrum[TANGENT]
    cdef double boost = spectrum[BOOST], x0 = x[0], x1 = x[1]
    if inverse:
        large, small, tangent, boost = 1 / large, 1 / small, 1 / tangent, 1 / boost
    if rotated and inverse != transpose:
        x0, x1 = x0 / boost, x1 * boost
        rotate(&x0, &x1)
    cdef double along = d[1] * x1 + dot(d + 2, x + 2, size - 2)
    cdef double plus = 0.5 * large * (x0 + along), minus = 0.5 * small * (x0 - along)
    along = plus - minus - tangent * along
    x0, x1 = plus + minus, tangent * x1 + along * d[1]
    for i in range(2, size):
        out[i] = tangent * x[i] + along * d[i]
    if rotated and inverse == transpose:
        rotate(&x0, &x1)
        x0, x1 = x0 / boost, x1 * boost
    out[0], out[1] = x0, x1


def apply(
    Segments segments,
    const double[::1] entries,
    const double[:, ::1] spectra,
    const double[::1] x,
    double[::1] out,
    bint inverse,
    bint transpose,
):
    """out = W x, with W inverted or transposed as asked. out may be x."""
    cdef Py_ssize_t s, i, start, stop
    with nogil:
        for s in range(segments.shape[0]):
            start, stop = segments[s, START], segments[s, STOP]
            if segments[s, KIND] >= LORENTZ:
                apply_cone(
                    &entries[start], &spectra[s, 0], stop - start, segments[s, KIND] == ROTATED,
                    &x[start], &out[start], inverse, transpose,
                )
            elif inverse:
                for i in range(start, stop):
                    out[i] = x[i] / entries[i]
            else:
                for i in range(start, stop):
                    out[i] = x[i] * entries[i]


def blocks(
    Segments segments, const double[::1] entries, const double[:, ::1] spectra, int largest, double[::1] out
):
    """Write out each block of W by rows; for a cone past `largest`, only the diagonal part."""
    cdef Py_ssize_t s, i, j, start, size
    cdef double *block = &out[0]
    with nogil:
        for s in range(segments.shape[0]):
            start = segments[s, START]
            size = segments[s, STOP] - start
            if segments[s, KIND] < LORENTZ:
                for i in range(size):
                    block[i] = entries[start + i]
                block += size
            elif size > largest:
                for i in range(size):
                    block[i] = spectra[s, TANGENT]
                block[0] /= spectra[s, BOOST]
                block[1] *= spectra[s, BOOST]
                block += size
            else:
                for i in range(size):  # Row i of W is W' times unit vector i.
                    for j in range(size):
                        block[j] = i == j
                    apply_cone(
                        &entries[start], &spectra[s, 0], size, segments[s, KIND] == ROTATED,
                        block, block, False, True,
                    )
                    block += size


def low_rank(
    Segments segments,
    const double[::1] entries,
    const double[:, ::1] spectra,
    double[::1] added,
    double[::1] removed,
):
    """For each quadratic cone in turn, a and r with (W W')^-1 = a diagonal + a a' - r r'."""
    cdef Py_ssize_t s, i, start, size
    cdef double *a = &added[0]
    cdef double *r = &removed[0]
    cdef double large, small, tangent, boost, of_a, of_r
    with nogil:
        for s in range(segments.shape[0]):
            start = segments[s, START]
            size = segments[s, STOP] - start
            large, small = spectra[s, LARGE], spectra[s, SMALL]
            tangent, boost = spectra[s, TANGENT], spectra[s, BOOST]
            of_a = sqrt(max(1 / (small * small) - 1 / (tangent * tangent), 0.0) / 2)
            of_r = sqrt(max(1 / (tangent * tangent) - 1 / (large * large), 0.0) / 2)
            a[0], r[0] = of_a, of_r
            for i in range(1, size):
                a[i], r[i] = -of_a * entries[start + i], of_r * entries[start + i]
            if segments[s, KIND] == ROTATED:
                rotate(&a[0], &a[1])
                rotate(&r[0], &r[1])
                a[0], a[1], r[0], r[1] = a[0] * boost, a[1] / boost, r[0] * boost, r[1] / boost
            a += size
            r += size
