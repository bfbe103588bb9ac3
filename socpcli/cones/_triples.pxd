# Vectors of three entries, and matrices of three such columns, passed by value.

from libc.math cimport hypot, sqrt


cdef struct Triple:
    double x
    double y
    double z


cdef struct Square:
    Triple x
    Triple y
    Triple z


cdef inline Triple at(const double *entries) noexcept nogil:
    return Triple(entries[0], entries[1], entries[2])


cdef inline void put(double *entries, Triple a) noexcept nogil:
    entries[0] = a.x
    entries[1] = a.y
    entries[2] = a.z


cdef inline Triple times(double factor, Triple a) noexcept nogil:
    return Triple(factor * a.x, factor * a.y, factor * a.z)


cdef inline Triple plus(Triple a, double factor, Triple b) noexcept nogil:
    return Triple(a.x + factor * b.x, a.y + factor * b.y, a.z + factor * b.z)


cdef inline double inner(Triple a, Triple b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline Triple cross(Triple a, Triple b) noexcept nogil:
    return Triple(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline Triple product(const Square *M, Triple a) noexcept nogil:
    return plus(plus(times(a.x, M.x), a.y, M.y), a.z, M.z)


cdef inline Triple transposed_product(const Square *M, Triple a) noexcept nogil:
    return Triple(inner(M.x, a), inner(M.y, a), inner(M.z, a))


cdef inline Square composed(const Square *M, Square N) noexcept nogil:
    return Square(product(M, N.x), product(M, N.y), product(M, N.z))


cdef inline Square transposed(Square M) noexcept nogil:
    return Square(Triple(M.x.x, M.y.x, M.z.x), Triple(M.x.y, M.y.y, M.z.y), Triple(M.x.z, M.y.z, M.z.z))


cdef inline Square inverse_transposed(Square M) noexcept nogil:
    cdef Triple first = cross(M.y, M.z)
    cdef double scale = 1 / inner(M.x, first)
    return Square(times(scale, first), times(scale, cross(M.z, M.x)), times(scale, cross(M.x, M.y)))


cdef inline Square identity(double factor) noexcept nogil:
    return Square(Triple(factor, 0, 0), Triple(0, factor, 0), Triple(0, 0, factor))


cdef inline void add_outer(Square *M, double factor, Triple a) noexcept nogil:
    M.x = plus(M.x, factor * a.x, a)
    M.y = plus(M.y, factor * a.y, a)
    M.z = plus(M.z, factor * a.z, a)


cdef inline void absorb(Square *L, Triple a) noexcept nogil:
    """Add a a' to L L', for a lower triangular L, by Givens rotations. Forming the sum would lose half the digits."""
    a = rotated_into(&L.x, a, L.x.x, a.x)
    a.x = 0
    a = rotated_into(&L.y, a, L.y.y, a.y)
    L.z.z = hypot(L.z.z, a.z)


cdef inline Triple rotated_into(Triple *column, Triple a, double pivot, double entry) noexcept nogil:
    cdef double length = sqrt(pivot * pivot + entry * entry)
    cdef Triple rest = plus(times(pivot / length, a), -entry / length, column[0])
    column[0] = plus(times(pivot / length, column[0]), entry / length, a)
    return rest


cdef inline Square widened(double floor, Square M) noexcept nogil:
    """The lower triangular L with L L' = floor^2 I + M M'."""
    cdef Square L = identity(floor)
    absorb(&L, M.x)
    absorb(&L, M.y)
    absorb(&L, M.z)
    return L
