"""The kernels of semidefinite cones. Each holds a packed matrix.

A scaling is a congruence. It keeps F and K = F'^-1, with W x = F'X F and W^-1 x = K X K'. That of Nesterov and Todd
makes the scaled point diagonal (Todd, Toh and Tutuncu, 1998). The product x o y is (X Y + Y X) / 2.
"""

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, M_PI, M_SQRT1_2, M_SQRT2, NAN, fabs, fmod, isfinite, rint, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dsymv, dsyrk, dtrmm, dtrsm
from scipy.linalg.cython_lapack cimport dpotrf, dpotri, dpotrs, dsyevd

from socpcli.base.arrays cimport dot
from socpcli.cones._dense cimport (
    add_column,
    congruence,
    diagonal_place,
    mirror,
    pack,
    packed_size,
    side_of,
    unpack,
    upper_product,
)
from socpcli.cones._kernels cimport Factors, Group, Kernels, Span, Violated, copy, fill, nudge, shrunk
from socpcli.cones._smoothing cimport positive_part, smoothed_root

include "_eigenvalues.pxi"


cdef class Semidefinite(Kernels):
    def __init__(self):
        self.has_interior = True
        self.holds_matrices = True

    cdef Py_ssize_t room_for(self, int size) noexcept nogil:
        cdef Py_ssize_t n = side_of(size)
        return n * n + 3 * n + eigen_room(n)

    cdef void centre(self, Group *g, double *out) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t j
        fill(g, out, 0)
        for cone in g.spans[:g.count]:
            for j in range(side_of(cone.size)):
                out[cone.start + diagonal_place(j)] = 1

    cdef void violation(self, Group *g, const double *x, double *out) noexcept nogil:
        cdef Span cone
        for cone in g.spans[:g.count]:
            negative_part(x + cone.start, side_of(cone.size), self.room, out + cone.start)

    cdef double margin(self, Group *g, const double *x) noexcept nogil:
        cdef Span cone
        cdef double least = INFINITY
        cdef Py_ssize_t n, j
        for cone in g.spans[:g.count]:
            n = side_of(cone.size)
            for j in range(n):
                least = min(least, x[cone.start + diagonal_place(j)])
            if n := unpack_coupled(x + cone.start, n, <int *>(self.room + n * n), self.room):
                least = min(least, least_eigenvalue(self.room, n, self.room + n * n))
        return least

    cdef void inverse(self, Group *g, const double *x, double *out) noexcept nogil:
        cdef Span cone
        cdef int n, info
        for cone in g.spans[:g.count]:
            n = side_of(cone.size)
            unpack(x + cone.start, n, self.room)
            cholesky(self.room, n)
            dpotri("U", &n, self.room, &n, &info)
            pack(self.room, n, out + cone.start)

    cdef Spectrum spectrum(self, const double *x, int size) noexcept nogil:
        cdef Py_ssize_t n = side_of(size)
        cdef Spectrum found = Spectrum(n, self.room, self.room + n, self.room + 2 * n, self.room + n * (n + 2))
        unpack(x, n, found.vectors)
        decompose(found.vectors, n, found.values, found.room)
        return found

    cdef void central_pair(self, Group *g, const double *z, double mu, double *u, double *v) noexcept nogil:
        cdef Span cone
        cdef Spectrum e
        cdef int k, sign
        for cone in g.spans[:g.count]:
            e = self.spectrum(z + cone.start, cone.size)
            for sign in range(-1, 2, 2):
                for k in range(e.n):
                    e.others[k] = positive_part(sign * e.values[k], mu)
                compose(e.vectors, e.others, e.n, e.n, e.room, (u if sign > 0 else v) + cone.start)

    cdef void relax(self, Group *g, const double *x, const double *margin, double *out) noexcept nogil:
        """No formula gives the nearest. The diagonal rises, and an entry that is too large for it shrinks."""
        cdef Span cone
        cdef Py_ssize_t i, j, at
        cdef double *diagonal = self.room
        copy(g, x, out)
        for cone in g.spans[:g.count]:
            for j in range(side_of(cone.size)):
                at = cone.start + packed_size(j)
                diagonal[j] = out[at + j] = x[at + j] + margin[at + j]
                for i in range(j):
                    if x[at + i] * x[at + i] > 2 * diagonal[i] * diagonal[j]:
                        out[at + i] = shrunk(x[at + i], margin[at + i])

    cdef void widen_to_extent(self, Group *g, double *sizes) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t i, j
        cdef double *roots = self.room
        cdef double *column
        for cone in g.spans[:g.count]:
            for j in range(side_of(cone.size)):
                column = sizes + cone.start + packed_size(j)
                roots[j] = sqrt(column[j])
                for i in range(j):
                    column[i] = max(column[i], M_SQRT2 * roots[i] * roots[j])

    cdef void nearest_scaling(self, Group *g, double *logs, const double *weights) noexcept nogil:
        """D X D keeps the cone, so entry (i, j) takes a_i + a_j. The normal equations give a."""
        cdef Span cone
        cdef Py_ssize_t i, j, at
        cdef int n, one = 1, info
        cdef double *a = self.room
        cdef double *normal
        for cone in g.spans[:g.count]:
            n = side_of(cone.size)
            normal = a + n
            for j in range(n):
                at = cone.start + packed_size(j)
                a[j] = 2 * weights[at + j] * logs[at + j]
                normal[j * n + j] = 4 * weights[at + j]
                for i in range(j):
                    normal[j * n + i] = weights[at + i]
                    normal[i * n + i] += weights[at + i]
                    normal[j * n + j] += weights[at + i]
                    a[i] += weights[at + i] * logs[at + i]
                    a[j] += weights[at + i] * logs[at + i]
            cholesky(normal, n)
            dpotrs("U", &n, &one, normal, &n, a, &n, &info)
            write_sums(a, n, logs + cone.start)

    cdef void round_scaling(self, Group *g, double *logs) noexcept nogil:
        """The a_i are all whole, or all halves."""
        cdef Span cone
        cdef Py_ssize_t n, j
        cdef double mean
        for cone in g.spans[:g.count]:
            n = side_of(cone.size)
            mean = 0
            for j in range(n):
                mean += logs[cone.start + diagonal_place(j)] / n
            for j in range(n):
                self.room[j] = rint(mean) / 2 + rint((logs[cone.start + diagonal_place(j)] - rint(mean)) / 2)
            write_sums(self.room, n, logs + cone.start)

    cdef void most_violated(self, Group *g, const double *x, Violated *worst) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t n
        cdef double depth
        for cone in g.spans[:g.count]:
            n = side_of(cone.size)
            unpack(x + cone.start, n, self.room)
            depth = -exactly_lowered(self.room, n, -worst.depth, self.room + n * n)
            if depth > worst.depth:
                worst[0] = Violated(cone.start, cone.size, depth, g.kernels)

    cdef void deepest_cut(self, const double *x, int size, const double *weights, double *cut) noexcept nogil:
        """v v' for the eigenvector v of the least eigenvalue."""
        cdef Spectrum e = self.spectrum(x, size)
        e.values[0] = 1
        compose(e.vectors, e.values, e.n, 1, e.room, cut)

    cdef bint scale(self, Group *g, const double *u, const double *v, Factors W, double *point) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t at
        fill(g, point, 0)
        fill(g, W.entries, 1)
        for cone in g.spans[:g.count]:
            at = cone.start
            if not scale_pair(u + at, v + at, side_of(cone.size), self.room, W.squares + cone.extra, point + at):
                return False
        return True

    cdef void projection_scaling(self, Group *g, const double *z, double mu, double bound, Factors W) noexcept nogil:
        cdef Span cone
        cdef Spectrum e
        cdef Py_ssize_t i, k, n
        cdef double *F
        cdef double smoothing
        fill(g, W.entries, 1)
        for cone in g.spans[:g.count]:
            e = self.spectrum(z + cone.start, cone.size)
            n = e.n
            F = W.squares + cone.extra
            # More smoothing keeps the bound. Clipping would lose the ratios of the eigenvalues, which W also holds.
            smoothing = max(mu, (bound * max(-e.values[0], e.values[n - 1])) ** 2)
            for k in range(n):
                e.others[k] = sqrt(smoothed_root(e.values[k], smoothing))
                for i in range(n):
                    F[i * n + k] = e.vectors[k * n + i] * e.others[k]
                    F[(n + i) * n + k] = e.vectors[k * n + i] / e.others[k]

    cdef void apply(
        self, Group *g, Factors W, const double *x, double *out, bint inverse, bint transpose
    ) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t n
        for cone in g.spans[:g.count]:
            n = side_of(cone.size)
            congruence(
                W.squares + cone.extra + inverse * n * n, x + cone.start, n, inverse == transpose, self.room,
                out + cone.start,
            )

    cdef double step_rate(
        self, Group *g, Factors W, const double *point, const double *du, const double *dsum
    ) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t n, i, j, at
        cdef double *roots = self.room
        cdef double *X
        cdef double least = 0
        cdef int side
        for cone in g.spans[:g.count]:
            n = side_of(cone.size)
            X = roots + n
            for side in range(2):
                for j in range(n):
                    at = cone.start + packed_size(j)
                    roots[j] = 1 / sqrt(M_SQRT2 * point[at + j])
                    for i in range(j + 1):
                        X[j * n + i] = (dsum[at + i] - du[at + i] if side else du[at + i]) * roots[i] * roots[j]
                    X[j * n + j] *= M_SQRT2
                least = lowered(X, n, least, X + n * n)
        return -least

    cdef void corrector(
        self, Group *g, Factors W, const double *point, const double *du, double mu, double *out
    ) noexcept nogil:
        cdef Span cone
        cdef Py_ssize_t j, at
        cdef int n
        cdef double one = 1, zero = 0
        cdef double *square
        for cone in g.spans[:g.count]:
            n = side_of(cone.size)
            square = self.room + <Py_ssize_t>n * n
            unpack(du + cone.start, n, self.room)
            mirror(self.room, n)
            dsyrk("U", "T", &n, &n, &one, self.room, &n, &zero, square, &n)
            for j in range(n):
                square[j * n + j] += mu - point[cone.start + diagonal_place(j)] ** 2
            pack(square, n, out + cone.start)
            divide(out + cone.start, point + cone.start, n, self.room)
            for at in range(cone.start, cone.start + cone.size):
                out[at] += du[at]

    cdef void recentre(
        self, Group *g, Factors W, const double *point, const double *du, const double *dsum, double step, double low,
        double high, double *out,
    ) noexcept nogil:
        cdef Span cone
        cdef Spectrum e
        cdef Py_ssize_t k
        for cone in g.spans[:g.count]:
            k = cone.start
            stepped_product(point + k, du + k, dsum + k, side_of(cone.size), step, self.room, out + k)
            e = self.spectrum(out + cone.start, cone.size)
            for k in range(e.n):
                e.values[k] = nudge(e.values[k], low, high)
            compose(e.vectors, e.values, e.n, e.n, e.room, out + cone.start)
            divide(out + cone.start, point + cone.start, e.n, self.room)


