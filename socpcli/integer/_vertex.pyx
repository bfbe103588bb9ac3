"""A dual feasible basis of n constraints on n variables, whose inverse is kept dense and updated sparsely."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport daxpy

import numpy as np

cdef double SMALLEST_PIVOT = 1e-8  # Beside the largest entry of its column.
cdef double TIE = 1e-11  # How far past 0 a multiplier may be pushed for the sake of a larger pivot.
cdef double STURDY = 0.1  # Among ties, pivots below this share of the largest are passed over.
cdef double NOISE = 1e-13  # Smaller entries are taken as 0, which keeps the updates sparse.
cdef double FAR = 1e5  # Stands in for a bound that a multiplier needs and the problem lacks.
cdef double LARGEST_CHARGE = 1e-2  # For the residual of a variable with no near bound. More may hide an improving ray.
# A residual is charged for points up to this many times as large as the vertex or a typical one: for a bound; a ray.
cdef double REACH = 1e3, REACH_OF_RAY = 1e6
cdef int UNIT = 1


cdef class Vertex:
    """The first n rows of A are the identity, and the first `linear` lie between `lower` and `upper`.

    Place t of the basis holds the normal a_t: the `sizes[t]` rows from `firsts[t]`, combined by `cuts[t]`. Then
    a_t'x = targets[t] and c = sum weights[t] a_t, and column t of `edges` moves x off that constraint alone.
    `sides[t]` is 1 at a lower end or a cut, -1 at an upper end, and 0 for a variable with no bound.
    Place n holds the constraint that is about to enter, and g its coordinates, of which `support` lists the nonzeros.
    """

    def __init__(self, c, A, lower, upper, typical, int longest_cut):
        n = self.n = c.size
        self.linear = lower.size
        self.starts = A.indptr
        self.columns = A.indices
        self.values = A.data
        self.c = c
        self.lower = lower
        self.upper = upper
        self.typical = typical  # The size of each variable in some solution.
        self.x, self.weights, self.targets, self.g, self.rates, self.tiebreak, self.residual = np.zeros((7, n + 1))
        self.firsts, self.sizes, self.sides, self.support = np.zeros((4, n + 1), np.intc)
        self.places = np.zeros(self.linear, np.intc)  # Of each linear row; -1 if it is not in the basis.
        self.edges = np.zeros((n, n))
        self.cuts = np.zeros((n + 1, longest_cut))
        self.reset()

    def point(self):
        """A view, which follows the vertex."""
        return np.asarray(self.x)[:self.n]

    def reduced_costs(self, variables):
        places = np.asarray(self.places)[variables]
        return np.asarray(self.weights)[places] * (places >= 0)

    cpdef void reset(self) noexcept:
        """To the basis of the variables' bounds."""
        cdef int j
        self.edges[:, :] = 0
        self.places[:] = -1
        for j in range(self.n):
            self.edges[j, j] = self.cuts[j, 0] = self.sizes[j] = 1
            self.firsts[j] = self.places[j] = j
            self.weights[j] = self.c[j]
            self.x[j] = self.sides[j] = self.tiebreak[j] = 0

    cdef double shortfall(self, int t) noexcept nogil:
        cdef double total = self.targets[t]
        cdef int k
        for k in range(self.sizes[t]):
            total -= self.cuts[t, k] * self.row_value(self.firsts[t] + k)
        return total

    cdef double end(self, int t, double weight) noexcept nogil:
        """The end of a constraint on which a multiplier of this sign bears. It may be infinite."""
        cdef int i = self.firsts[t]
        if i < self.linear:
            return self.lower[i] if weight > 0 else self.upper[i]
        return self.targets[t] if weight > 0 else INFINITY

    cdef void choose_ends(self) noexcept nogil:
        """After the bounds have changed, so that the multipliers keep their signs."""
        cdef int t, side
        for t in range(self.n):
            if self.firsts[t] >= self.linear:
                continue
            side = self.sides[t]
            if fabs(self.weights[t]) > 100 * TIE:
                side = 1 if self.weights[t] > 0 else -1
            elif not side or fabs(self.end(t, side)) == INFINITY:
                side = 1 if self.end(t, 1) > -INFINITY else -1 if self.end(t, -1) < INFINITY else 0
            self.sides[t] = side
            self.targets[t] = self.end(t, side) if fabs(self.end(t, side)) < INFINITY else -side * FAR

    cdef double move_to_targets(self) noexcept nogil:
        """Returns by how much x missed them."""
        cdef int t, j, k
        cdef double most = 0
        self.support_size = 0
        for t in range(self.n):
            self.g[t] = self.shortfall(t)
            most = max(most, fabs(self.g[t]))
            if fabs(self.g[t]) > 100 * NOISE:
                self.support[self.support_size] = t
                self.support_size += 1
        for j in range(self.n):
            for k in range(self.support_size):
                self.x[j] += self.edges[j, self.support[k]] * self.g[self.support[k]]
        return most

    cdef void find_coordinates(self) noexcept nogil:
        cdef int k, at, t, n = self.n, first = self.firsts[self.n]
        cdef double factor
        memset(&self.g[0], 0, n * sizeof(double))
        for k in range(self.sizes[n]):
            for at in range(self.starts[first + k], self.starts[first + k + 1]):
                factor = self.cuts[n, k] * self.values[at]
                daxpy(&n, &factor, &self.edges[self.columns[at], 0], &UNIT, &self.g[0], &UNIT)
        self.support_size = 0
        for t in range(n):
            if fabs(self.g[t]) > NOISE:
                self.support[self.support_size] = t
                self.support_size += 1
            else:
                self.g[t] = 0

    cdef int ratio_test(self) noexcept nogil:
        """Harris's. Ties go by a perturbation of the multipliers, so that no basis comes back. -1 if none leaves."""
        cdef int k, t, i, chosen = -1
        cdef double floor = 0, reach = INFINITY, sturdiest = 0, best = INFINITY, rate
        for k in range(self.support_size):
            t = self.support[k]
            i = self.firsts[t]
            floor = max(floor, SMALLEST_PIVOT * fabs(self.g[t]))
            rate = self.sides[self.n] * self.sides[t] * self.g[t] if self.sides[t] else fabs(self.g[t])
            self.rates[t] = 0 if i < self.linear and self.lower[i] == self.upper[i] else rate
        for k in range(self.support_size):
            t = self.support[k]
            if self.rates[t] > floor:
                reach = min(reach, max(self.sides[t] * self.weights[t] + TIE, 0.0) / self.rates[t])
        for k in range(self.support_size):
            t = self.support[k]
            if max(self.sides[t] * self.weights[t], 0.0) <= reach * self.rates[t]:
                sturdiest = max(sturdiest, self.rates[t])
            if not 0 < self.tiebreak[t] < 1e10:  # Between ties it may leave its range.
                self.tiebreak[t] = 1 + (self.pivots * 0.6180339887 + t * 0.4142135624) % 1
        floor = max(floor, STURDY * sturdiest)
        for k in range(self.support_size):
            t = self.support[k]
            rate = self.rates[t]
            if rate > floor and self.sides[t] * self.weights[t] <= reach * rate and self.tiebreak[t] < best * rate:
                best = self.tiebreak[t] / rate
                chosen = t
        if chosen >= 0:
            for k in range(self.support_size):
                self.tiebreak[self.support[k]] -= best * self.rates[self.support[k]]
            self.tiebreak[chosen] = best
        return chosen

    cdef void exchange(self, int out) noexcept nogil:
        """The constraint at place n takes the place `out`."""
        cdef int j, k, n = self.n
        cdef double pivot = self.g[out], step = self.shortfall(n), factor
        cdef double dual_step = self.sides[n] * max(self.sides[n] * self.weights[out] / pivot, 0.0)
        cdef bint is_dense = 6 * self.support_size > n  # BLAS does some six entries in the time of one.
        cdef double *row
        for k in range(self.support_size):
            self.weights[self.support[k]] -= dual_step * self.g[self.support[k]]
        for j in range(n):
            row = &self.edges[j, 0]
            if fabs(row[out]) > NOISE:
                factor = -row[out] / pivot
                self.x[j] -= step * factor
                if is_dense:
                    daxpy(&n, &factor, &self.g[0], &UNIT, row, &UNIT)
                else:
                    for k in range(self.support_size):
                        row[self.support[k]] += factor * self.g[self.support[k]]
                self.work += n // 6 if is_dense else self.support_size
                row[out] = -factor
            elif row[out]:
                row[out] = 0
        if self.firsts[out] < self.linear:
            self.places[self.firsts[out]] = -1
        if self.firsts[n] < self.linear:
            self.places[self.firsts[n]] = out
        self.weights[out] = dual_step
        self.firsts[out] = self.firsts[n]
        self.sizes[out] = self.sizes[n]
        self.sides[out] = self.sides[n]
        self.targets[out] = self.targets[n]
        memcpy(&self.cuts[out, 0], &self.cuts[n, 0], self.sizes[n] * sizeof(double))
        self.pivots += 1
        self.work += 5 * n + self.values.shape[0]

    cdef void subtract_normal(self, int t, double weight) noexcept nogil:
        """From the residual."""
        cdef int k, at
        for k in range(self.sizes[t] if weight else 0):
            for at in range(self.starts[self.firsts[t] + k], self.starts[self.firsts[t] + k + 1]):
                self.residual[self.columns[at]] -= weight * self.cuts[t, k] * self.values[at]

    cdef double proved(self, const double *weights, int count, double tau) noexcept nogil:
        """The lower bound on tau c'x that these multipliers of the first places give, from the data alone.

        What they leave of tau c is charged to the bound, after Neumaier and Shcherbina.
        """
        cdef int t, j
        cdef double bound = 0, end, reach
        for j in range(self.n):
            self.residual[j] = tau * self.c[j]
        for t in range(count):
            end = self.end(t, weights[t])
            if fabs(end) < INFINITY:
                bound += weights[t] * end
                self.subtract_normal(t, weights[t])
        for j in range(self.n):
            end = self.lower[j] if self.residual[j] > 0 else self.upper[j]
            reach = (REACH if tau else REACH_OF_RAY) * (1 + fabs(self.x[j]) + self.typical[j])
            if fabs(end) > reach and not fabs(self.residual[j]) * reach <= LARGEST_CHARGE:
                return -INFINITY
            bound += self.residual[j] * end if fabs(end) <= reach else -fabs(self.residual[j]) * reach
        return bound

    cdef void refine_weights(self) noexcept nogil:
        cdef int j, n = self.n
        memcpy(&self.residual[0], &self.c[0], n * sizeof(double))
        for j in range(n):
            self.subtract_normal(j, self.weights[j])
        for j in range(n):
            if fabs(self.residual[j]) > NOISE:
                daxpy(&n, &self.residual[j], &self.edges[j, 0], &UNIT, &self.weights[0], &UNIT)
