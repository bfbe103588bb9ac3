# Part of _ldl.pyx: the dense L D L' of one supernode's panel, once it has all its updates.

cdef struct Pivots:
    double *values
    const double *signs
    double noise
    double replacement


cdef inline void eliminate(Supernode *node, Pivots pivots, Scratch *scratch) noexcept nogil:
    cdef Py_ssize_t width = node.width, i, k
    node.coupled = 1 < width <= NARROW
    for i in range(width if width > NARROW else 0):
        for k in range(i):
            node.coupled |= node.panel[i * width + k] != 0
        if node.coupled:
            break
    if node.coupled or width == 1:
        eliminate_columns(node, 0, width, pivots, scratch)
        return
    for k in range(width):
        pivots.values[k] = safe_pivot(node.panel[k * width + k], scratch.magnitudes[k], pivots.signs[k], pivots)
        scratch.scaled[k] = 1 / pivots.values[k]
    for i in range(width, width + node.height):
        multiply_entries(node.panel + i * width, scratch.scaled, width)


cdef inline double safe_pivot(double pivot, double magnitude, double sign, Pivots pivots) noexcept nogil:
    if sign * pivot > pivots.noise * magnitude:
        return pivot
    return sign * max(pivots.replacement * magnitude, fabs(pivot))


cdef void eliminate_columns(Supernode *node, int first, int count, Pivots pivots, Scratch *scratch) noexcept nogil:
    """By halves, so that most of the work is in products of matrices."""
    cdef int half = count // 2, middle = first + half, rest = count - half, rows = node.width + node.height - middle, j
    cdef double *corner = node.panel + <Py_ssize_t>middle * node.width
    if count == 1:
        eliminate_by_loops(node, first, 1, pivots, scratch)
    elif count == 2:
        eliminate_by_loops(node, first, 2, pivots, scratch)
    elif count == 3:
        eliminate_by_loops(node, first, 3, pivots, scratch)
    elif count == 4:
        eliminate_by_loops(node, first, 4, pivots, scratch)
    elif count == 5:
        eliminate_by_loops(node, first, 5, pivots, scratch)
    elif count == 6:
        eliminate_by_loops(node, first, 6, pivots, scratch)
    elif half * rest * rows < BLAS_HALF:
        eliminate_by_loops(node, first, count, pivots, scratch)
    else:
        eliminate_columns(node, first, half, pivots, scratch)
        for j in range(rest):
            scratch.magnitudes[middle + j] += scale_long_row(
                corner + j * node.width + first, pivots.values + first, half, scratch.scaled + j * half
            )
        dgemm(
            "T", "N", &rest, &rows, &half, &MINUS_ONE, scratch.scaled, &half,
            corner + first, &node.width, &ONE, corner + middle, &node.width,
        )
        eliminate_columns(node, middle, rest, pivots, scratch)


cdef inline void eliminate_by_loops(
    Supernode *node, Py_ssize_t first, Py_ssize_t count, Pivots pivots, Scratch *scratch
) noexcept nogil:
    cdef double narrow[NARROW * (NARROW + 2)]  # Unlike the scratch space, this can live in registers.
    cdef double *L = &narrow[0] if count <= NARROW else scratch.scaled
    cdef double *inverses = L + count * count
    cdef double *undivided = inverses + count
    cdef double *row = node.panel + first * node.width + first
    cdef double pivot, magnitude
    cdef Py_ssize_t i, k
    for i in range(count):
        pivot = row[i]
        magnitude = scratch.magnitudes[first + i]
        for k in range(i):
            undivided[k] = row[k] - dot(undivided, L + k * count, k)
            row[k] = L[i * count + k] = undivided[k] * inverses[k]
            pivot -= undivided[k] * L[i * count + k]
            magnitude += fabs(undivided[k] * L[i * count + k])
        pivot = pivots.values[first + i] = safe_pivot(pivot, magnitude, pivots.signs[first + i], pivots)
        inverses[i] = 1 / pivot
        row += node.width
    for i in range(node.width + node.height - first - count):
        for k in range(count):
            undivided[k] = row[k] - dot(undivided, L + k * count, k)
        for k in range(count):
            row[k] = undivided[k] * inverses[k]
        row += node.width
