from socpcli.cones._barrier cimport Frame
from socpcli.cones._kernels cimport Kernels
from socpcli.cones._triples cimport Triple


cdef class Nonsymmetric(Kernels):
    cdef bint is_dual

    cdef Triple middle(self, double a) noexcept nogil
    cdef bint is_inside(self, Triple x, double a, bint of_dual) noexcept nogil
    cdef void set_frame(self, Frame *frame, Triple x, double a, double gap) noexcept nogil
    cdef Triple conjugate(self, Triple s, double a) noexcept nogil
    cdef double decompose(
        self, const double *z, double sign, int size, const double *weights, double mu, double *x, double *s
    ) noexcept nogil

    cdef Triple partner(self, Triple x, double a, bint of_dual) noexcept nogil
    cdef double shortfall(
        self, Triple x, Triple inside, double a, bint of_dual, double least, double precision
    ) noexcept nogil
    cdef Triple tangent(self, Triple x, Triple inside, double a, bint of_dual, double shortfall) noexcept nogil


cdef inline double least_violation() noexcept nogil:
    """A point outside can be nearer to the cone than any double. It must not pass for one inside."""
    return 1e-300
