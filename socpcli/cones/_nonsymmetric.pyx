"""What exponential and power cones of three entries share, after Dahl and Andersen (2022).

A family and its dual use one barrier F, on whichever of u and v lies in the primal cone. That side is called x and
the other s. `a` is the first weight of a power cone. A subclass gives the five operations that come first.
"""

from libc.math cimport INFINITY, fabs, sqrt

from socpcli.cones._barrier cimport Frame, hessian, primal_dual_scaling, shadow, third_derivative
from socpcli.cones._kernels cimport Factors, Group, Kernels, Span, Violated
from socpcli.cones._triples cimport (
    Square,
    Triple,
    absorb,
    at,
    composed,
    identity,
    inner,
    inverse_transposed,
    plus,
    product,
    put,
    times,
    transposed,
    transposed_product,
    widened,
)


cdef struct Scaled:  # One cone's `Factors.extra`. Its `Factors.entries` hold x.
    Square W
    Square V  # The inverse transpose of W.
    Triple s


cdef inline Scaled *scaled(Factors W, Span cone) noexcept nogil:
    return <Scaled *>(W.extra + cone.extra)


cdef inline const double *weights(Group *g, Span cone) noexcept nogil:
    return g.weights + cone.start if g.weights else NULL


cdef inline double weight(Group *g, Span cone) noexcept nogil:
    return g.weights[cone.start] if g.weights else 0


