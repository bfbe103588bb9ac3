from socpcli.cones._kernels cimport Violated


cdef class BinaryNorms:
    cdef const int[::1] starts
    cdef const double[::1] squares
    cdef int[::1] order
    cdef readonly int size, longest

    cdef Violated most_violated(self, const double *r) noexcept nogil
    cdef double write_cut(self, Violated norm, const double *r, double *cut) noexcept nogil
