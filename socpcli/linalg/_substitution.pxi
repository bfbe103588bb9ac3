# Part of _ldl.pyx: one supernode's share of the solves with L and with L'.

cdef inline void forward(Supernode *node, double *x, double *room) noexcept nogil:
    cdef Py_ssize_t width = node.width, i
    cdef double *own = x + node.first
    cdef double *below = node.panel + width * width
    for i in range(1, width if node.coupled else 0):
        own[i] -= dot(node.panel + i * width, own, i)
    if width == 1:
        scatter_products(node, 1, x)
    elif width == 2:
        scatter_products(node, 2, x)
    elif width == 3:
        scatter_products(node, 3, x)
    elif width == 4:
        scatter_products(node, 4, x)
    elif width == 5:
        scatter_products(node, 5, x)
    elif width == 6:
        scatter_products(node, 6, x)
    elif width * node.height < BLAS_PANEL:
        scatter_products(node, width, x)
    else:
        dgemv("T", &node.width, &node.height, &ONE, below, &node.width, own, &UNIT, &NOUGHT, room, &UNIT)
        for i in range(node.height):
            x[node.rows[i]] -= room[i]


cdef inline void scatter_products(Supernode *node, Py_ssize_t width, double *x) noexcept nogil:
    cdef const double *below = node.panel + width * width
    cdef double narrow[NARROW]
    cdef const double *own = &narrow[0] if width <= NARROW else x + node.first
    cdef Py_ssize_t i
    for i in range(width if width <= NARROW else 0):
        narrow[i] = x[node.first + i]
    for i in range(node.height):
        x[node.rows[i]] -= dot(below + i * width, own, width)


cdef inline void backward(Supernode *node, double *x, double *room) noexcept nogil:
    cdef Py_ssize_t width = node.width, i
    cdef double *own = x + node.first
    cdef double *below = node.panel + width * width
    if width == 1:
        gather_products(node, 1, x)
    elif width == 2:
        gather_products(node, 2, x)
    elif width == 3:
        gather_products(node, 3, x)
    elif width == 4:
        gather_products(node, 4, x)
    elif width == 5:
        gather_products(node, 5, x)
    elif width == 6:
        gather_products(node, 6, x)
    elif width * node.height < BLAS_PANEL:
        gather_products(node, width, x)
    else:
        for i in range(node.height):
            room[i] = x[node.rows[i]]
        dgemv("N", &node.width, &node.height, &MINUS_ONE, below, &node.width, room, &UNIT, &ONE, own, &UNIT)
    for i in range(width - 1 if node.coupled else 0, 0, -1):
        add_multiple(own, -own[i], node.panel + i * width, i)


cdef inline void gather_products(Supernode *node, Py_ssize_t width, double *x) noexcept nogil:
    cdef const double *below = node.panel + width * width
    cdef double narrow[NARROW]
    cdef double *own = &narrow[0] if width <= NARROW else x + node.first
    cdef Py_ssize_t i
    for i in range(width if width <= NARROW else 0):
        narrow[i] = x[node.first + i]
    for i in range(node.height):
        add_multiple(own, -x[node.rows[i]], below + i * width, width)
    for i in range(width if width <= NARROW else 0):
        x[node.first + i] = narrow[i]
