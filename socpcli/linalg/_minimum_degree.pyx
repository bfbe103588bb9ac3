"""Approximate minimum degree ordering (Amestoy, Davis and Duff) on a graph with weighted nodes.

Eliminating a variable turns it into an element: the clique of its neighbours, kept as a list.
A variable's own list holds its elements first, then the variables that no element covers.
"""

from libc.stdlib cimport free, malloc, realloc

import numpy as np


cdef struct Node:
    Py_ssize_t start  # Of the node's list in the pool.
    int length
    int elements  # How many of the list's first entries are elements.
    int weight  # Of a variable, with all that were merged into it; 0 once it has left the graph.
    int degree  # Of a variable; for an element, the weight of its variables, or -1 once it is absorbed.
    int stamp  # The last pivot that met this node.
    int outside  # The part of an element's weight that is not in the pivot's element.
    int bucket  # In the queue, or -1.
    int earlier
    int later
    int next_member  # Variables that are eliminated together form a chain.
    int last_member
    unsigned int checksum  # Of the list, to find variables whose lists are equal.
    int same_checksum
    long long seen


cdef class _Elimination:
    cdef Node *nodes
    cdef int *pool
    cdef Py_ssize_t used, capacity
    cdef int[::1] queue, checksums
    cdef int count, lowest, remaining
    cdef long long comparisons

    def __init__(self, const int[::1] starts, const int[::1] neighbours, const int[::1] weights):
        cdef int i
        cdef Py_ssize_t at
        cdef Node *node
        self.count = weights.shape[0]
        self.capacity = 2 * neighbours.shape[0] + self.count + 1
        self.nodes = <Node *>malloc((self.count + 1) * sizeof(Node))
        self.pool = <int *>malloc(self.capacity * sizeof(int))
        if self.nodes == NULL or self.pool == NULL:
            raise MemoryError
        for i in range(self.count):
            node = &self.nodes[i]
            node[0] = Node(self.used, 0, 0, weights[i], 0, -1, 0, -1, -1, -1, -1, i, 0, -1, 0)
            self.remaining += weights[i]
            for at in range(starts[i], starts[i + 1] if weights[i] else 0):
                if weights[neighbours[at]]:
                    self.pool[self.used] = neighbours[at]
                    self.used += 1
                    node.degree += weights[neighbours[at]]
            node.length = self.used - node.start
        self.queue = np.full(self.remaining + 1, -1, np.int32)
        self.checksums = np.full(self.count + 1, -1, np.int32)

    def __dealloc__(self):
        free(self.nodes)
        free(self.pool)

    cdef inline void enqueue(self, int i, int score) noexcept nogil:
        cdef Node *node = &self.nodes[i]
        node.bucket, node.earlier, node.later = score, -1, self.queue[score]
        if node.later >= 0:
            self.nodes[node.later].earlier = i
        self.queue[score] = i
        self.lowest = min(self.lowest, score)

    cdef inline void dequeue(self, int i) noexcept nogil:
        cdef Node *node = &self.nodes[i]
        if node.bucket < 0:
            return
        if node.later >= 0:
            self.nodes[node.later].earlier = node.earlier
        if node.earlier >= 0:
            self.nodes[node.earlier].later = node.later
        else:
            self.queue[node.bucket] = node.later
        node.bucket = -1

    cdef int cheapest(self) noexcept nogil:
        while self.lowest < self.queue.shape[0]:
            if self.queue[self.lowest] >= 0:
                return self.queue[self.lowest]
            self.lowest += 1
        return -1

    cdef inline void merge(self, int keeper, int other) noexcept nogil:
        self.nodes[self.nodes[keeper].last_member].next_member = other
        self.nodes[keeper].last_member = self.nodes[other].last_member
        self.nodes[other].weight = 0

    cdef inline void gather(self, int pivot, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t at
        cdef int i
        for at in range(start, stop):
            i = self.pool[at]
            if self.nodes[i].weight and self.nodes[i].stamp != pivot:
                self.nodes[i].stamp = pivot
                self.dequeue(i)
                self.pool[self.used] = i
                self.used += 1

    cdef int form_element(self, int pivot) except -1 nogil:
        """Join the pivot's elements and variables into one new element."""
        cdef Node *node = &self.nodes[pivot]
        cdef Node *element
        cdef Py_ssize_t at, start = self.used
        cdef int *larger
        if self.used + self.count > self.capacity:
            self.capacity *= 2
            larger = <int *>realloc(self.pool, self.capacity * sizeof(int))
            if larger == NULL:
                raise MemoryError
            self.pool = larger
        self.dequeue(pivot)
        self.remaining -= node.weight
        node.weight = 0
        for at in range(node.start, node.start + node.elements):
            element = &self.nodes[self.pool[at]]
            if element.degree >= 0:
                self.gather(pivot, element.start, element.start + element.length)
                element.degree = -1
        self.gather(pivot, node.start + node.elements, node.start + node.length)
        node.start, node.length = start, self.used - start
        return 0

    cdef void measure_elements(self, int pivot) noexcept nogil:
        """For each element that touches the new one, find the weight that lies outside the new one."""
        cdef Node *node
        cdef Node *element
        cdef Py_ssize_t member, at
        for member in range(self.nodes[pivot].start, self.used):
            node = &self.nodes[self.pool[member]]
            for at in range(node.start, node.start + node.elements):
                element = &self.nodes[self.pool[at]]
                if element.stamp != pivot:
                    element.stamp, element.outside = pivot, element.degree
                element.outside -= node.weight

    cdef void update_variable(self, int pivot, int i) noexcept nogil:
        """Drop from a variable's list what the new element covers, and bound its degree outside of it."""
        cdef Node *node = &self.nodes[i]
        cdef Node *other
        cdef Py_ssize_t at, kept = node.start, first_variable
        cdef long long degree = 0
        cdef unsigned int checksum = 0
        for at in range(node.start, node.start + node.elements):
            other = &self.nodes[self.pool[at]]
            if other.degree < 0 or other.outside == 0:
                other.degree = -1
            else:
                degree += other.outside
                checksum += self.pool[at]
                self.pool[kept] = self.pool[at]
                kept += 1
        first_variable = kept
        for at in range(node.start + node.elements, node.start + node.length):
            other = &self.nodes[self.pool[at]]
            if other.weight and other.stamp != pivot:
                degree += other.weight
                checksum += self.pool[at]
                self.pool[kept] = self.pool[at]
                kept += 1
        if degree == 0:  # Its only neighbours are the pivot's, so it follows the pivot at no cost.
            self.remaining -= node.weight
            self.merge(pivot, i)
            return
        # The list has lost the pivot or one of its elements, so there is room for the new element.
        self.pool[kept] = self.pool[first_variable]
        self.pool[first_variable] = pivot
        node.elements, node.length = first_variable - node.start + 1, kept - node.start + 1
        node.degree = min(node.degree, degree)
        node.checksum = checksum % <unsigned int>self.count
        node.same_checksum = self.checksums[node.checksum]
        self.checksums[node.checksum] = i

    cdef void merge_twins(self, unsigned int checksum) noexcept nogil:
        """Among the variables with this checksum, merge those that have the same neighbours."""
        cdef int i = self.checksums[checksum], j
        cdef Node *node
        cdef Node *other
        cdef Py_ssize_t at
        self.checksums[checksum] = -1
        while i >= 0 and self.nodes[i].same_checksum >= 0:
            node = &self.nodes[i]
            j = node.same_checksum if node.weight else -1
            self.comparisons += 1
            for at in range(node.start, node.start + node.length if node.weight else 0):
                self.nodes[self.pool[at]].seen = self.comparisons
            while j >= 0:
                other = &self.nodes[j]
                if other.weight and other.length == node.length and other.elements == node.elements:
                    for at in range(other.start, other.start + other.length):
                        if self.nodes[self.pool[at]].seen != self.comparisons:
                            break
                    else:
                        node.weight += other.weight
                        self.merge(i, j)
                j = other.same_checksum
            i = node.same_checksum

    cdef int eliminate(self, int pivot) except -1 nogil:
        cdef Node *element = &self.nodes[pivot]
        cdef Node *node
        cdef Py_ssize_t at, kept
        self.form_element(pivot)
        self.measure_elements(pivot)
        for at in range(element.start, self.used):
            self.update_variable(pivot, self.pool[at])
        for at in range(element.start, self.used):
            if self.nodes[self.pool[at]].weight:
                self.merge_twins(self.nodes[self.pool[at]].checksum)
        element.degree, kept = 0, element.start
        for at in range(element.start, self.used):
            if self.nodes[self.pool[at]].weight:
                element.degree += self.nodes[self.pool[at]].weight
                self.pool[kept] = self.pool[at]
                kept += 1
        self.used, element.length = kept, kept - element.start
        for at in range(element.start, self.used):
            node = &self.nodes[self.pool[at]]
            node.degree = min(<long long>node.degree + element.degree, self.remaining) - node.weight
            self.enqueue(self.pool[at], node.degree)
        return 0


def minimum_degree(const int[::1] starts, const int[::1] neighbours, const int[::1] weights, const char[::1] waits):
    """An elimination order of the nodes whose weight is not 0.

    A node that `waits` is passed over until one of its neighbours is eliminated, or nothing else is left.
    """
    cdef _Elimination graph = _Elimination(starts, neighbours, weights)
    cdef int[::1] order = np.empty(graph.count, np.int32)
    cdef int i, pivot, done = 0, phase
    with nogil:
        for phase in range(2):
            for i in range(graph.count - 1, -1, -1):
                if graph.nodes[i].weight and (phase or not waits[i]):
                    graph.enqueue(i, graph.nodes[i].degree)
            pivot = graph.cheapest()
            while pivot >= 0:
                graph.eliminate(pivot)
                while pivot >= 0:
                    order[done] = pivot
                    done += 1
                    pivot = graph.nodes[pivot].next_member
                pivot = graph.cheapest()
    return np.asarray(order[:done])
