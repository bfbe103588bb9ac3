# Part of _ldl.pyx: what a finished supernode does to a later one.

cdef inline void update(
    Supernode *node, Supernode *source, int first, int stop, const double *pivots, Scratch *scratch
) noexcept nogil:
    """Here and in the solves, a constant width lets the compiler unroll the inner loops."""
    cdef Py_ssize_t width = source.width
    if width > 1 and width * (source.height - first) * (stop - first) >= BLAS_UPDATE:
        update_by_blas(node, source, first, stop, pivots, scratch)
    elif width == 1:
        update_by_loops(node, source, 1, first, stop, pivots, scratch)
    elif width == 2:
        update_by_loops(node, source, 2, first, stop, pivots, scratch)
    elif width == 3:
        update_by_loops(node, source, 3, first, stop, pivots, scratch)
    elif width == 4:
        update_by_loops(node, source, 4, first, stop, pivots, scratch)
    elif width == 5:
        update_by_loops(node, source, 5, first, stop, pivots, scratch)
    elif width == 6:
        update_by_loops(node, source, 6, first, stop, pivots, scratch)
    else:
        update_by_loops(node, source, width, first, stop, pivots, scratch)


cdef inline void update_by_loops(
    Supernode *node, Supernode *source, Py_ssize_t width, int first, int stop, const double *pivots, Scratch *scratch
) noexcept nogil:
    cdef const double *below = source.panel + width * width
    cdef const int *rows = source.rows
    cdef const Py_ssize_t *offsets = scratch.offsets
    cdef double *target = node.panel - node.first
    cdef double narrow[NARROW]  # Unlike the scratch space, this can live in registers.
    cdef double *own = &narrow[0] if width <= NARROW else scratch.scaled
    cdef Py_ssize_t i, j, k
    if stop - first < FEW_COLUMNS or width > NARROW:
        for j in range(first, stop):
            scratch.magnitudes[rows[j] - node.first] += scale_row(below + j * width, pivots, width, own)
            for i in range(j, source.height):
                target[offsets[rows[i]] + rows[j]] -= dot(below + i * width, own, width)
        return
    for i in range(first, source.height):  # With more columns it pays to walk the target by rows.
        if i < stop:
            scratch.magnitudes[rows[i] - node.first] += scale_row(below + i * width, pivots, width, own)
        for k in range(width):
            narrow[k] = below[i * width + k] * pivots[k]
        target = node.panel + offsets[rows[i]] - node.first
        for j in range(first, min(i + 1, stop)):
            target[rows[j]] -= dot(below + j * width, narrow, width)


cdef void update_by_blas(
    Supernode *node, Supernode *source, int first, int stop, const double *pivots, Scratch *scratch
) noexcept nogil:
    cdef int width = source.width, top = first, strip, columns
    cdef double *below = source.panel + width * width
    cdef const int *rows = source.rows
    cdef double *target
    cdef Py_ssize_t i, j
    cdef bint adjacent_columns = rows[stop - 1] - rows[first] == stop - 1 - first
    for j in range(first, stop):
        scratch.magnitudes[rows[j] - node.first] += scale_long_row(
            below + j * width, pivots, width, scratch.scaled + (j - first) * width
        )
    while top < source.height:
        strip = min(DIAGONAL_STRIP if top + DIAGONAL_STRIP < stop else STRIP, source.height - top)
        columns = min(stop, top + strip) - first
        target = node.panel + scratch.offsets[rows[top]] + (rows[first] - node.first)
        if adjacent_columns and (
            scratch.offsets[rows[top + strip - 1]] - scratch.offsets[rows[top]] == (strip - 1) * node.width
        ):
            dgemm(
                "T", "N", &columns, &strip, &width, &MINUS_ONE, scratch.scaled, &width,
                below + <Py_ssize_t>top * width, &width, &ONE, target, &node.width,
            )
        else:
            dgemm(
                "T", "N", &columns, &strip, &width, &ONE, scratch.scaled, &width,
                below + <Py_ssize_t>top * width, &width, &NOUGHT, scratch.product, &columns,
            )
            for i in range(strip):
                target = node.panel + scratch.offsets[rows[top + i]] - node.first
                if adjacent_columns:
                    add_long_multiple(target + rows[first], -1, scratch.product + i * columns, columns)
                else:
                    for j in range(columns):
                        target[rows[first + j]] -= scratch.product[i * columns + j]
        top += strip
