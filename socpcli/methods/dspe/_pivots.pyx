"""Steps 1 to 5 of the dual-simplex primal-exchange method, on the arrays of a Basis."""

from libc.math cimport INFINITY, fabs
from scipy.linalg.cython_blas cimport dgemv, dger

from socpcli.base.arrays cimport dot
from socpcli.cones._kernels cimport Kernels, Violated
from socpcli.cones._product cimport Product

import numpy as np

cdef enum:  # Why the loop ended, as in basis.Outcome.
    BUDGET_SPENT = 0
    NOTHING_VIOLATED = 1
    NO_WAY_OUT = 2
    ARTIFICIALS_GONE = 3

cdef enum:  # What a place of the basis holds, as in basis.Role.
    INEQUALITY = 0
    EQUALITY = 1
    ARTIFICIAL = 2

cdef double SMALLEST_PIVOT = 1e-9  # Beside the largest entry of its column.
cdef double TIE = 1e-12  # How far below 0 a multiplier may be pushed for the sake of a larger pivot.
cdef double STURDY = 1e-3  # Among ties, pivots below this share of the largest are passed over.
cdef double ONE = 1, MINUS_ONE = -1, NOUGHT = 0
cdef int UNIT = 1


cdef int leaving_place(
    int m, const double *g, const double *weights, const double *tiebreak, const int *roles, bint first_phase
) noexcept nogil:
    """The ratio test. Ties go by a random perturbation of the multipliers, so that no basis comes back."""
    cdef int t, chosen = -1
    cdef double floor = 0, reach = INFINITY, sturdiest = 0, best = INFINITY
    for t in range(m):
        floor = max(floor, SMALLEST_PIVOT * fabs(g[t]))
    for t in range(m):  # After the first phase an artificial must stay at 0, so it leaves at the first chance.
        if roles[t] == ARTIFICIAL and not first_phase and fabs(g[t]) > max(100 * floor, sturdiest):
            chosen = t
            sturdiest = fabs(g[t])
    if chosen >= 0:
        return chosen
    for t in range(m):
        if blocks(roles[t], g[t], floor, first_phase):
            reach = min(reach, (weights[t] + TIE) / g[t])
    for t in range(m):
        if blocks(roles[t], g[t], floor, first_phase) and weights[t] <= reach * g[t]:
            sturdiest = max(sturdiest, g[t])
    for t in range(m):
        if blocks(roles[t], g[t], max(floor, STURDY * sturdiest), first_phase) and weights[t] <= reach * g[t]:
            if tiebreak[t] / g[t] < best:
                chosen = t
                best = tiebreak[t] / g[t]
    return chosen


cdef inline bint blocks(int role, double g, double floor, bint first_phase) noexcept nogil:
    return g > floor and (role == INEQUALITY or (role == ARTIFICIAL and first_phase))


def exchange(basis, bint first_phase, int budget, double tolerance):
    """Pivot until the budget is spent or an outcome is reached. Returns (outcome, pivots, violation).

    Place m of the basis's arrays holds the constraint that is about to enter, and `g` its coordinates.
    """
    cdef const int[::1] starts = basis.A.indptr, indices = basis.A.indices
    cdef const double[::1] values = basis.A.data, b = basis.b
    cdef Product cones = basis.cones
    cdef double[:, ::1] normals = basis.normals, cuts = basis.cuts, inverse = basis.inverse
    cdef double[::1] constants = basis.constants, weights = basis.weights, tiebreak = basis.tiebreak
    cdef double[::1] x = basis.x, g = basis.g, r = np.empty(b.shape[0] + 1), row = np.empty(x.shape[0])
    cdef int[::1] roles = basis.roles, firsts = basis.firsts, sizes = basis.sizes
    cdef int m = x.shape[0], pivots = 0, outcome, out, t
    cdef Py_ssize_t i, at
    cdef double tau = not first_phase, value, step, second_step
    cdef Violated index
    cones.tabulate()
    with nogil:
        while True:
            dgemv("N", &m, &m, &MINUS_ONE, &inverse[0, 0], &m, &constants[0], &UNIT, &NOUGHT, &x[0], &UNIT)
            for i in range(b.shape[0]):
                value = tau * b[i]
                for at in range(starts[i], starts[i + 1]):
                    value += values[at] * x[indices[at]]
                r[i] = value
            index = cones.most_violated(&r[0])  # The paper's (3.1).
            value = 0
            for t in range(m):
                value += weights[t] * (roles[t] == ARTIFICIAL)
            if first_phase and value <= TIE:
                outcome = ARTIFICIALS_GONE
                break
            if not index.depth > tolerance or pivots == budget:
                outcome = BUDGET_SPENT if index.depth > tolerance else NOTHING_VIOLATED
                break

            cones.write_cut(index, &r[0], &cuts[m, 0])  # Its (3.2).
            firsts[m] = index.start
            sizes[m] = index.size
            roles[m] = INEQUALITY if (<Kernels>index.kernels).has_interior else EQUALITY
            constants[m] = tau * dot(&cuts[m, 0], &b[index.start], index.size)
            normals[m, :] = 0
            for i in range(index.size):
                for at in range(starts[index.start + i], starts[index.start + i + 1]):
                    normals[m, indices[at]] += cuts[m, i] * values[at]
            dgemv("T", &m, &m, &ONE, &inverse[0, 0], &m, &normals[m, 0], &UNIT, &NOUGHT, &g[0], &UNIT)
            out = leaving_place(m, &g[0], &weights[0], &tiebreak[0], &roles[0], first_phase)
            if out < 0:
                outcome = NO_WAY_OUT
                break

            step = max(weights[out] / g[out], 0.0)
            second_step = max(tiebreak[out] / g[out], 0.0)
            for t in range(m):
                weights[t] -= step * g[t]
                tiebreak[t] -= second_step * g[t]
                if roles[t] != EQUALITY:
                    weights[t] = max(weights[t], 0.0)
                row[t] = inverse[out, t] / g[out]
            weights[out] = step
            tiebreak[out] = second_step
            g[out] -= 1
            dger(&m, &m, &MINUS_ONE, &row[0], &UNIT, &g[0], &UNIT, &inverse[0, 0], &m)
            roles[out] = roles[m]
            firsts[out] = firsts[m]
            sizes[out] = sizes[m]
            constants[out] = constants[m]
            for t in range(m):
                normals[out, t] = normals[m, t]
            for i in range(index.size):
                cuts[out, i] = cuts[m, i]
            pivots += 1
    return outcome, pivots, index.depth