cdef bint scale_pair(const double *u, const double *v, int n, double *room, double *F, double *point) noexcept nogil:
    """With U = R'R and R V R' = Q diag(point)^2 Q', F = diag(point)^(-1/2) Q'R."""
    cdef Py_ssize_t size = <Py_ssize_t>n * n, i, k
    cdef double *K = F + size
    cdef double *values = room
    cdef double *R = room + n
    cdef double *Q = K
    cdef double one = 1
    unpack(u, n, R)
    if not cholesky(R, n):
        return False
    unpack(v, n, Q)
    mirror(Q, n)
    dtrmm("L", "U", "N", "N", &n, &n, &one, R, &n, Q, &n)
    dtrmm("R", "U", "T", "N", &n, &n, &one, R, &n, Q, &n)
    decompose(Q, n, values, R + size)
    if not values[0] > 0:
        return False
    for k in range(n):
        values[k] = point[diagonal_place(k)] = sqrt(values[k])
        R[size + k] = 1 / sqrt(values[k])
    for i in range(n):
        for k in range(n):
            F[i * n + k] = Q[k * n + i] * R[size + k]
    for i in range(n):
        for k in range(n):
            K[i * n + k] = F[i * n + k] * values[k]
    dtrmm("R", "U", "N", "N", &n, &n, &one, R, &n, F, &n)
    dtrsm("R", "U", "T", "N", &n, &n, &one, R, &n, K, &n)
    return True


