cdef class Vertex:
    cdef int n, linear
    cdef const int[::1] starts, columns
    cdef const double[::1] values, c, typical
    cdef double[::1] lower, upper, x, weights, targets, g, rates, tiebreak, residual
    cdef double[:, ::1] edges, cuts
    cdef int[::1] firsts, sizes, sides, places, support
    cdef int support_size
    cdef readonly long long pivots, work

    cpdef void reset(self) noexcept
    cdef inline double row_value(self, int i) noexcept nogil:
        cdef double total = 0
        cdef int at
        for at in range(self.starts[i], self.starts[i + 1]):
            total += self.values[at] * self.x[self.columns[at]]
        return total

    cdef double shortfall(self, int t) noexcept nogil
    cdef double end(self, int t, double weight) noexcept nogil
    cdef void choose_ends(self) noexcept nogil
    cdef double move_to_targets(self) noexcept nogil
    cdef void find_coordinates(self) noexcept nogil
    cdef int ratio_test(self) noexcept nogil
    cdef void exchange(self, int out) noexcept nogil
    cdef void subtract_normal(self, int t, double weight) noexcept nogil
    cdef double proved(self, const double *weights, int count, double tau) noexcept nogil
    cdef void refine_weights(self) noexcept nogil
