"""The dual-simplex primal-exchange method of Ito and Hayashi, for one box of the integers after another."""

from libc.math cimport INFINITY, fabs

from socpcli.base.arrays cimport dot
from socpcli.cones._kernels cimport Violated
from socpcli.cones._product cimport Product
from socpcli.integer._polymatroid cimport BinaryNorms
from socpcli.integer._vertex cimport Vertex

import numpy as np

cdef enum:  # Why the pivots ended.
    SOLVED = 0
    CUT_OFF = 1
    BUDGET_SPENT = 2
    BROKEN = 3

cdef double FEASIBLE = 1e-8  # For linear rows, in natural units.
cdef double FINEST = 1e-5  # For cones, unless less is asked for. Closer cuts make the basis ill-conditioned.
cdef double ROWS_FIRST = 3  # A cone is cut before a row enters only if it misses by this many times more.
cdef double SHARE = 0.1  # Of the way to the cutoff, which further cuts must promise.
cdef int PERIOD = 30  # The pivots within which they must keep that promise.
cdef double DRIFT = 1e-9  # Between the vertex's objective and the bound that its multipliers prove.
cdef double DECAYED = 1e-6  # A vertex or a bound that misses by more shows that the inverse has decayed.


cdef class Exchange(Vertex):
    """After the linear rows of A come those of the cones, and then those of the binary norms; `d` is their constants.

    A change of the bounds leaves the basis dual feasible, and each pivot raises a valid bound, so a solve may stop at
    any time. A cut is made when it enters the basis, and forgotten when it leaves.
    """

    cdef Product cones
    cdef BinaryNorms norms
    cdef const double[::1] d
    cdef double[::1] r

    def __init__(self, c, A, lower, upper, typical, d, Product cones, BinaryNorms norms):
        Vertex.__init__(self, c, A, lower, upper, typical, max(cones.block_sizes.max(initial=1), norms.longest))
        cones.tabulate()
        self.cones = cones
        self.norms = norms
        self.d = d
        self.r = np.zeros(d.size + 1)

    cdef double find_violated_row(self, double tolerance) noexcept nogil:
        """Put the most violated at place n. Returns its violation, or 0 if none exceeds the tolerance."""
        cdef int i, n = self.n
        cdef double value, miss, most = 0
        for i in range(self.linear):
            if self.places[i] < 0:
                value = self.row_value(i)
                miss = max(self.lower[i] - value, value - self.upper[i])
                if miss > max(most, tolerance):
                    most = miss
                    self.firsts[n] = i
                    self.sides[n] = 1 if value < self.lower[i] else -1
        if most:
            self.cuts[n, 0] = self.sizes[n] = 1
            self.targets[n] = self.end(n, self.sides[n])
        return most

    cdef bint find_violated_cone(self, double tolerance) noexcept nogil:
        cdef int i, n = self.n
        cdef const double *of_norms = &self.r[self.cones.size]
        cdef double least = 0
        for i in range(self.d.shape[0]):
            self.r[i] = self.row_value(self.linear + i) + self.d[i]
        cdef Violated cone = self.cones.most_violated(&self.r[0]), norm = self.norms.most_violated(of_norms)
        if max(cone.depth, norm.depth) <= tolerance:
            return False
        if cone.depth >= norm.depth:
            self.cones.write_cut(cone, &self.r[0], &self.cuts[n, 0])
        else:
            least = self.norms.write_cut(norm, of_norms, &self.cuts[n, 0])
            cone = Violated(self.cones.size + norm.start, norm.size, norm.depth, NULL)
        self.firsts[n] = self.linear + cone.start
        self.sizes[n] = cone.size
        self.sides[n] = 1
        self.targets[n] = least - dot(&self.cuts[n, 0], &self.d[cone.start], cone.size)
        return True

    cdef double worth_cutting(self, double gain) noexcept nogil:
        """The violation of the cones that would be worth this gain, at the prices of the cuts in the basis."""
        cdef double prices = 1e-30
        cdef int t
        for t in range(self.n):
            if self.firsts[t] >= self.linear:
                prices += self.weights[t]
        return gain / prices

    cdef bint is_infeasible(self) noexcept nogil:
        """When nothing can leave for the entering constraint: whether the ray of multipliers holds."""
        cdef int t
        cdef double size = 1
        for t in range(self.n):
            size = max(size, fabs(self.g[t]))
        for t in range(self.n):
            self.rates[t] = -self.sides[self.n] * self.g[t] / size
        self.rates[self.n] = self.sides[self.n] / size
        return self.proved(&self.rates[0], self.n + 1, 0) > FEASIBLE

    cdef double bound(self, double value) noexcept nogil:
        cdef double bound = self.proved(&self.weights[0], self.n, 1)
        if value - bound <= DRIFT * (1 + fabs(value)):
            return bound
        self.refine_weights()
        return max(bound, self.proved(&self.weights[0], self.n, 1))

    def solve(self, double cutoff, double tolerance, double most_gain, int budget):
        """Returns the outcome and a bound, which is infinite if there is no feasible point.

        Cones are cut while they miss by `tolerance`, or while that promises a gain: a share of the way to the
        cutoff, or `most_gain` if that is less.
        """
        cdef int pivots, out, outcome = BUDGET_SPENT
        cdef double value = 0, earlier = -INFINITY, gain = 0, finest = FINEST, rounding = 0, bound, miss, least
        cdef double beyond = cutoff + DRIFT * (1 + fabs(cutoff))
        self.choose_ends()
        self.move_to_targets()
        for pivots in range(budget):
            value = dot(&self.c[0], &self.x[0], self.n)
            if value >= beyond and (bound := self.bound(value)) >= cutoff:
                return CUT_OFF, bound
            gain = min(SHARE * (cutoff - value), most_gain)
            if pivots % PERIOD == 0:
                finest = tolerance if value - earlier < gain else finest
                earlier = value
            miss = self.find_violated_row(max(FEASIBLE, rounding))
            least = min(tolerance, max(self.worth_cutting(gain), finest))
            if not (self.find_violated_cone(max(least, rounding, ROWS_FIRST * miss)) or miss):
                outcome = SOLVED
                break
            self.find_coordinates()
            if (out := self.ratio_test()) >= 0:
                self.exchange(out)
            elif self.is_infeasible():
                return CUT_OFF, INFINITY
            elif not (rounding := 2 * fabs(self.shortfall(self.n))) <= 100 * DECAYED:
                outcome = BROKEN
                break
        bound = self.bound(value)
        is_sound = self.move_to_targets() <= DECAYED and value - bound <= max(DECAYED * (1 + fabs(value)), gain)
        return outcome if is_sound and bound > -INFINITY else BROKEN, bound
