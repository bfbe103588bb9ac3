"""The passes that choose units. A vector has an entry for each column and then one for each row, as (c, b) has."""

cimport numpy as cnp
from libc.math cimport INFINITY, exp2, fabs, log2, rint, sqrt
from libc.string cimport memset
from numpy cimport ndarray

from socpcli.base.arrays cimport dot, doubles, empty, flags, length, zeros
from socpcli.base.matrix cimport Matrix
from socpcli.cones._product cimport Product

cnp.import_array()

cdef double LEAST_WEIGHT = 1e-6  # Of a row or column, so that an empty one is no 0 / 0.
cdef double WIDEST = 400  # Binary orders. A product of two factors must not overflow.


cdef void add_neighbours(
    Matrix A, const double *of_entries, const double *of_constants, const double *x, double *out
) noexcept:
    """For each column and row of [A b; c 0], add the sum over its entries of their value times x at their other end.

    The last two places of x and out are the row c and the column b.
    """
    cdef Py_ssize_t n = A.width, size = n + A.height, i
    for i in range(n):
        out[i] = -out[i]
    A.add_skew_product(of_entries, x, out)
    for i in range(n):
        out[i] = of_constants[i] * x[size] - out[i]
    for i in range(n, size):
        out[i] += of_constants[i] * x[size + 1]
    out[size] += dot(of_constants, x, n)
    out[size + 1] += dot(of_constants + n, x + n, size - n)


cdef void add_curvature(Py_ssize_t n, Py_ssize_t size, const double *weights, const double *x, double *out) noexcept:
    """The same for the root of each P_jj, which is scaled by its column, and by the root of c's factor over b's."""
    cdef Py_ssize_t j
    for j in range(n):
        out[j] += weights[j] * (x[size] - x[size + 1]) / 2
        out[size] += weights[j] * (x[j] / 2 - x[size + 1] / 4)
        out[size + 1] -= weights[j] * (x[j] / 2 + x[size] / 4)


def fit_logarithms(
    Matrix A, Product cones, ndarray weights, ndarray moments, ndarray constant_weights, ndarray constant_moments,
    ndarray root_weights, ndarray root_moments, int most_steps, double settled,
):
    """Bring the nonzeros of [A b; c 0] near 1 by weighted least squares on their logarithms (Curtis and Reid, 1972).

    So too the roots of P's diagonal, whose arrays are empty without a P. A moment is a weight times a logarithm.
    Conjugate gradients run, among the scalings that keep the cones, until no logarithm has `settled` left to move.
    Returns the logarithms of the factors, and that of P's own.
    """
    cdef Py_ssize_t size = cones.size, full = size + 2, i
    cdef ndarray room = zeros(6 * full)
    cdef double *logs = doubles(room, 6 * full)
    cdef double *diagonal = logs + full
    cdef double *residual = logs + 2 * full
    cdef double *step = logs + 3 * full
    cdef double *direction = logs + 4 * full
    cdef double *image = logs + 5 * full
    cdef const double *of_entries = doubles(weights, A.nnz)
    cdef const double *of_constants = doubles(constant_weights, A.width + A.height)
    cdef Py_ssize_t curved = length(root_weights) and A.width
    cdef const double *of_roots = doubles(root_weights, curved)
    cdef const double *root_moment = doubles(root_moments, curved)
    cdef double previous = 1, progress, distance, longest
    cones.tabulate()
    for i in range(full):
        step[i] = 1
    add_neighbours(A, of_entries, of_constants, step, diagonal)
    add_neighbours(A, doubles(moments, A.nnz), doubles(constant_moments, size), step, residual)
    for i in range(curved):
        diagonal[i] += of_roots[i]
        diagonal[size] += of_roots[i] / 4
        diagonal[size + 1] += of_roots[i] / 4
        residual[i] += root_moment[i]
        residual[size] += root_moment[i] / 2
        residual[size + 1] -= root_moment[i] / 2
    for i in range(full):
        diagonal[i] = max(diagonal[i], LEAST_WEIGHT)
        residual[i] = -residual[i]
    for _ in range(most_steps):
        for i in range(full):
            step[i] = residual[i] / diagonal[i]
        cones.move_to_nearest_scaling(step, diagonal)
        longest = 0
        for i in range(full):
            longest = max(longest, fabs(step[i]))
        if longest < settled:
            break
        progress = dot(residual, step, full)
        for i in range(full):
            direction[i] = step[i] + progress / previous * direction[i]
            image[i] = diagonal[i] * direction[i]
        add_neighbours(A, of_entries, of_constants, direction, image)
        add_curvature(curved, size, of_roots, direction, image)
        distance = progress / dot(direction, image, full)
        previous = progress
        for i in range(full):
            logs[i] += distance * direction[i]
            residual[i] -= distance * image[i]
    logs[size] -= logs[size + 1]
    for i in range(size + 1):
        logs[i] = min(max(logs[i], -WIDEST), WIDEST)
    return room[:size].copy(), logs[size]


def equilibrate(Matrix A, Product cones, ndarray curvatures, ndarray factors, int passes):
    """Ruiz's steps toward a largest entry of 1 in each block of rows or columns. The factors change in place.

    `curvatures` is P's diagonal, or empty.
    """
    cdef Py_ssize_t size = A.width + A.height, curved = length(curvatures) and A.width, i
    cdef const double *diagonal = doubles(curvatures, curved)
    cdef ndarray room = empty(cones.size)
    cdef double *largest = doubles(room, size)
    cdef double *d = doubles(factors, size)
    cones.tabulate()
    for _ in range(passes):
        memset(largest, 0, size * sizeof(double))
        for i in range(curved):
            largest[i] = diagonal[i] * d[i] * d[i]
        A.raise_to_largest(d, largest)
        cones.raise_to_block_maxima(largest)
        for i in range(size):
            if largest[i] > 0:
                d[i] /= sqrt(largest[i])


def count_small(Matrix A, ndarray factors, double small):
    """The number of entries under `small` once A is scaled."""
    cdef const double *d = doubles(factors, A.width + A.height)
    cdef Py_ssize_t count = 0, i, at
    for i in range(A.height):
        for at in range(A.starts[i], A.starts[i + 1]):
            count += fabs(A.values[at]) * d[A.columns[at]] * d[A.width + i] < small
    return count


def shrink_far_bounds(
    ndarray constants, ndarray is_loose, ndarray factors, double far, double level=0, double nearest=INFINITY
):
    """Scale down, in place, the rows of bounds that are `far` times the others; return what brings those near 1.

    Such a row then reads 1 + (something tiny) >= 0. It no longer sets the scale, yet it still holds.
    Where all are bounds, the nearest is the measure. `level` counts as one of the others, and `nearest` as a bound.
    """
    cdef Py_ssize_t size = length(constants), i
    cdef const double *b = doubles(constants, size)
    cdef const char *loose = flags(is_loose, size)
    cdef double *d = doubles(factors, size)
    for i in range(size):
        if loose[i]:
            nearest = min(nearest, b[i] * d[i])
        else:
            level = max(level, fabs(b[i]) * d[i])
    if not level and nearest == INFINITY:
        return 1.0
    cdef double reach = far * (level or nearest)
    level = level or nearest
    for i in range(size):
        if loose[i] and b[i] * d[i] <= reach:
            level = max(level, b[i] * d[i])
    for i in range(size):
        if loose[i] and b[i] * d[i] > reach:
            d[i] *= exp2(rint(log2(level / (b[i] * d[i]))))
    return exp2(-rint(log2(level)))
