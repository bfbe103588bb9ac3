from numpy cimport ndarray

from socpcli.cones._kernels cimport Factors, Group, Span, Violated


cdef class Product:
    cdef readonly ndarray kinds, weights
    cdef readonly Py_ssize_t size
    cdef tuple kernels
    cdef Span *spans
    cdef Group *groups
    cdef int group_count, block_count, barrier_degree, split_entries
    cdef Py_ssize_t extra_size, square_size, value_count
    cdef object room

    cdef int tabulate(self) except -1
    cdef Violated most_violated(self, const double *x) noexcept nogil
    cdef void write_cut(self, Violated block, const double *x, double *cut) noexcept nogil
    cdef void move_to_nearest_scaling(self, double *logs, const double *weights) noexcept nogil
    cdef void raise_to_block_maxima(self, double *values) noexcept nogil


cdef class Scaling:
    cdef readonly Product cones
    cdef readonly ndarray point
    cdef ndarray storage
    cdef Factors factors
    cdef bint only_split

    cdef void multiply(self, const double *x, double *out, bint inverse, bint transpose) noexcept nogil
