# Part of _ldl.pyx: one supernode's share of the solves with L and with L'.

cdef inline void forward(Supernode *node, double *x, double *room) noexcept nogil:
    cdef Py_ssize_t width = node.width
    if width == 1:
        forward_narrow(node, 1, x)
    elif width == 2:
        forward_narrow(node, 2, x)
    elif width == 3:
        forward_narrow(node, 3, x)
    elif width == 4:
        forward_narrow(node, 4, x)
    elif width == 5:
        forward_narrow(node, 5, x)
    elif width == 6:
        forward_narrow(node, 6, x)
    else:
        forward_wide(node, x, room)


cdef inline void forward_narrow(Supernode *node, Py_ssize_t width, double *x) noexcept nogil:
    cdef const double *below = node.panel + width * width
    cdef double own[NARROW]
    cdef Py_ssize_t i
    for i in range(width):
        own[i] = x[node.first + i] - dot(node.panel + i * width, own, i)
    for i in range(1, width):
        x[node.first + i] = own[i]
    for i in range(node.height):
        x[node.rows[i]] -= dot(below + i * width, own, width)


cdef void forward_wide(Supernode *node, double *x, double *room) noexcept nogil:
    cdef Py_ssize_t width = node.width, i
    cdef double *own = x + node.first
    cdef double *below = node.panel + width * width
    for i in range(1, width if node.coupled else 0):
        own[i] -= long_dot(node.panel + i * width, own, i)
    if width * node.height < BLAS_PANEL:
        for i in range(node.height):
            x[node.rows[i]] -= long_dot(below + i * width, own, width)
        return
    dgemv("T", &node.width, &node.height, &ONE, below, &node.width, own, &UNIT, &NOUGHT, room, &UNIT)
    for i in range(node.height):
        x[node.rows[i]] -= room[i]


cdef inline void backward(Supernode *node, double *x, double *room) noexcept nogil:
    cdef Py_ssize_t width = node.width
    if width == 1:
        backward_narrow(node, 1, x)
    elif width == 2:
        backward_narrow(node, 2, x)
    elif width == 3:
        backward_narrow(node, 3, x)
    elif width == 4:
        backward_narrow(node, 4, x)
    elif width == 5:
        backward_narrow(node, 5, x)
    elif width == 6:
        backward_narrow(node, 6, x)
    else:
        backward_wide(node, x, room)


cdef inline void backward_narrow(Supernode *node, Py_ssize_t width, double *x) noexcept nogil:
    cdef const double *below = node.panel + width * width
    cdef double own[NARROW]
    cdef Py_ssize_t i
    for i in range(width):
        own[i] = x[node.first + i]
    for i in range(node.height - 1, -1, -1):  # The first rows were found last, and may not be ready.
        add_multiple(own, -x[node.rows[i]], below + i * width, width)
    for i in range(width - 1, 0, -1):
        add_multiple(own, -own[i], node.panel + i * width, i)
    for i in range(width):
        x[node.first + i] = own[i]


cdef void backward_wide(Supernode *node, double *x, double *room) noexcept nogil:
    cdef Py_ssize_t width = node.width, i
    cdef double *own = x + node.first
    cdef double *below = node.panel + width * width
    if width * node.height < BLAS_PANEL:
        for i in range(node.height):
            add_long_multiple(own, -x[node.rows[i]], below + i * width, width)
    else:
        for i in range(node.height):
            room[i] = x[node.rows[i]]
        dgemv("N", &node.width, &node.height, &MINUS_ONE, below, &node.width, room, &UNIT, &ONE, own, &UNIT)
    for i in range(width - 1 if node.coupled else 0, 0, -1):
        add_long_multiple(own, -own[i], node.panel + i * width, i)
