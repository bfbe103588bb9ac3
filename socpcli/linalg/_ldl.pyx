"""Left-looking supernodal L D L' of diag(d) + G'M G, where G is block diagonal and each pivot's sign is known.

A supernode's panel is stored by rows: its square block, then the rows below. L has a unit diagonal.
BLAS reads such a panel as its transpose.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memset
from numpy cimport import_array, ndarray
from scipy.linalg.cython_blas cimport dgemm, dgemv, dtrsm

from socpcli.base.arrays cimport dot, doubles, empty, length

import numpy as np

import_array()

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

include "_supernode.pxi"
include "_updates.pxi"
include "_substitution.pxi"


@cython.final
cdef class Factor:
    cdef Supernode *nodes
    cdef Block *blocks
    cdef int count, size, full_size, widest, tallest, next_task
    cdef const int[::1] update_starts, starts, rows, order, task_starts
    cdef const int[:, ::1] updates
    cdef const double[::1] signs
    cdef const double *values
    cdef const double *G
    cdef const double *diagonal
    cdef double *vector  # The right-hand side, and then the solution.
    cdef Py_ssize_t given, G_size
    cdef object inputs, right_hand_side  # Keep alive what the pointers point to.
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
        self.count = firsts.shape[0] - 1
        self.size = structure.order.size
        self.full_size = place.shape[0]
        self.order = structure.order
        self.signs = signs[structure.order]
        self.pivots = np.empty(self.size)
        self.update_starts = structure.update_starts
        self.updates = structure.updates
        self.starts = structure.lower_starts
        self.rows = structure.lower_rows
        self.task_starts = structure.schedule.task_starts
        self.parts = [0, *structure.schedule.halves, self.count]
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
                if place[i] >= 0:
                    self.blocks[place[i]] = Block(place[block_starts[s]], width, entries)
                entries += width
        self.G_size = entries

    cdef void *allocate(self, Py_ssize_t size) except NULL:
        cdef ndarray memory = empty(size // sizeof(double) + 1)
        self.storage.append(memory)
        return doubles(memory, length(memory))

    def begin_factoring(self, ndarray values, ndarray G, ndarray diagonal, double noise, double replacement):
        """Set the matrix; calls of `factor`, from any number of threads, then factor it.

        A pivot below `noise` times the size of its terms becomes `replacement` times that size.
        """
        cdef int s
        self.inputs = values, G, diagonal
        self.values = doubles(values, self.rows.shape[0])
        self.G = doubles(G, self.G_size)
        self.diagonal = doubles(diagonal, self.full_size)
        self.noise = noise
        self.replacement = replacement
        self.next_task = 0
        for s in range(self.count):
            self.nodes[s].done = 0

    def factor(self):
        """Take tasks until none is left. Every supernode adds up its updates in one fixed order."""
        cdef Py_ssize_t widest = self.widest
        cdef ndarray memory = empty(self.size + widest * (widest + STRIP + 1))
        cdef double *offsets = doubles(memory, length(memory))
        cdef double *room = offsets + self.size
        cdef Scratch scratch = Scratch(
            <Py_ssize_t *>offsets, room, room + widest * widest, room + widest * (widest + STRIP)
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
        for j in range(width):
            scratch.magnitudes[j] = fabs(node.panel[j * width + j])

    cdef inline void assemble_column(self, Supernode *node, int j, int size, const Py_ssize_t *offsets) noexcept nogil:
        """Each entry of M adds the outer product of its row's and its column's rows of G."""
        cdef const double *G = self.G
        cdef const double *values = self.values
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

    def begin_solving(self, ndarray rhs):
        """Set the vector; calls of `solve`, from any number of threads, then replace it by the solution."""
        self.right_hand_side = rhs
        self.given = length(rhs)
        self.vector = doubles(rhs, self.given)
        self.next_task = 0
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
        cdef const double *rhs = self.vector
        cdef const double *signs = &self.signs[0]
        cdef const double *pivots = &self.pivots[0]
        cdef const int *order = &self.order[0]
        cdef Py_ssize_t given = self.given
        for i in range(start, stop):
            x[i] = (x[i] if part == 2 else 0) + (signs[i] * rhs[order[i]] if order[i] < given else 0)
        for s in range(self.parts[part], self.parts[part + 1]):
            forward(&self.nodes[s], x, x + self.size)
        for i in range(start, stop):
            x[i] /= pivots[i]

    cdef void solve_backward(self, int part, double *x) noexcept nogil:
        cdef int i, s
        cdef double *out = self.vector
        cdef const int *order = &self.order[0]
        cdef Py_ssize_t wanted = self.given
        for s in range(self.parts[part + 1] - 1, self.parts[part] - 1, -1):
            backward(&self.nodes[s], x, x + self.size)
        for i in range(self.column(self.parts[part]), self.column(self.parts[part + 1])):
            if order[i] < wanted:
                out[order[i]] = x[i]
