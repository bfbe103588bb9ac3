"""What a family of cones computes, for all its cones in one call. Each reads and writes only its own entries.

These are the kernels of free entries, which restrict nothing. A family overrides them.

In scaled coordinates a primal-dual pair (u, v) is one `point` = W^-1 u = W'v. A direction moves its primal copy by
`du` and its dual copy by `dsum` - `du`.
"""

from libc.math cimport INFINITY, rint

import weakref

import numpy as np


class Room:
    memory = np.zeros(0)


cdef class Kernels:
    def __init__(self):
        self.is_linear = True

    cdef object reserve(self, int size):
        """Make `room` large enough for a cone of this size. It stays so while the caller keeps what is returned.

        All products share it, which is safe because kernels run under Python's lock.
        """
        owner = self.room_owner and self.room_owner()
        if owner is None:
            owner = Room()
            self.room_owner = weakref.ref(owner)
        if owner.memory.size < self.room_for(size):
            owner.memory = np.empty(self.room_for(size))
        cdef double[::1] memory = owner.memory
        self.room = &memory[0]
        return owner

    cdef Py_ssize_t room_for(self, int size) noexcept nogil:
        return 1

    cdef void centre(self, Group *g, double *out) noexcept nogil:
        """The point that is minus the barrier's gradient at itself."""
        fill(g, out, 0)

    cdef void violation(self, Group *g, const double *x, double *out) noexcept nogil:
        """x less its projection."""
        fill(g, out, 0)

    cdef double margin(self, Group *g, const double *x) noexcept nogil:
        """The largest multiple of the centre that can be taken from x without leaving the cones."""
        return INFINITY

    cdef void inverse(self, Group *g, const double *x, double *out) noexcept nogil:
        """Minus the barrier's gradient."""
        fill(g, out, 0)

    cdef void central_pair(self, Group *g, const double *z, double mu, double *u, double *v) noexcept nogil:
        """The u and v on the central path at mu with u - v = z."""
        copy(g, z, u)
        fill(g, v, 0)

    cdef void relax(self, Group *g, const double *x, const double *margin, double *out) noexcept nogil:
        """The point within `margin` of x, entry by entry, that is nearest to being in the cones."""
        copy(g, x, out)

    cdef void widen_to_extent(self, Group *g, double *sizes) noexcept nogil:
        """Raise the size of each entry to what the others in its cone would allow it."""

    cdef void nearest_scaling(self, Group *g, double *logs, const double *weights) noexcept nogil:
        """Move the logarithms of a diagonal scaling, by least squares, to those of one that keeps the cones."""

    cdef void round_scaling(self, Group *g, double *logs) noexcept nogil:
        """Make such logarithms whole, so that they still keep the cones."""
        cdef Py_ssize_t s, i
        for s in range(g.count):
            for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
                logs[i] = rint(logs[i])

    cdef void most_violated(self, Group *g, const double *x, Violated *worst) noexcept nogil:
        """Replace `worst` by any block whose deepest cut x violates by more."""

    cdef void deepest_cut(self, const double *x, int size, const double *weights, double *cut) noexcept nogil:
        """For one block, the vector of the dual cone, of a fixed length, whose product with x is least."""
        cut[0] = 0

    cdef bint scale(self, Group *g, const double *u, const double *v, Factors W, double *point) noexcept nogil:
        """Find W and the point. False if u or v is not inside the cones."""
        fill(g, W.entries, 1)
        fill(g, point, 0)
        return True

    cdef void projection_scaling(self, Group *g, const double *z, double mu, double bound, Factors W) noexcept nogil:
        """W W' = P (I - P)^-1, with W between `bound` and its inverse. P is the derivative of `central_pair`'s u."""
        fill(g, W.entries, 1)

    cdef void apply(
        self, Group *g, Factors W, const double *x, double *out, bint inverse, bint transpose
    ) noexcept nogil:
        """out = W x, with W inverted or transposed as asked. out may be x."""
        if out != x:
            copy(g, x, out)

    cdef void write_blocks(
        self, Group *g, Factors W, double softening, double *blocks, double *added, double *removed, Factors remainder
    ) noexcept nogil:
        """Let V be the scaling whose eigenvalues have v^-2 = w^-2 + softening. Write its blocks G by rows.

        A split cone has a diagonal G, and vectors a and r with (V V')^-1 = G^-2 + a a' - r r'.
        The remainder is G^-1 W. It is the identity, and need not be written, unless the cone is split or softened.
        """
        cdef Py_ssize_t s, i
        for s in range(g.count):
            for i in range(g.spans[s].size):
                blocks[g.spans[s].values + i] = 1

    cdef double step_rate(
        self, Group *g, Factors W, const double *point, const double *du, const double *dsum
    ) noexcept nogil:
        """One over the step at which the first of the two copies reaches the boundary."""
        return 0

    cdef void corrector(
        self, Group *g, Factors W, const double *point, const double *du, double mu, double *out
    ) noexcept nogil:
        """Mehrotra's dsum, which aims at mu and allows for the second-order term of the predictor `du`."""
        fill(g, out, 0)

    cdef void recentre(
        self, Group *g, Factors W, const double *point, const double *du, const double *dsum, double step, double low,
        double high, double *out,
    ) noexcept nogil:
        """Gondzio's change of dsum, which brings the products after `step` between low and high."""
        fill(g, out, 0)
