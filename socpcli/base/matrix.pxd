from numpy cimport ndarray


cdef class Matrix:
    cdef readonly ndarray data, indices, indptr
    cdef readonly tuple shape
    cdef readonly Py_ssize_t nnz
    cdef Py_ssize_t height, width
    cdef const double *values
    cdef const int *columns
    cdef const int *starts
    cdef ndarray known_lengths
    cdef Matrix known_dual

    cdef void add_skew_product(self, const double *values, const double *u, double *out) noexcept nogil
    cdef void raise_to_largest(self, const double *factors, double *out) noexcept nogil
    cdef double *leading(self, ndarray vector) except? NULL
    cdef inline double row_product(self, Py_ssize_t i, const double *x) noexcept nogil
