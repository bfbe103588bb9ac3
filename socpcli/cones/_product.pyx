"""A product of cones hands each operation to the kernels of its families, which `_kernels.pyx` describes."""

cimport numpy as cnp
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy
from numpy cimport ndarray

from socpcli.base.arrays cimport checked, contiguous, dot, doubles, empty, flags, indices, length, zeros
from socpcli.cones._dense cimport side_of
from socpcli.cones._kernels cimport LARGEST_BLOCK, TAIL, Factors, Group, Kernels, Span, Violated

cnp.import_array()

TAIL_KIND = TAIL
LARGEST_DENSE_BLOCK = LARGEST_BLOCK


cdef class Product:
    """`kinds` has a kind for each entry: the place of its family's kernels in `kernels`, or TAIL.

    `weights` has one for each entry too, or is None: those of power cones' legs, and 0 elsewhere.
    """

    def __init__(self, ndarray kinds, ndarray weights, tuple kernels):
        self.kinds = kinds
        self.weights = weights
        self.size = length(kinds)
        self.kernels = kernels

    def __dealloc__(self):
        PyMem_Free(self.spans)
        PyMem_Free(self.groups)

    cdef int tabulate(self) except -1:
        """Sort the spans into groups. Presolve makes many products that never need this, so it waits until asked."""
        if self.groups:
            return 0
        cdef const unsigned char *kinds = <unsigned char *>checked(self.kinds, cnp.NPY_UINT8, self.size)
        cdef const double *weights = NULL if self.weights is None else doubles(self.weights, self.size)
        cdef int slots = 2 * len(self.kernels), slot, count = 0
        cdef Group *groups = <Group *>PyMem_Calloc(slots, sizeof(Group))
        if not groups:
            raise MemoryError
        for slot in range(slots):
            groups[slot] = Group(NULL, 0, slot % 2, <void *>self.kernels[slot // 2], weights)
        self.spans = <Span *>PyMem_Calloc(scan(self, kinds, groups) + 1, sizeof(Span))
        if not self.spans:
            PyMem_Free(groups)
            raise MemoryError
        for slot in range(slots):
            groups[slot].spans = self.spans + count
            count += groups[slot].count
            groups[slot].count = 0
        scan(self, kinds, groups)
        for slot in range(slots):
            if groups[slot].count and (<Kernels>groups[slot].kernels).holds_matrices:
                self.room = (<Kernels>groups[slot].kernels).reserve(largest_size(groups[slot]))
            if groups[slot].count:
                groups[self.group_count] = groups[slot]
                self.group_count += 1
        self.groups = groups
        return 0

    @property
    def degree(self):
        """The parameter of the barrier."""
        self.tabulate()
        return self.barrier_degree

    def centre(self):
        """The point that is minus the barrier's gradient at itself; its square length is the degree."""
        cdef ndarray out = empty(self.size)
        cdef Group g
        self.tabulate()
        for g in self.groups[:self.group_count]:
            (<Kernels>g.kernels).centre(&g, doubles(out, self.size))
        return out

    def violation(self, x):
        """x less its projection onto the cones."""
        cdef ndarray given = contiguous(x), out = empty(self.size)
        cdef Group g
        self.tabulate()
        for g in self.groups[:self.group_count]:
            (<Kernels>g.kernels).violation(&g, doubles(given, self.size), doubles(out, self.size))
        return out

    def margin(self, ndarray x):
        """The largest multiple of the centre that can be taken from x without leaving the cones."""
        cdef double least = INFINITY
        cdef Group g
        self.tabulate()
        for g in self.groups[:self.group_count]:
            least = min(least, (<Kernels>g.kernels).margin(&g, doubles(x, self.size)))
        return least

    def inverse(self, ndarray x):
        """Minus the barrier's gradient at an interior x: its partner on the central path at mu = 1."""
        cdef ndarray out = empty(self.size)
        cdef Group g
        self.tabulate()
        for g in self.groups[:self.group_count]:
            (<Kernels>g.kernels).inverse(&g, doubles(x, self.size), doubles(out, self.size))
        return out

    def central_pair(self, ndarray z, double mu):
        """The u and v on the central path at mu with u - v = z; for mu = 0 it is Moreau's decomposition."""
        cdef Py_ssize_t size = self.size
        cdef ndarray u = empty(size), v = empty(size)
        cdef Group g
        self.tabulate()
        for g in self.groups[:self.group_count]:
            (<Kernels>g.kernels).central_pair(&g, doubles(z, size), mu, doubles(u, size), doubles(v, size))
        return u, v

    def relaxed(self, ndarray x, ndarray margin):
        """The point within `margin` of x, entry by entry, that is nearest to being in the cones."""
        cdef Py_ssize_t size = self.size
        cdef ndarray out = empty(size)
        cdef Group g
        self.tabulate()
        for g in self.groups[:self.group_count]:
            (<Kernels>g.kernels).relax(&g, doubles(x, size), doubles(margin, size), doubles(out, size))
        return out

    def extent(self, ndarray x):
        """How large each entry of x could be. A tail entry may be small by chance; its cone's head bounds it."""
        cdef ndarray sizes = abs(x)
        cdef Group g
        self.tabulate()
        for g in self.groups[:self.group_count]:
            (<Kernels>g.kernels).widen_to_extent(&g, doubles(sizes, self.size))
        return sizes

    def nearest_log_scaling(self, ndarray wanted, ndarray weights):
        """The logarithms of a diagonal scaling that keeps the cones, nearest to `wanted` by weighted least squares."""
        cdef ndarray logs = wanted.copy()
        self.tabulate()
        self.move_to_nearest_scaling(doubles(logs, self.size), doubles(weights, self.size))
        return logs

    cdef void move_to_nearest_scaling(self, double *logs, const double *weights) noexcept nogil:
        cdef Group g
        for g in self.groups[:self.group_count]:
            (<Kernels>g.kernels).nearest_scaling(&g, logs, weights)

    def whole_log_scaling(self, ndarray logs):
        """The same logarithms as whole numbers, which still keep the cones."""
        cdef ndarray whole = logs.copy()
        cdef Group g
        self.tabulate()
        for g in self.groups[:self.group_count]:
            (<Kernels>g.kernels).round_scaling(&g, doubles(whole, self.size))
        return whole

    def block_maxima(self, ndarray values):
        """For each entry, the largest value in its block."""
        cdef ndarray out = values.copy()
        self.tabulate()
        self.raise_to_block_maxima(doubles(out, self.size))
        return out

    cdef void raise_to_block_maxima(self, double *values) noexcept nogil:
        cdef Group g
        cdef Span cone
        cdef Py_ssize_t i
        cdef double most
        for g in self.groups[:self.group_count]:
            for cone in g.spans[:0 if (<Kernels>g.kernels).is_linear else g.count]:
                most = values[cone.start]
                for i in range(cone.start + 1, cone.start + cone.size):
                    most = max(most, values[i])
                for i in range(cone.start, cone.start + cone.size):
                    values[i] = most

    def backward_errors(self, ndarray violation, ndarray sizes):
        """For each entry, its block's violation relative to these sizes of the entries.

        A block's violation v is the normal of the tangent plane that the point is furthest behind. That linear
        inequality is missed by v'v, and its terms add up to |v|'sizes. For one entry the quotient is |v| / size.
        """
        cdef const double *v = doubles(violation, self.size)
        cdef const double *of_entry = doubles(sizes, self.size)
        cdef const unsigned char *kinds = <unsigned char *>checked(self.kinds, cnp.NPY_UINT8, self.size)
        cdef ndarray errors = zeros(self.size)
        cdef double *out = doubles(errors, self.size)
        cdef double most, missed, terms
        cdef Py_ssize_t start = 0, stop, i
        while start < self.size:
            stop = block_end(kinds, start, self.size)
            most = missed = terms = 0
            for i in range(start, stop):
                most = max(most, fabs(v[i]))
            if most > 0:
                for i in range(start, stop):  # Over the largest, since the squares could underflow.
                    missed += fabs(v[i]) / most * fabs(v[i])
                    terms += fabs(v[i]) / most * of_entry[i]
                for i in range(start, stop):
                    out[i] = missed / terms
            start = stop
        return errors

    def block_products(self, ndarray first, ndarray second):
        """The sum over the blocks of the absolute value of the two vectors' inner product there."""
        cdef const double *x = doubles(first, self.size)
        cdef const double *y = doubles(second, self.size)
        cdef const unsigned char *kinds = <unsigned char *>checked(self.kinds, cnp.NPY_UINT8, self.size)
        cdef double total = 0
        cdef Py_ssize_t start = 0, stop
        while start < self.size:
            stop = block_end(kinds, start, self.size)
            total += fabs(dot(x + start, y + start, stop - start))
            start = stop
        return total

    def throughout_block(self, ndarray holds):
        """The entries of those blocks on all of whose entries the condition holds."""
        cdef ndarray out = holds.copy()
        cdef char *found = flags(out, self.size)
        cdef Group g
        cdef Span cone
        cdef Py_ssize_t i
        cdef bint everywhere
        self.tabulate()
        for g in self.groups[:self.group_count]:
            for cone in g.spans[:0 if (<Kernels>g.kernels).is_linear else g.count]:
                everywhere = True
                for i in range(cone.start, cone.start + cone.size):
                    everywhere &= found[i]
                for i in range(cone.start, cone.start + cone.size):
                    found[i] = everywhere
        return out

    def deepest_cuts(self, ndarray x):
        """Each block's deepest cut, in the block's own entries; and for each block, the cut's product with x."""
        self.tabulate()
        cdef ndarray cuts = empty(self.size), products = empty(self.block_count)
        cdef const double *given = doubles(x, self.size)
        cdef double *cut = doubles(cuts, self.size)
        cdef double *product = doubles(products, self.block_count)
        cdef Group g
        cdef Span span
        cdef int size, block, at
        for g in self.groups[:self.group_count]:
            for span in g.spans[:g.count]:
                size = 1 if (<Kernels>g.kernels).is_linear else span.size
                for block in range(span.size // size):
                    at = span.start + block
                    self.write_cut(Violated(at, size, 0, g.kernels), given, cut + at)
                    product[span.first_block + block] = dot(given + at, cut + at, size)
        return cuts, products

    cdef Violated most_violated(self, const double *x) noexcept nogil:
        cdef Violated worst = Violated(0, 0, 0, NULL)
        cdef Group g
        for g in self.groups[:self.group_count]:
            (<Kernels>g.kernels).most_violated(&g, x, &worst)
        return worst

    cdef void write_cut(self, Violated block, const double *x, double *cut) noexcept nogil:
        cdef const double *weights = self.groups[0].weights
        weights = weights + block.start if weights else NULL
        (<Kernels>block.kernels).deepest_cut(x + block.start, block.size, weights, cut)

    def split_cones(self):
        """The starts and the sizes of the cones whose scaling is written as a diagonal plus rank two, in order."""
        cdef ndarray marks = zeros(self.size, cnp.NPY_INTP)
        cdef Py_ssize_t *sizes = indices(marks, self.size)
        cdef Group g
        cdef Span cone
        self.tabulate()
        for g in self.groups[:self.group_count]:
            for cone in g.spans[:g.count if g.is_split else 0]:
                sizes[cone.start] = cone.size
        starts = marks.nonzero()[0]
        return starts, marks[starts]

    def scaling(self, ndarray u, ndarray v):
        """The primal-dual scaling of an interior pair. None if rounding has put u or v on the boundary."""
        cdef Py_ssize_t size = self.size
        cdef Scaling W = Scaling(self)
        cdef Group g
        W.point = empty(size)
        for g in self.groups[:self.group_count]:
            if not (<Kernels>g.kernels).scale(
                &g, doubles(u, size), doubles(v, size), W.factors, doubles(W.point, size)
            ):
                return None
        return W

    def projection_scaling(self, ndarray z, double mu, double damping):
        """The W with W W' = P (I - P)^-1, kept between `damping` and its inverse.

        P is the derivative at z of the projection, as `central_pair` smooths it by mu.
        """
        cdef Scaling W = Scaling(self)
        cdef Group g
        for g in self.groups[:self.group_count]:
            (<Kernels>g.kernels).projection_scaling(&g, doubles(z, self.size), mu, sqrt(damping), W.factors)
        return W


cdef inline Py_ssize_t block_end(const unsigned char *kinds, Py_ssize_t start, Py_ssize_t size) noexcept nogil:
    start += 1
    while start < size and kinds[start] == TAIL:
        start += 1
    return start


cdef int largest_size(Group g) noexcept:
    cdef int s, size = 0
    for s in range(g.count):
        size = max(size, g.spans[s].size)
    return size


cdef int scan(Product cones, const unsigned char *kinds, Group *groups) noexcept:
    """Count the spans of each group, and write them if there is room. Returns their number."""
    cdef Span span = Span(0, 0, 0, 0, 0, 0)
    cdef Group *g
    cdef int count = 0, rest
    cdef Py_ssize_t side
    cdef bint is_linear
    cones.barrier_degree = cones.square_size = 0
    while span.start < cones.size:
        g = &groups[2 * kinds[span.start]]
        is_linear = (<Kernels>g.kernels).is_linear
        rest = kinds[span.start] if is_linear else TAIL
        span.size = 1
        while span.start + span.size < cones.size and kinds[span.start + span.size] == rest:
            span.size += 1
        side = side_of(span.size) if (<Kernels>g.kernels).holds_matrices else 0
        g += not (is_linear or side) and span.size > LARGEST_BLOCK
        if g.spans:
            g.spans[g.count] = span
            g.spans[g.count].extra = cones.square_size if side else span.extra
        cones.square_size += 2 * side * side
        g.count += 1
        count += 1
        cones.barrier_degree += side + (<Kernels>g.kernels).barrier_degree * (span.size if is_linear else 1)
        span.first_block += span.size if is_linear else 1
        span.low_rank += span.size * g.is_split
        span.extra += (<Kernels>g.kernels).extra_size
        span.values += span.size if is_linear or g.is_split or side else span.size * span.size
        span.start += span.size
    cones.block_count = span.first_block
    cones.split_entries = span.low_rank
    cones.extra_size = span.extra
    cones.value_count = span.values
    return count


cdef class Scaling:
    """A block-diagonal W. Made for a pair (u, v), it also has their image `point` = W^-1 u = W'v.

    A direction is then given in scaled coordinates: `du` moves the primal copy of the point, `dsum` - `du` the dual.
    """

    def __init__(self, Product cones):
        cones.tabulate()
        self.cones = cones
        self.storage = empty(cones.size + cones.extra_size + cones.square_size)
        self.factors.entries = doubles(self.storage, length(self.storage))
        self.factors.extra = self.factors.entries + cones.size
        self.factors.squares = self.factors.extra + cones.extra_size

    def restricted(self, Product cones, ndarray entries):
        """The scaling of these entries: all but those of matrices, and some of those as free ones."""
        cdef Scaling part = Scaling(cones)
        cdef const Py_ssize_t *source = indices(entries, cones.size)
        cdef Py_ssize_t i
        if cones.extra_size != self.cones.extra_size or cones.square_size:
            raise ValueError("these are not the cones that are left without the matrices")
        for i in range(cones.size):
            part.factors.entries[i] = self.factors.entries[source[i]]
        memcpy(part.factors.extra, self.factors.extra, cones.extra_size * sizeof(double))
        return part

    def apply(self, ndarray x, bint inverse=False, bint transpose=False, ndarray out=None):
        """W x, with W inverted or transposed as asked. `out` may be x."""
        if out is None:
            out = x.copy() if self.only_split else empty(self.cones.size)
        self.multiply(doubles(x, self.cones.size), doubles(out, self.cones.size), inverse, transpose)
        return out

    cdef void multiply(self, const double *x, double *out, bint inverse, bint transpose) noexcept nogil:
        cdef Group g
        for g in self.cones.groups[:self.cones.group_count]:
            if g.is_split or not self.only_split:
                (<Kernels>g.kernels).apply(&g, self.factors, x, out, inverse, transpose)

    def write_blocks(self, double softening, ndarray blocks, ndarray low_rank):
        """Write the blocks G and the split cones' two vectors, as `Kernels.write_blocks` defines them.

        Returns the remainder G^-1 W, to be applied in place; None if that is the identity.
        """
        cdef Product cones = self.cones
        if length(blocks) < cones.value_count:
            raise ValueError("there is no room for the blocks")
        cdef double *added = doubles(low_rank, 2 * cones.split_entries)
        cdef double *values = doubles(blocks, length(blocks))
        cdef Scaling remainder = Scaling(cones) if softening or cones.split_entries else None
        cdef Factors rest = Factors(NULL, NULL, NULL)
        cdef Group g
        if remainder is not None:
            remainder.only_split = not softening
            rest = remainder.factors
        for g in cones.groups[:cones.group_count]:
            (<Kernels>g.kernels).write_blocks(
                &g, self.factors, softening, values, added, added + cones.split_entries, rest
            )
        return remainder

    def longest_step(self, ndarray du, ndarray dsum):
        """The step at which the first of the two copies reaches the boundary."""
        cdef Py_ssize_t size = self.cones.size
        cdef const double *point = doubles(self.point, size)
        cdef double rate = 0
        cdef Group g
        for g in self.cones.groups[:self.cones.group_count]:
            rate = max(
                rate, (<Kernels>g.kernels).step_rate(&g, self.factors, point, doubles(du, size), doubles(dsum, size))
            )
        return 1 / rate if rate > 0 else INFINITY

    def corrector(self, ndarray du, double mu):
        """Mehrotra's dsum, which aims at the central point for mu, given the predictor's du."""
        cdef Py_ssize_t size = self.cones.size
        cdef ndarray out = empty(size)
        cdef Group g
        for g in self.cones.groups[:self.cones.group_count]:
            (<Kernels>g.kernels).corrector(
                &g, self.factors, doubles(self.point, size), doubles(du, size), mu, doubles(out, size)
            )
        return out

    def recentre(self, ndarray du, ndarray dsum, double step, double low, double high):
        """Gondzio's change of dsum, which brings the products after `step` between low and high."""
        cdef Py_ssize_t size = self.cones.size
        cdef ndarray out = empty(size)
        cdef Group g
        for g in self.cones.groups[:self.cones.group_count]:
            (<Kernels>g.kernels).recentre(
                &g, self.factors, doubles(self.point, size), doubles(du, size), doubles(dsum, size), step, low, high,
                doubles(out, size),
            )
        return out