cdef void stepped_product(
    const double *point, const double *du, const double *dsum, int n, double step, double *room, double *out
) noexcept nogil:
    """u o v after the step. It is the difference of the squares of their mean and of half their difference."""
    cdef double *product = room + <Py_ssize_t>n * n
    cdef double sign, kept
    cdef Py_ssize_t at
    cdef int term
    for term in range(2):
        for at in range(packed_size(n)):
            out[at] = step * (du[at] - dsum[at] / 2) if term else point[at] + step * dsum[at] / 2
        unpack(out, n, room)
        mirror(room, n)
        sign, kept = 1 - 2 * term, term
        dsyrk("U", "T", &n, &n, &sign, room, &n, &kept, product, &n)
    pack(product, n, out)


cdef void divide(double *x, const double *point, Py_ssize_t n, double *halves) noexcept nogil:
    """x becomes the y with point o y = x, for a diagonal point."""
    cdef Py_ssize_t i, j
    for j in range(n):
        halves[j] = point[diagonal_place(j)] / 2
        for i in range(j + 1):
            x[i] /= halves[i] + halves[j]
        x += j + 1


cdef void write_sums(const double *a, Py_ssize_t n, double *x) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(n):
        for i in range(j + 1):
            x[i] = a[i] + a[j]
        x += j + 1
