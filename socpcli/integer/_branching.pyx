"""The choice of a variable to branch on, and the bounds that reduced costs imply."""

from libc.math cimport INFINITY, fabs, floor

import numpy as np

cdef double WHOLE = 1e-6  # A value this near a whole number is no candidate.
cdef double LEAST_GAIN = 1e-4  # Of the mean. A product with a gain of 0 would forget the other branch.


cdef class Pseudocosts:
    """The mean rise of the bound for each unit by which an integer was pushed down (0) or up (1)."""

    cdef double[:, ::1] sums, counts  # The last column is over all integers.

    def __init__(self, int size):
        self.sums, self.counts = np.zeros((2, 2, size + 1))

    def record(self, int j, int way, double gain):
        cdef int total = self.sums.shape[1] - 1
        self.sums[way, j] += gain
        self.counts[way, j] += 1
        self.sums[way, total] += gain
        self.counts[way, total] += 1

    cdef inline double rate(self, int j, int way) noexcept:
        cdef int total = self.sums.shape[1] - 1
        cdef double mean = self.sums[way, total] / self.counts[way, total] if self.sums[way, total] else 1
        return max(self.sums[way, j] / self.counts[way, j], LEAST_GAIN * mean) if self.counts[way, j] else mean

    def best(self, const double[::1] values, double fewer_than=INFINITY):
        """The fractional integer with the largest product of gains, or -1.

        Only those count that have fewer records than this for one way.
        """
        cdef int j, chosen = -1
        cdef double part, score, most = 0
        for j in range(values.shape[0]):
            part = values[j] - floor(values[j])
            if WHOLE < part < 1 - WHOLE and min(self.counts[0, j], self.counts[1, j]) < fewer_than:
                score = part * self.rate(j, 0) * (1 - part) * self.rate(j, 1)
                if score > most:
                    most = score
                    chosen = j
        return chosen


def tighten(double[::1] lower, double[::1] upper, const double[::1] costs, double room):
    """An integer with a reduced cost can leave its bound only as far as the objective has room to rise."""
    cdef int j
    cdef double steps
    for j in range(costs.shape[0]):
        steps = floor(room / fabs(costs[j]) + WHOLE)
        if costs[j] > 0 and lower[j] > -INFINITY:
            upper[j] = min(upper[j], lower[j] + steps)
        elif costs[j] < 0 and upper[j] < INFINITY:
            lower[j] = max(lower[j], upper[j] - steps)
