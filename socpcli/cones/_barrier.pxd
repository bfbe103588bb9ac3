# The barrier of a cone f(x1, x2) >= z, where f is concave and homogeneous, and z is x3 or its size:
#
#     F = -log(f - z) [- log(f + z)] - w1 log x1 - w2 log x2.
#
# Near the boundary F'' has eigenvalues of every size, and cannot be formed. So we work in local coordinates, the
# relative changes of f - z, of x2 and of x1 / x2. In those x is (1, 1, 0), and F'' is tame but for its last entry.

from libc.math cimport sqrt

from socpcli.cones._triples cimport (
    Square,
    Triple,
    add_outer,
    composed,
    cross,
    identity,
    inner,
    inverse_transposed,
    plus,
    product,
    times,
    transposed_product,
)


cdef struct Frame:
    Square forms  # A direction's local coordinates are its products with these,
    Square axes  # and these are the local axes.
    Triple far  # The relative change of f + z, from the local coordinates; 0 without that term.
    double near_bend  # f'' is -(bend times f - z) in the last coordinate, and 0 in the others.
    double far_bend  # The same over f + z.
    double tilt  # The power of x1 / x2 in that second derivative.
    double w1
    double w2


cdef inline void set_coordinates(Frame *frame, Triple x, double f, double of_x1, double gap) noexcept nogil:
    """`of_x1` is x1 times the slope of f in x1, and `gap` is f - z. In x3's place, x holds the sign of z in x3."""
    cdef Triple slope = Triple(of_x1 / x.x, (f - of_x1) / x.y, -x.z)
    frame.forms = Square(times(1 / gap, slope), Triple(0, 1 / x.y, 0), Triple(1 / x.x, -1 / x.y, 0))
    frame.axes = Square(Triple(0, 0, -x.z * gap), Triple(x.x, x.y, x.z * f), Triple(x.x, 0, x.z * of_x1))


cdef inline Triple local_shadow(const Frame *frame) noexcept nogil:
    """-F'."""
    return plus(Triple(1, frame.w1 + frame.w2, frame.w1), 1, frame.far)


cdef inline Triple shadow(const Frame *frame) noexcept nogil:
    return product(&frame.forms, local_shadow(frame))


cdef inline Square hessian(const Frame *frame) noexcept nogil:
    cdef Square H = identity(1)
    H.y.y = frame.w2
    H.z.z = frame.near_bend + frame.far_bend
    add_outer(&H, frame.w1, Triple(0, 1, 1))
    add_outer(&H, 1, frame.far)
    return H


cdef inline Triple third_derivative(const Frame *frame, Triple u, Triple v) noexcept nogil:
    """F'''[u, v], in local coordinates."""
    cdef double of_x1 = (u.y + u.z) * (v.y + v.z), of_x2 = u.y * v.y
    cdef Triple total = Triple(0, -2 * (frame.w1 * of_x1 + frame.w2 * of_x2), -2 * frame.w1 * of_x1)
    cdef Triple of_f = Triple(0, -u.z * v.z, (frame.tilt - 2) * u.z * v.z - u.y * v.z - v.y * u.z)
    total = plus(total, frame.near_bend + frame.far_bend, of_f)
    total = plus(total, -1, of_logarithm(Triple(1, 0, 0), frame.near_bend, u, v))
    return plus(total, -1, of_logarithm(frame.far, frame.far_bend, u, v))


cdef inline Triple of_logarithm(Triple form, double bend, Triple u, Triple v) noexcept nogil:
    cdef double of_u = inner(form, u), of_v = inner(form, v)
    return plus(Triple(0, 0, bend * (of_u * v.z + of_v * u.z)), 2 * of_u * of_v + bend * u.z * v.z, form)


cdef inline double primal_dual_scaling(
    const Frame *frame, Triple s, Triple shadow_of_s, Square *of_x, Square *of_s
) noexcept nogil:
    """Dahl and Andersen's (2022) H = Z Z', with H x = s and H x~ = s~ for the shadows x~ = -F*'(s) and s~ = -F'(x).

    It is mu F'' but for two secant updates, so Z and its inverse transpose X have a column for each and one more.
    Writes X and Z, and returns the root of x's. In their coordinates both x and s are that times (1, 0, 0).
    """
    cdef Triple x = Triple(1, 1, 0), gradient = local_shadow(frame)
    cdef Square H = hessian(frame), inverse = inverse_transposed(H)
    s = transposed_product(&frame.axes, s)
    cdef double gap = inner(x, s), mu = gap / 3
    cdef Triple dx = plus(x, -mu, transposed_product(&frame.forms, shadow_of_s)), ds = plus(s, -mu, gradient)
    dx = plus(dx, -inner(dx, s) / gap, x)
    if not inner(dx, ds) > 1e-5 * gap:  # So near the central path the second secant is mostly rounding.
        dx = plus(Triple(0, 0, 1), -s.z / gap, x)
        ds = times(mu, plus(product(&H, dx), -inner(gradient, dx) / 3, gradient))
    cdef Triple normal = cross(x, dx), axis = cross(s, ds)
    normal = times(sqrt(mu / inner(normal, product(&inverse, normal))), normal)
    cdef double first = 1 / sqrt(gap), second = 1 / sqrt(inner(dx, ds))
    of_x[0] = composed(&frame.axes, Square(times(first, x), times(second, dx), times(1 / inner(axis, normal), axis)))
    of_s[0] = composed(&frame.forms, Square(times(first, s), times(second, ds), normal))
    return gap * first
