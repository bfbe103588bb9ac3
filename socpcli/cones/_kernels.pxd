cdef enum:
    TAIL = 255  # The kind of every entry of a cone but its first.
    LARGEST_BLOCK = 12  # A cone past this size is split: its scaling is a diagonal plus rank two, not a dense block.


cdef struct Span:  # One cone, or a run of linear entries.
    int start
    int size
    int first_block  # Its number among the blocks: a block is one cone or one linear entry.
    int low_rank  # Where its entries begin among those of the split cones.
    Py_ssize_t extra  # Where its part of `Factors.extra` begins; for a matrix, of `Factors.squares`.
    Py_ssize_t values  # Where its values begin, in the blocks of W written out.


cdef struct Group:  # Spans of one kind, all split or none.
    Span *spans
    int count
    bint is_split
    void *kernels
    const double *weights  # Of every entry of the product; NULL if no cone has any.


cdef struct Factors:  # A scaling W. Each family says what it keeps here.
    double *entries
    double *extra
    double *squares  # Two for each matrix.


cdef struct Violated:
    int start
    int size
    double depth
    void *kernels


cdef class Kernels:
    cdef readonly bint is_linear, has_interior, holds_matrices
    cdef int barrier_degree, extra_size
    cdef double *room
    cdef object room_owner

    cdef object reserve(self, int size)
    cdef Py_ssize_t room_for(self, int size) noexcept nogil
    cdef void centre(self, Group *g, double *out) noexcept nogil
    cdef void violation(self, Group *g, const double *x, double *out) noexcept nogil
    cdef double margin(self, Group *g, const double *x) noexcept nogil
    cdef void inverse(self, Group *g, const double *x, double *out) noexcept nogil
    cdef void central_pair(self, Group *g, const double *z, double mu, double *u, double *v) noexcept nogil
    cdef void relax(self, Group *g, const double *x, const double *margin, double *out) noexcept nogil
    cdef void widen_to_extent(self, Group *g, double *sizes) noexcept nogil
    cdef void nearest_scaling(self, Group *g, double *logs, const double *weights) noexcept nogil
    cdef void round_scaling(self, Group *g, double *logs) noexcept nogil
    cdef void most_violated(self, Group *g, const double *x, Violated *worst) noexcept nogil
    cdef void deepest_cut(self, const double *x, int size, const double *weights, double *cut) noexcept nogil

    cdef bint scale(self, Group *g, const double *u, const double *v, Factors W, double *point) noexcept nogil
    cdef void projection_scaling(self, Group *g, const double *z, double mu, double bound, Factors W) noexcept nogil
    cdef void apply(
        self, Group *g, Factors W, const double *x, double *out, bint inverse, bint transpose
    ) noexcept nogil
    cdef void write_blocks(
        self, Group *g, Factors W, double softening, double *blocks, double *added, double *removed, Factors remainder
    ) noexcept nogil
    cdef double step_rate(
        self, Group *g, Factors W, const double *point, const double *du, const double *dsum
    ) noexcept nogil
    cdef void corrector(
        self, Group *g, Factors W, const double *point, const double *du, double mu, double *out
    ) noexcept nogil
    cdef void recentre(
        self, Group *g, Factors W, const double *point, const double *du, const double *dsum, double step, double low,
        double high, double *out,
    ) noexcept nogil


cdef inline double nudge(double product, double low, double high) noexcept nogil:
    """Gondzio's change of one product: into the range, but never down by more than `high`."""
    return max(min(max(product, low), high) - product, -high)


cdef inline double shrunk(double x, double margin) noexcept nogil:
    return x - min(max(x, -margin), margin)


cdef inline void fill(Group *g, double *out, double value) noexcept nogil:
    cdef Py_ssize_t s, i
    for s in range(g.count):
        for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
            out[i] = value


cdef inline void copy(Group *g, const double *x, double *out) noexcept nogil:
    cdef Py_ssize_t s, i
    for s in range(g.count):
        for i in range(g.spans[s].start, g.spans[s].start + g.spans[s].size):
            out[i] = x[i]
