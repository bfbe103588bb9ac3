# Eigenvalues of the dense symmetric matrices of `_dense.pxd`.

cdef int LARGEST_EXACT = 24  # Past this side, Lanczos's method finds the least eigenvalue sooner than LAPACK.
cdef int LANCZOS_STEPS = 48, CHECK_EVERY = 6
cdef double LANCZOS_ERROR = 2e-3  # Steps stop a hundredth or more short of the boundary.
cdef double ROUNDING = 2.3e-16


cdef struct Spectrum:
    int n
    double *values
    double *others  # For new eigenvalues.
    double *vectors
    double *room


cdef inline Py_ssize_t eigen_room(Py_ssize_t n) noexcept nogil:
    return 2 * n * n + 64 * n + 1024


cdef void decompose(double *X, int n, double *values, double *room, bint vectors=True) noexcept nogil:
    """The eigenvalues in rising order, or NaN; X becomes the eigenvectors."""
    cdef int integers = 5 * n + 3, reals = <int>min(eigen_room(n) - integers, INT_MAX), info = 0, i
    for i in range(n):
        info |= not isfinite(dot(X + <Py_ssize_t>i * n, X + <Py_ssize_t>i * n, i + 1))
    if not info:
        dsyevd("V" if vectors else "N", "U", &n, X, &n, values, room, &reals, <int *>(room + reals), &integers, &info)
    for i in range(n if info else 0):
        values[i] = NAN


cdef void compose(double *vectors, const double *values, int n, int count, double *room, double *x) noexcept nogil:
    """The packed matrix with these eigenpairs, and otherwise 0. Needs room for two matrices."""
    cdef double *scaled = room + <Py_ssize_t>n * n
    cdef Py_ssize_t i, k
    for k in range(count):
        for i in range(n):
            scaled[k * n + i] = values[k] * vectors[k * n + i]
    upper_product(scaled, vectors, n, count, False, room)
    pack(room, n, x)


cdef bint cholesky(double *X, int n) noexcept nogil:
    """X = R'R in place. False if X is not positive definite."""
    cdef int info
    dpotrf("U", &n, X, &n, &info)
    return info == 0 and isfinite(X[<Py_ssize_t>n * n - 1])


cdef int unpack_coupled(const double *x, Py_ssize_t n, int *members, double *X) noexcept nogil:
    """Unpack only the rows and columns that have an entry off the diagonal. Lists them, and returns their number."""
    cdef Py_ssize_t i, j, count = 0
    cdef const double *column
    for j in range(n):
        members[j] = 0
        column = x + packed_size(j)
        for i in range(j):
            if column[i]:
                members[i] = members[j] = 1
    for j in range(n):
        if members[j]:
            members[count] = j
            count += 1
    for j in range(count):
        column = x + packed_size(members[j])
        for i in range(j):
            X[j * count + i] = M_SQRT1_2 * column[members[i]]
        X[j * count + j] = column[members[j]]
    return count


cdef void negative_part(const double *x, int n, double *room, double *out) noexcept nogil:
    """It is 0 exactly when a Cholesky factorisation succeeds. Unlike eigenvalues, that does not depend on units."""
    cdef int *members = <int *>room
    cdef double *values = room + n
    cdef double *X = values + n
    cdef double *rest = X + <Py_ssize_t>n * n
    cdef int count = unpack_coupled(x, n, members, X), negative = 1
    cdef Py_ssize_t i, j
    memset(out, 0, packed_size(n) * sizeof(double))
    for j in range(n):
        out[diagonal_place(j)] = 0 if x[diagonal_place(j)] >= 0 else x[diagonal_place(j)]
    for j in range(count):
        X[j * count + j] *= 1 + 4 * ROUNDING
    if not count or cholesky(X, count):
        return
    unpack_coupled(x, n, members, X)
    decompose(X, count, values, rest)
    while negative < count and values[negative] < 0:
        negative += 1
    if values[0] >= 0:
        values[0] = -ROUNDING * ROUNDING * values[count - 1]
    compose(X, values, count, negative, rest, X)
    for j in range(count):
        for i in range(j + 1):
            out[packed_size(members[j]) + members[i]] = X[packed_size(j) + i]


cdef double least_eigenvalue(double *X, int n, double *room) noexcept nogil:
    decompose(X, n, room, room + n, False)
    return room[0]


cdef double lowered(double *X, int n, double least, double *room) noexcept nogil:
    """The lesser of `least` and X's least eigenvalue. For a large X it is an estimate, which errs on the low side."""
    return min(lanczos(X, n, least, room), least) if n > LARGEST_EXACT else exactly_lowered(X, n, least, room)


cdef double exactly_lowered(double *X, int n, double least, double *room) noexcept nogil:
    cdef Py_ssize_t j
    memcpy(room, X, sizeof(double) * n * n)
    for j in range(n):
        room[j * n + j] -= least
    return least if cholesky(room, n) else min(least_eigenvalue(X, n, room), least)


cdef double lanczos(double *X, int n, double enough, double *room) noexcept nogil:
    """The least Ritz value, less its error bound (Toh, 2002). It need not be accurate if it is above `enough`."""
    cdef double *diagonal = room
    cdef double *beside = room + LANCZOS_STEPS
    cdef double *vector = beside + LANCZOS_STEPS
    cdef double *previous = vector + n
    cdef double one = 1, factor = 0, length, value = 0, error = 0
    cdef int step = 1, i, k
    for i in range(n):
        vector[i] = fmod(1e4 * sqrt(i + M_PI), 1) - 0.5
        previous[i] = 0
    length = sqrt(dot(vector, vector, n))
    for k in range(LANCZOS_STEPS):
        for i in range(n):
            vector[i] /= length
        factor = -length
        dsymv("U", &n, &one, X, &n, vector, &step, &factor, previous, &step)
        diagonal[k] = dot(previous, vector, n)
        add_column(-diagonal[k], vector, n, previous)
        vector, previous = previous, vector
        length = beside[k] = sqrt(dot(vector, vector, n))
        if (k + 1) % CHECK_EVERY == 0 and k > CHECK_EVERY or not length > 1e-10 * fabs(diagonal[k]):
            value = least_ritz_value(diagonal, beside, k + 1, beside + LANCZOS_STEPS + 2 * n, &error)
            if not error > LANCZOS_ERROR * max(fabs(value), 0.1) or value - 10 * error > enough:
                break
    return value - error


cdef double least_ritz_value(
    const double *diagonal, const double *beside, int k, double *room, double *error
) noexcept nogil:
    """By bisection on the signs of the tridiagonal matrix's pivots; those at the end give its eigenvector."""
    cdef double low = diagonal[0] - beside[0], high = diagonal[0], middle, entry = 1, square = 1
    cdef int i
    for i in range(1, k):
        low = min(low, diagonal[i] - beside[i] - beside[i - 1])
    for _ in range(32):
        middle = (low + high) / 2
        if are_positive(diagonal, beside, k, middle, room):
            low = middle
        else:
            high = middle
    are_positive(diagonal, beside, k, low, room)
    for i in range(k - 2, -1, -1):
        entry *= beside[i] / room[i]
        square += entry * entry
    error[0] = beside[k - 1] / sqrt(square)
    return low


cdef inline bint are_positive(
    const double *diagonal, const double *beside, int k, double shift, double *pivots
) noexcept nogil:
    cdef int i
    for i in range(k):
        pivots[i] = diagonal[i] - shift - (beside[i - 1] * beside[i - 1] / pivots[i - 1] if i else 0)
        if not pivots[i] > 0:
            return False
    return True
