"""Left-looking supernodal L D L' of diag(d) + G'M G, where G is block diagonal and each pivot's sign is known.

A supernode's panel is stored by rows: its square block, then the rows below. L has a unit diagonal.
BLAS reads such a panel as its transpose.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memset
from numpy cimport import_array, ndarray
from scipy.linalg.cython_blas cimport dgemm, dgemv

from socpcli.base.arrays cimport dot, doubles, empty, ints, length

import numpy as np

import_array()

include "_atomics.pxi"
include "_supernode.pxi"
include "_long_loops.pxi"
include "_updates.pxi"
include "_elimination.pxi"
include "_substitution.pxi"

cdef enum:
    SOLVING = 1 << 30  # The tasks of a solve are numbered from here, and those of a factorisation from 0.
    SOLVE_TASKS = 5
    PATIENCE = 20000  # Times that an idle thread gives way before it leaves: some milliseconds.


@cython.final
cdef class Factor:
    cdef Supernode *nodes
    cdef Block *blocks
    cdef int count, size, full_size, widest, tallest
    cdef int edition, task_count, subtree_tasks, next_task, finished
    cdef int taken[2][2]  # For each round of independent tasks: how many from its start, and from its end.
    cdef Scratch scratch
    cdef const int[::1] update_starts, starts, rows, order, task_starts
    cdef const int[:, ::1] updates
    cdef const double[::1] signs
    cdef const double *values
    cdef const double *G
    cdef const double *diagonal
    cdef double *vector  # The right-hand side, and then the solution.
    cdef Py_ssize_t given, G_size
    cdef double *vectors
    cdef int parts[4]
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
        self.next_task = self.task_count = self.task_starts.shape[0] - 1
        self.subtree_tasks = np.searchsorted(structure.schedule.task_starts, structure.schedule.halves[1])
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
        self.scratch = self.scratch_in(<double *>self.allocate(self.scratch_size() * sizeof(double)))

    cdef Py_ssize_t scratch_size(self) noexcept:
        return self.size + self.widest * (self.widest + STRIP + 1)

    cdef Scratch scratch_in(self, double *memory) noexcept:
        cdef double *scaled = memory + self.size
        cdef double *product = scaled + self.widest * self.widest
        return Scratch(<Py_ssize_t *>memory, scaled, product, product + self.widest * STRIP)

    cdef void *allocate(self, Py_ssize_t size) except NULL:
        cdef ndarray memory = empty(size // sizeof(double) + 1)
        self.storage.append(memory)
        return doubles(memory, length(memory))

    def factor(self, ndarray values, ndarray G, ndarray diagonal, double noise, double replacement):
        """A pivot below `noise` times the size of its terms becomes `replacement` times that size."""
        self.values = doubles(values, self.rows.shape[0])
        self.G = doubles(G, self.G_size)
        self.diagonal = doubles(diagonal, self.full_size)
        self.noise = noise
        self.replacement = replacement
        self.edition += 1
        with nogil:
            self.lead(0, self.task_count)

    def solve(self, ndarray rhs, bint is_shared):
        """Replace the vector by the solution."""
        cdef int task
        self.given = length(rhs)
        self.vector = doubles(rhs, self.given)
        with nogil:
            if is_shared:
                self.lead(SOLVING, SOLVE_TASKS)
            else:
                self.finished = 0
                for task in range(SOLVE_TASKS):
                    self.work_on(SOLVING + task, &self.scratch)

    def assist(self, ndarray is_dismissed):
        """From another thread: share the work of `factor` and `solve`, until there is none for a while.

        It stays awake between them, because waking a thread takes as long as a whole solve.
        """
        cdef ndarray memory = empty(self.scratch_size())
        cdef Scratch scratch = self.scratch_in(doubles(memory, length(memory)))
        cdef int *dismissed = ints(is_dismissed, 1)
        cdef int idle = 0
        with nogil:
            while idle < PATIENCE and not look_at(dismissed):
                idle = 0 if self.take_task(&scratch, True) else idle + 1
                if idle:
                    give_way()

    cdef void lead(self, int first_task, int count) noexcept nogil:
        self.finished = 0
        memset(self.taken, 0, sizeof(self.taken))
        publish(&self.next_task, first_task)
        while self.take_task(&self.scratch, False):
            pass
        wait_for(&self.finished, count)

    cdef bint take_task(self, Scratch *scratch, bint is_assistant) noexcept nogil:
        """Of tasks that are independent, the leader takes the first and the assistants the last.

        So each half of the factor stays in one core's cache.
        """
        cdef int task = look_at(&self.next_task)
        if not (self.is_task(task) and self.is_task(task := count_up(&self.next_task))):
            return False
        if task < self.subtree_tasks:
            task = from_an_end(0, self.subtree_tasks - 1, self.taken[0], is_assistant)
        elif SOLVING <= task < SOLVING + 2:
            task = from_an_end(SOLVING, SOLVING + 1, self.taken[0], is_assistant)
        elif task > SOLVING + 2:
            task = from_an_end(SOLVING + 3, SOLVING + 4, self.taken[1], is_assistant)
        self.work_on(task, scratch)
        return True

    cdef inline bint is_task(self, int task) noexcept nogil:
        return task < self.task_count or SOLVING <= task < SOLVING + SOLVE_TASKS

    cdef void work_on(self, int task, Scratch *scratch) noexcept nogil:
        cdef int s
        if task >= SOLVING:
            self.solve_part(task - SOLVING)
        else:
            for s in range(self.task_starts[task], self.task_starts[task + 1]):
                self.factor_supernode(s, scratch)
        count_up(&self.finished)

    cdef inline void factor_supernode(self, int s, Scratch *scratch) noexcept nogil:
        """It adds up its updates in one fixed order, whichever thread finishes first."""
        cdef Supernode *node = &self.nodes[s]
        cdef Supernode *source
        cdef int u, first, stop
        self.assemble(node, scratch)
        for u in range(self.update_starts[s], self.update_starts[s + 1]):
            source, first, stop = &self.nodes[self.updates[u, 0]], self.updates[u, 1], self.updates[u, 2]
            wait_for(&source.edition, self.edition)
            update(node, source, first, stop, &self.pivots[source.first], scratch)
        cdef Pivots pivots = Pivots(&self.pivots[node.first], &self.signs[node.first], self.noise, self.replacement)
        eliminate(node, pivots, scratch)
        publish(&node.edition, self.edition)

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

    cdef void solve_part(self, int task) noexcept nogil:
        """Five tasks: forward through each half, forward and back through the top, back through each half.

        Each half has a vector of its own, in which it gathers what it takes from the top.
        """
        cdef int top = self.column(self.parts[2]), i
        cdef double *first = self.vectors
        cdef double *second = self.vectors + self.size + self.tallest
        cdef double *x = second if task == 1 or task == 4 else first
        if task < 2:
            memset(x + top, 0, (self.size - top) * sizeof(double))
            self.solve_forward(task, x)
        elif task == 2:
            wait_for(&self.finished, 2)
            add_long_multiple(first + top, 1, second + top, self.size - top)
            self.solve_forward(2, first)
            self.solve_backward(2, first)
            for i in range(top, self.size):
                second[i] = first[i]
        else:
            wait_for(&self.finished, 3)
            self.solve_backward(task - 3, x)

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