cdef class Nonsymmetric(Kernels):
    def __init__(self, bint is_dual):
        self.is_dual = is_dual
        self.has_interior = True
        self.barrier_degree = 3
        self.extra_size = sizeof(Scaled) // sizeof(double)

    cdef Triple middle(self, double a) noexcept nogil:
        """The centre, which the primal and the dual cone share."""

    cdef bint is_inside(self, Triple x, double a, bint of_dual) noexcept nogil:
        """Strictly inside the primal cone, or the dual one."""

    cdef void set_frame(self, Frame *frame, Triple x, double a, double gap) noexcept nogil:
        """`gap` is f - z where that is known better than x tells it, and otherwise 0."""

    cdef Triple conjugate(self, Triple s, double a) noexcept nogil:
        """The x with -F'(x) = s."""

    cdef double decompose(
        self, const double *z, double sign, int size, const double *weights, double mu, double *x, double *s
    ) noexcept nogil:
        """Write x - s = sign z with s = -mu F'(x), or Moreau's parts for mu = 0; either may be NULL. Returns f - z."""

    cdef Triple partner(self, Triple x, double a, bint of_dual) noexcept nogil:
        """Of a point inside either cone, on the central path at mu = 1."""
        cdef Frame frame
        if of_dual:
            return self.conjugate(x, a)
        self.set_frame(&frame, x, a, 0)
        return shadow(&frame)

    cdef double shortfall(
        self, Triple x, Triple inside, double a, bint of_dual, double least, double precision
    ) noexcept nogil:
        """The least multiple of `inside`, from `least` on, that brings x into the cone. Most cones need one test."""
        if self.is_inside(plus(x, least, inside), a, of_dual):
            return least
        cdef double step = max(fabs(least), 1e-3), most = least + step, middle
        while most < INFINITY and not self.is_inside(plus(x, most, inside), a, of_dual):
            least = most
            step *= 4
            most += step
        for _ in range(100):
            if not most - least > precision * fabs(most):
                break
            middle = (least + most) / 2
            if self.is_inside(plus(x, middle, inside), a, of_dual):
                most = middle
            else:
                least = middle
        return most

    cdef Triple tangent(self, Triple x, Triple inside, double a, bint of_dual, double shortfall) noexcept nogil:
        """The normal where x, moved along `inside`, meets the boundary. Its product with `inside` is 1.

        It is the barrier's gradient just within, so it is a valid cut on every face and edge.
        """
        cdef double within = 1e-13 * sqrt(inner(x, x) / inner(inside, inside))
        cdef Triple normal = self.partner(plus(x, shortfall + within, inside) if within else inside, a, of_dual)
        return times(1 / inner(normal, inside), normal)

    cdef void centre(self, Group *g, double *out) noexcept nogil:
        cdef Span cone
        for cone in g.spans[:g.count]:
            put(out + cone.start, self.middle(weight(g, cone)))

    cdef void violation(self, Group *g, const double *x, double *out) noexcept nogil:
        cdef Span cone
        cdef double *own
        cdef Py_ssize_t i
        for cone in g.spans[:g.count]:
            own = out + cone.start
            if self.is_dual:
                self.decompose(x + cone.start, -1, cone.size, weights(g, cone), 0, own, NULL)
            else:
                self.decompose(x + cone.start, 1, cone.size, weights(g, cone), 0, NULL, own)
            for i in range(cone.size):
                own[i] = -own[i]

    cdef void central_pair(self, Group *g, const double *z, double mu, double *u, double *v) noexcept nogil:
        cdef double *x = v if self.is_dual else u
        cdef double *s = u if self.is_dual else v
        cdef Span cone
        cdef Py_ssize_t i
        for cone in g.spans[:g.count]:
            i = cone.start
            self.decompose(z + i, 1 - 2 * self.is_dual, cone.size, weights(g, cone), mu, x + i, s + i)

    cdef double margin(self, Group *g, const double *x) noexcept nogil:
        cdef Span cone
        cdef double most = -INFINITY, a
        cdef Triple own
        for cone in g.spans[:g.count]:
            own = at(x + cone.start)
            a = weight(g, cone)
            most = self.shortfall(own, self.middle(a), a, self.is_dual, max(most, -sqrt(inner(own, own))), 1e-15)
        return -most

    cdef void inverse(self, Group *g, const double *x, double *out) noexcept nogil:
        cdef Span cone
        for cone in g.spans[:g.count]:
            put(out + cone.start, self.partner(at(x + cone.start), weight(g, cone), self.is_dual))

    cdef void most_violated(self, Group *g, const double *x, Violated *worst) noexcept nogil:
        cdef Span cone
        cdef double depth, a
        for cone in g.spans[:g.count]:
            a = weight(g, cone)
            depth = self.shortfall(at(x + cone.start), self.middle(a), a, self.is_dual, worst.depth, 1e-6)
            if depth > worst.depth:
                worst[0] = Violated(cone.start, cone.size, depth, g.kernels)

    cdef void deepest_cut(self, const double *x, int size, const double *weights, double *cut) noexcept nogil:
        """Of the cuts whose product with the centre is 1."""
        cdef double a = weights[0] if weights else 0
        cdef Triple own = at(x), centre = self.middle(a)
        cdef double depth = self.shortfall(own, centre, a, self.is_dual, -sqrt(inner(own, own)), 1e-15)
        put(cut, self.tangent(own, centre, a, self.is_dual, depth))

    cdef bint scale(self, Group *g, const double *u, const double *v, Factors W, double *point) noexcept nogil:
        cdef Span cone
        cdef Frame frame
        cdef Scaled *own
        cdef Triple x
        cdef double a, root
        for cone in g.spans[:g.count]:
            own = scaled(W, cone)
            a = weight(g, cone)
            x = at((v if self.is_dual else u) + cone.start)
            own.s = at((u if self.is_dual else v) + cone.start)
            put(W.entries + cone.start, x)
            self.set_frame(&frame, x, a, 0)
            root = primal_dual_scaling(
                &frame, own.s, self.conjugate(own.s, a), side_of(own, self.is_dual), side_of(own, not self.is_dual)
            )
            if not (frame.near_bend > 0 and root > 0 and inner(own.W.z, own.V.z) < INFINITY):
                return False
            put(point + cone.start, Triple(root, 0, 0))
        return True

    cdef void projection_scaling(self, Group *g, const double *z, double mu, double bound, Factors W) noexcept nogil:
        """With H = mu F'' at the smoothed projection, W W' is (H + bound^2)^-1 + bound^2 on x's side."""
        cdef Span cone
        cdef Frame frame
        cdef Square L
        cdef double x[3]
        cdef double gap, root = sqrt(mu)
        for cone in g.spans[:g.count]:
            gap = self.decompose(z + cone.start, 1 - 2 * self.is_dual, 3, weights(g, cone), mu, x, NULL)
            self.set_frame(&frame, at(x), weight(g, cone), gap)
            L = identity(bound)
            absorb(&L, times(root, frame.forms.x))
            absorb(&L, times(root, product(&frame.forms, frame.far)))
            absorb(&L, times(root * sqrt(frame.near_bend + frame.far_bend), frame.forms.z))
            absorb(&L, Triple(root * sqrt(frame.w1) / x[0], 0, 0))
            absorb(&L, Triple(0, root * sqrt(frame.w2) / x[1], 0))
            L = widened(bound, inverse_transposed(L))
            side_of(scaled(W, cone), self.is_dual)[0] = L
            side_of(scaled(W, cone), not self.is_dual)[0] = inverse_transposed(L)

    cdef void apply(
        self, Group *g, Factors W, const double *x, double *out, bint inverse, bint transpose
    ) noexcept nogil:
        cdef Span cone
        if inverse == transpose:
            for cone in g.spans[:g.count]:
                put(out + cone.start, product(side_of(scaled(W, cone), inverse), at(x + cone.start)))
        else:
            for cone in g.spans[:g.count]:
                put(out + cone.start, transposed_product(side_of(scaled(W, cone), inverse), at(x + cone.start)))

    cdef void write_blocks(
        self, Group *g, Factors W, double softening, double *blocks, double *added, double *removed, Factors remainder
    ) noexcept nogil:
        """The remainder R has R'R = I + softening W'W."""
        cdef Span cone
        cdef Square G, rows, L
        cdef double root = sqrt(softening)
        for cone in g.spans[:g.count]:
            G = scaled(W, cone).W
            if softening:
                rows = transposed(G)
                L = widened(1, Square(times(root, rows.x), times(root, rows.y), times(root, rows.z)))
                scaled(remainder, cone).W = transposed(L)
                scaled(remainder, cone).V = transposed(inverse_transposed(L))
                G = composed(&G, inverse_transposed(L))
            (<Square *>(blocks + cone.values))[0] = transposed(G)

    cdef double step_rate(
        self, Group *g, Factors W, const double *point, const double *du, const double *dsum
    ) noexcept nogil:
        cdef Span cone
        cdef Scaled *own
        cdef Triple dx, ds
        cdef double rate = 0
        for cone in g.spans[:g.count]:
            own = scaled(W, cone)
            unscale(own, at(du + cone.start), at(dsum + cone.start), self.is_dual, &dx, &ds)
            rate = self.shortfall(dx, at(W.entries + cone.start), weight(g, cone), False, rate, 1e-5)
            rate = self.shortfall(ds, own.s, weight(g, cone), True, rate, 1e-5)
        return rate

    cdef void corrector(
        self, Group *g, Factors W, const double *point, const double *du, double mu, double *out
    ) noexcept nogil:
        """ds + H dx = -s - mu F' + F'''[dx, F''^-1 ds] / 2, where the right side has the predictor's dx and ds."""
        cdef Span cone
        cdef Frame frame
        cdef Square inverse
        cdef Triple dx, ds, wanted, dsum
        for cone in g.spans[:g.count]:
            dsum = times(-1, at(point + cone.start))
            unscale(scaled(W, cone), at(du + cone.start), dsum, self.is_dual, &dx, &ds)
            self.set_frame(&frame, at(W.entries + cone.start), weight(g, cone), 0)
            inverse = inverse_transposed(hessian(&frame))
            ds = product(&inverse, transposed_product(&frame.axes, ds))
            wanted = product(&frame.forms, third_derivative(&frame, transposed_product(&frame.forms, dx), ds))
            wanted = plus(times(mu, shadow(&frame)), 0.5, wanted)
            put(out + cone.start, plus(dsum, 1, transposed_product(side_of(scaled(W, cone), self.is_dual), wanted)))

    cdef void recentre(
        self, Group *g, Factors W, const double *point, const double *du, const double *dsum, double step, double low,
        double high, double *out,
    ) noexcept nogil:
        """Each side that the step would leave with too little of its depth is pushed back along the normal there.

        For a linear entry that is Gondzio's change, if the other side keeps its size.
        """
        cdef Span cone
        cdef Scaled *own
        cdef Triple change, trial, normal
        cdef Triple sides[2]
        cdef Triple moves[2]
        cdef double a, mu, kept, short
        cdef int k
        for cone in g.spans[:g.count]:
            own = scaled(W, cone)
            a = weight(g, cone)
            sides[0] = at(W.entries + cone.start)
            sides[1] = own.s
            unscale(own, at(du + cone.start), at(dsum + cone.start), self.is_dual, &moves[0], &moves[1])
            mu = point[cone.start] * point[cone.start] / 3
            kept = min(low / mu, 0.5)
            change = Triple(0, 0, 0)
            for k in range(2):
                trial = plus(sides[k], step, moves[k])
                short = self.shortfall(trial, sides[k], a, k, -kept, 0.2)  # A rough push does as well.
                if short > -kept:
                    normal = self.tangent(trial, sides[k], a, k, short)
                    normal = transposed_product(side_of(own, self.is_dual != k), normal)
                    change = plus(change, mu * (short + kept), normal)
            put(out + cone.start, change)


cdef inline Square *side_of(Scaled *own, bint of_v) noexcept nogil:
    """What takes scaled coordinates to those of u, or of v."""
    return &own.V if of_v else &own.W


cdef inline void unscale(Scaled *own, Triple du, Triple dsum, bint is_dual, Triple *dx, Triple *ds) noexcept nogil:
    (ds if is_dual else dx)[0] = product(&own.W, du)
    (dx if is_dual else ds)[0] = product(&own.V, plus(dsum, -1, du))
