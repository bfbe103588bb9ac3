"""Left-looking supernodal L D L' of diag(d) + G'M G, where G is block diagonal and each pivot's sign is known.

A supernode's panel is stored by rows: its square block, then the rows below. L has a unit diagonal.
BLAS reads such a panel as its transpose.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dgemv, dtrsm

import numpy as np

cdef extern from *:
    """
    #ifdef _WIN32
    #include <windows.h>
    #define take_ticket(counter) (InterlockedIncrement((volatile long *)(counter)) - 1)
    #define publish(flag) InterlockedExchange((volatile long *)(flag), 1)
    #define wait_for(flag) while (!InterlockedOr((volatile long *)(flag), 0)) SwitchToThread()
    #else
    #include <sched.h>
    #define take_ticket(counter) __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED)
    #define publish(flag) __atomic_store_n(flag, 1, __ATOMIC_RELEASE)
    #define wait_for(flag) while (!__atomic_load_n(flag, __ATOMIC_ACQUIRE)) sched_yield()
    #endif
    """
    int take_ticket(int *counter) nogil
    void publish(int *flag) nogil
    void wait_for(int *flag) nogil

cdef enum:
    BLAS_UPDATE = 1000  # Multiplications from which a call to dgemm beats plain loops.
    BLAS_PANEL = 600  # Entries from which dtrsm and dgemv do.
    NARROW = 6  # Supernodes up to this width have loops of their own.
    FEW_COLUMNS = 5
    STRIP = 256  # Rows of an update that are formed at a time, so that they stay in the cache.
    DIAGONAL_STRIP = 32  # The same on the square block, where shorter strips skip more of the upper half.

cdef double ONE = 1, MINUS_ONE = -1, NOUGHT = 0
cdef int STRIDE = 1


cdef struct Supernode:
    double *panel
    const int *rows  # Below the square block.
    int first  # Column.
    int width
    int height  # Of the part below.
    int done
    bint coupled  # The square block of L is not the identity.


cdef struct Block:  # The block of G that holds a row: its first index, its size, and where the row's values are.
    int first
    int size
    Py_ssize_t values


cdef struct Scratch:
    Py_ssize_t *offsets  # Of each row in the panel at hand.
    double *scaled
    double *product
    double *magnitudes  # The sum of the sizes of the terms of each pivot.


@cython.final
cdef class Factor:
    cdef Supernode *nodes
    cdef Block *blocks
    cdef int count, size, widest, tallest, next_task
    cdef const int[::1] update_starts, starts, rows, order, task_starts
    cdef const int[:, ::1] updates
    cdef const double[::1] signs, values, G, diagonal, rhs
    cdef double[::1] out
    cdef double *vectors
    cdef int parts[4]
    cdef int solved[3]
    cdef double noise, replacement
    cdef readonly double[::1] pivots
    cdef list storage

    def __init__(self, structure, const int[::1] block_starts, signs):
        """`block_starts` and `signs` are in the matrix's own order."""
        cdef const int[::1] firsts = structure.firsts, below = structure.rows, place = structure.place
        cdef const long long[::1] row_starts = structure.row_starts
        cdef Py_ssize_t s, i, entries = 0
        cdef int width, height
        self.count, self.size = firsts.shape[0] - 1, place.shape[0]
        self.order, self.signs, self.pivots = structure.order, signs[structure.order], np.empty(self.size)
        self.update_starts, self.updates = structure.update_starts, structure.updates
        self.starts, self.rows = structure.lower_starts, structure.lower_rows
        self.task_starts, self.parts = structure.schedule.task_starts, [0, *structure.schedule.halves, self.count]
        self.storage = [below]
        self.nodes = <Supernode *>self.allocate(self.count * sizeof(Supernode))
        self.blocks = <Block *>self.allocate(self.size * sizeof(Block))
        cdef double *panel = <double *>self.allocate(structure.entries * sizeof(double))
        for s in range(self.count):
            width, height = firsts[s + 1] - firsts[s], row_starts[s + 1] - row_starts[s]
            self.nodes[s] = Supernode(panel, &below[row_starts[s]], firsts[s], width, height, 0, True)
            self.widest, self.tallest = max(self.widest, width), max(self.tallest, height)
            panel += <Py_ssize_t>width * (width + height)
        self.vectors = <double *>self.allocate(2 * (self.size + self.tallest) * sizeof(double))
        for s in range(block_starts.shape[0] - 1):
            width = block_starts[s + 1] - block_starts[s]
            for i in range(block_starts[s], block_starts[s + 1]):
                self.blocks[place[i]] = Block(place[block_starts[s]], width, entries)
                entries += width

    cdef void *allocate(self, Py_ssize_t size) except NULL:
        cdef double[::1] memory = np.empty(size // sizeof(double) + 1)
        self.storage.append(memory)
        return &memory[0]

    def begin_factoring(self, values, G, diagonal, double noise, double replacement):
        """Set the matrix; calls of `factor`, from any number of threads, then factor it.

        A pivot below `noise` times the size of its terms becomes `replacement` times that size.
        """
        cdef int s
        self.values, self.G, self.diagonal = values, G, diagonal
        self.noise, self.replacement, self.next_task = noise, replacement, 0
        for s in range(self.count):
            self.nodes[s].done = 0

    def factor(self):
        """Take tasks until none is left. Every supernode adds up its updates in one fixed order."""
        cdef Py_ssize_t[::1] offsets = np.empty(self.size + 1, np.intp)
        cdef double[::1] room = np.empty(self.widest * (self.widest + STRIP + 1) + 1)
        cdef Scratch scratch = Scratch(
            &offsets[0], &room[0], &room[self.widest * self.widest], &room[self.widest * (self.widest + STRIP)]
        )
        cdef int task, at
        with nogil:
            task = take_ticket(&self.next_task)
            while task < self.task_starts.shape[0] - 1:
                for at in range(self.task_starts[task], self.task_starts[task + 1]):
                    self.factor_supernode(at, &scratch)
                task = take_ticket(&self.next_task)

    cdef inline void factor_supernode(self, int s, Scratch *scratch) noexcept nogil:
        cdef Supernode *node = &self.nodes[s]
        cdef Supernode *source
        cdef int u, first, stop
        self.assemble(node, scratch)
        for u in range(self.update_starts[s], self.update_starts[s + 1]):
            source, first, stop = &self.nodes[self.updates[u, 0]], self.updates[u, 1], self.updates[u, 2]
            wait_for(&source.done)
            update(node, source, first, stop, &self.pivots[source.first], scratch)
        self.factor_square(node, scratch)
        divide_below(node, &self.pivots[node.first], scratch.scaled)
        publish(&node.done)

    cdef inline void assemble(self, Supernode *node, Scratch *scratch) noexcept nogil:
        """Write the supernode's columns of diag(d) + G'M G into its panel."""
        cdef Py_ssize_t width = node.width, i, j
        cdef int size
        memset(node.panel, 0, width * (width + node.height) * sizeof(double))
        for j in range(width):
            scratch.offsets[node.first + j] = j * width
            node.panel[j * width + j] = self.signs[node.first + j] * self.diagonal[self.order[node.first + j]]
            scratch.magnitudes[j] = fabs(node.panel[j * width + j])
        for i in range(node.height):
            scratch.offsets[node.rows[i]] = (width + i) * width
        for j in range(node.first, node.first + width):
            size = self.blocks[j].size
            if size == 1:
                self.assemble_column(node, j, 1, scratch.offsets)
            elif size == 3:
                self.assemble_column(node, j, 3, scratch.offsets)
            elif size == 4:
                self.assemble_column(node, j, 4, scratch.offsets)
            else:
                self.assemble_column(node, j, size, scratch.offsets)

    cdef inline void assemble_column(self, Supernode *node, int j, int size, const Py_ssize_t *offsets) noexcept nogil:
        """Each entry of M adds the outer product of its row's and its column's rows of G."""
        cdef const double *G = &self.G[0]
        cdef const double *values = &self.values[0]
        cdef const int *rows = &self.rows[0]
        cdef const Block *blocks = self.blocks
        cdef const Block *row
        cdef double *left = node.panel + (blocks[j].first - node.first)
        cdef double narrow[NARROW]
        cdef const double *across = G + blocks[j].values
        cdef Py_ssize_t p, at, width = node.width
        if size <= NARROW:
            for p in range(size):
                narrow[p] = across[p]
            across = narrow
        for at in range(self.starts[j], self.starts[j + 1]):
            row = &blocks[rows[at]]
            add_multiple(left + offsets[row.first], values[at] * G[row.values], across, size)
            for p in range(1, row.size):
                add_multiple(left + offsets[row.first] + p * width, values[at] * G[row.values + p], across, size)

    cdef inline void factor_square(self, Supernode *node, Scratch *scratch) noexcept nogil:
        cdef Py_ssize_t width = node.width, i, k
        cdef double *pivots = &self.pivots[node.first]
        cdef double *row
        cdef double pivot, magnitude, term, sign
        node.coupled = False
        for i in range(width):
            row = node.panel + i * width
            pivot, magnitude, sign = row[i], scratch.magnitudes[i], self.signs[node.first + i]
            for k in range(i):
                node.coupled |= row[k] != 0
            for k in range(i if node.coupled else 0):
                scratch.scaled[k] = row[k] - dot(scratch.scaled, node.panel + k * width, k)
                row[k] = scratch.scaled[k] / pivots[k]
                term = scratch.scaled[k] * row[k]
                pivot -= term
                magnitude += fabs(term)
            if not sign * pivot > self.noise * magnitude:
                pivot = sign * max(self.replacement * magnitude, fabs(pivot))
            pivots[i] = pivot

    def begin_solving(self, rhs, out):
        """Set the vectors; calls of `solve`, from any number of threads, then do the work. They may be one."""
        self.rhs, self.out, self.next_task = rhs, out, 0
        self.solved[:] = [0, 0, 0]

    def solve(self):
        """Five tasks: forward through each half, forward and back through the top, back through each half.

        Each half has a vector of its own, in which it gathers what it takes from the top.
        """
        cdef int task, top = self.column(self.parts[2]), i
        cdef double *first = self.vectors
        cdef double *second = self.vectors + self.size + self.tallest
        cdef double *x
        with nogil:
            task = take_ticket(&self.next_task)
            while task < 5:
                x = second if task == 1 or task == 4 else first
                if task < 2:
                    memset(x + top, 0, (self.size - top) * sizeof(double))
                    self.solve_forward(task, x)
                    publish(&self.solved[task])
                elif task == 2:
                    wait_for(&self.solved[0])
                    wait_for(&self.solved[1])
                    add_multiple(first + top, 1, second + top, self.size - top)
                    self.solve_forward(2, first)
                    self.solve_backward(2, first)
                    for i in range(top, self.size):
                        second[i] = first[i]
                    publish(&self.solved[2])
                else:
                    wait_for(&self.solved[2])
                    self.solve_backward(task - 3, x)
                task = take_ticket(&self.next_task)

    cdef inline int column(self, int s) noexcept nogil:
        return self.nodes[s].first if s < self.count else self.size

    cdef void solve_forward(self, int part, double *x) noexcept nogil:
        cdef int i, s, start = self.column(self.parts[part]), stop = self.column(self.parts[part + 1])
        cdef const double *rhs = &self.rhs[0]
        cdef const double *signs = &self.signs[0]
        cdef const double *pivots = &self.pivots[0]
        cdef const int *order = &self.order[0]
        cdef Py_ssize_t given = self.rhs.shape[0]
        for i in range(start, stop):
            x[i] = (x[i] if part == 2 else 0) + (signs[i] * rhs[order[i]] if order[i] < given else 0)
        for s in range(self.parts[part], self.parts[part + 1]):
            forward(&self.nodes[s], x, x + self.size)
        for i in range(start, stop):
            x[i] /= pivots[i]

    cdef void solve_backward(self, int part, double *x) noexcept nogil:
        cdef int i, s
        cdef double *out = &self.out[0]
        cdef const int *order = &self.order[0]
        cdef Py_ssize_t wanted = self.out.shape[0]
        for s in range(self.parts[part + 1] - 1, self.parts[part] - 1, -1):
            backward(&self.nodes[s], x, x + self.size)
        for i in range(self.column(self.parts[part]), self.column(self.parts[part + 1])):
            if order[i] < wanted:
                out[order[i]] = x[i]


cdef inline double dot(const double *a, const double *b, Py_ssize_t size) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(size):
        total += a[k] * b[k]
    return total


cdef inline void add_multiple(double *total, double factor, const double *a, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(size):
        total[k] += factor * a[k]


cdef inline double scale_row(
    const double *row, const double *pivots, Py_ssize_t width, double *scaled
) noexcept nogil:
    """scaled = row D; returns row |D| row'."""
    cdef double magnitude = 0
    cdef Py_ssize_t k
    for k in range(width):
        scaled[k] = row[k] * pivots[k]
        magnitude += fabs(scaled[k] * row[k])
    return magnitude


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
        scratch.magnitudes[rows[j] - node.first] += scale_row(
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
                    add_multiple(target + rows[first], -1, scratch.product + i * columns, columns)
                else:
                    for j in range(columns):
                        target[rows[first + j]] -= scratch.product[i * columns + j]
        top += strip


cdef inline void divide_below(Supernode *node, const double *pivots, double *inverses) noexcept nogil:
    """Multiply the rows below by L^-T D^-1 of the square block."""
    cdef Py_ssize_t width = node.width, i, k
    cdef double *below = node.panel + width * width
    cdef double *row
    cdef bint by_blas = node.coupled and width * node.height >= BLAS_PANEL
    if by_blas:
        dtrsm("L", "U", "T", "U", &node.width, &node.height, &ONE, node.panel, &node.width, below, &node.width)
    for k in range(width):
        inverses[k] = 1 / pivots[k]
    for i in range(node.height):
        row = below + i * width
        for k in range(1, width if node.coupled and not by_blas else 0):
            row[k] -= dot(row, node.panel + k * width, k)
        for k in range(width):
            row[k] *= inverses[k]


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
        dgemv("T", &node.width, &node.height, &ONE, below, &node.width, own, &STRIDE, &NOUGHT, room, &STRIDE)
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
        dgemv("N", &node.width, &node.height, &MINUS_ONE, below, &node.width, room, &STRIDE, &ONE, own, &STRIDE)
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
