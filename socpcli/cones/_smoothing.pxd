# max(z, 0) with its corner rounded, as the central path rounds it (Chen, Harker, Kanzow and Smale).

from libc.math cimport fabs, sqrt


cdef inline double positive_part(double z, double mu) noexcept nogil:
    """The u with u (u - z) = mu. The smaller root comes from the larger, which does not cancel."""
    cdef double larger = (fabs(z) + sqrt(z * z + 4 * mu)) / 2
    return larger if z >= 0 else mu / larger


cdef inline double smoothed_root(double z, double mu) noexcept nogil:
    """sqrt(u / (u - z)) for that u."""
    cdef double larger = (fabs(z) + sqrt(z * z + 4 * mu)) / (2 * sqrt(mu))
    return larger if z > 0 else 1 / larger
