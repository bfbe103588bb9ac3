# Dense symmetric matrices of side n, stored by columns. Only the upper triangle counts, unless it is said otherwise.
# A packed one is that triangle by columns, with the entries off the diagonal times sqrt(2).

from libc.math cimport M_SQRT1_2, M_SQRT2, sqrt
from libc.string cimport memset
from scipy.linalg.cython_blas cimport daxpy, dgemm, dsymm

cdef enum:
    PANEL = 64  # Columns. A product is formed panel by panel, so that little of its lower triangle is.
    SPARSE = 8  # A matrix with one entry in this many, or fewer, is multiplied entry by entry.


cdef inline int side_of(Py_ssize_t size) noexcept nogil:
    return <int>sqrt(2.0 * size)


cdef inline Py_ssize_t packed_size(Py_ssize_t n) noexcept nogil:
    """Also the place at which column n begins."""
    return n * (n + 1) // 2


cdef inline Py_ssize_t diagonal_place(Py_ssize_t j) noexcept nogil:
    return j * (j + 3) // 2


cdef inline void unpack(const double *x, Py_ssize_t n, double *X) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(n):
        for i in range(j):
            X[j * n + i] = M_SQRT1_2 * x[i]
        X[j * n + j] = x[j]
        x += j + 1


cdef inline void pack(const double *X, Py_ssize_t n, double *x) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(n):
        for i in range(j):
            x[i] = M_SQRT2 * X[j * n + i]
        x[j] = X[j * n + j]
        x += j + 1


cdef inline void mirror(double *X, Py_ssize_t n) noexcept nogil:
    """Fill the lower triangle, by strips of eight rows so that each line of the cache is written once."""
    cdef Py_ssize_t i, j, first
    for first in range(0, n, 8):
        for i in range(min(first + 8, n)):
            for j in range(max(first, i + 1), min(first + 8, n)):
                X[i * n + j] = X[j * n + i]


cdef inline void add_column(double factor, const double *column, int n, double *out) noexcept nogil:
    cdef int i, step = 1
    if n > 16:
        daxpy(&n, &factor, <double *>column, &step, out, &step)
    else:
        for i in range(n):
            out[i] += factor * column[i]


cdef inline void upper_product(
    const double *A, const double *B, int n, int depth, bint transposed, double *out
) noexcept nogil:
    """The upper triangle of A B', where both have `depth` columns; or if `transposed`, of A'B for square ones."""
    cdef double one = 1, zero = 0
    cdef int first = 0, width, height, panel = max(PANEL, n // 6)
    while first < n:
        width = n - first if 2 * (n - first) < 3 * panel else panel
        height = first + width
        dgemm(
            "T" if transposed else "N", "N" if transposed else "T", &height, &width, &depth, &one, <double *>A, &n,
            <double *>B + first * (<Py_ssize_t>n if transposed else 1), &n, &zero, out + <Py_ssize_t>first * n, &n,
        )
        first = height


cdef inline Py_ssize_t count_entries(const double *x, Py_ssize_t size, Py_ssize_t most) noexcept nogil:
    """Those that are not 0. The count stops just past `most`."""
    cdef Py_ssize_t i, count = 0
    for i in range(size):
        count += x[i] != 0
        if count > most:
            break
    return count


cdef inline void times_packed(const double *F, const double *x, int n, double *room, double *out) noexcept nogil:
    """out = F X. Needs room for one matrix."""
    cdef Py_ssize_t i, j, size = packed_size(n)
    cdef double one = 1, zero = 0
    if count_entries(x, size, size // SPARSE) > size // SPARSE:
        unpack(x, n, room)
        dsymm("R", "U", &n, &n, &one, room, &n, <double *>F, &n, &zero, out, &n)
        return
    memset(out, 0, sizeof(double) * n * n)
    for j in range(n):
        for i in range(j):
            if x[i]:
                add_column(M_SQRT1_2 * x[i], F + i * n, n, out + j * n)
                add_column(M_SQRT1_2 * x[i], F + j * n, n, out + i * n)
        add_column(x[j], F + j * n, n, out + j * n)
        x += j + 1


cdef inline void packed_times(const double *x, const double *F, int n, double *room, double *out) noexcept nogil:
    """out = X F. Needs room for one matrix."""
    cdef Py_ssize_t i, j
    cdef double one = 1, zero = 0
    cdef bint is_diagonal = count_entries(x, packed_size(n), n) <= n
    for j in range(n if is_diagonal else 0):
        room[j] = x[diagonal_place(j)]
        is_diagonal &= count_entries(x + packed_size(j), j, 0) == 0
    if is_diagonal:
        for j in range(n):
            for i in range(n):
                out[j * n + i] = room[i] * F[j * n + i]
    else:
        unpack(x, n, room)
        dsymm("L", "U", &n, &n, &one, room, &n, <double *>F, &n, &zero, out, &n)


cdef inline void congruence(
    const double *F, const double *x, int n, bint transposed, double *room, double *out
) noexcept nogil:
    """F X F', or F'X F if `transposed`, from packed to packed. out may be x. Needs room for two matrices."""
    cdef double *half = room + <Py_ssize_t>n * n
    if not count_entries(x, packed_size(n), 0):
        memset(out, 0, packed_size(n) * sizeof(double))
        return
    if transposed:
        packed_times(x, F, n, room, half)
    else:
        times_packed(F, x, n, room, half)
    upper_product(half, F, n, n, transposed, room)
    pack(room, n, out)
