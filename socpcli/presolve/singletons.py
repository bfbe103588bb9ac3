"""Rows with one entry: fixed variables, bounds, and cones on variables. As columns: slack variables."""

import numpy as np

from socpcli.cones import FREE, NONNEGATIVE, ZERO, Indices
from socpcli.presolve.step import Step, spread
from socpcli.problem import Point, Problem, compact, scaled_matrix

CANCELLED = 1e-14  # A sum this small beside its terms is rounding, which scaling would blow up.


def substitute_singletons(problem: Problem) -> Step | None:
    """Where a block of rows is a_i x_j + b_i in K, take those rows as the variables in place of the x_j.

    The new variables lie in K. If K is the zero cone, they vanish altogether.
    """
    chosen = _singleton_rows(problem)
    if not chosen.size:
        return None
    (m, n), entries = problem.A.shape, problem.A.indptr[chosen]
    replaced, slopes, constants = problem.A.indices[entries], problem.A.data[entries], problem.b[chosen]
    kept = np.ones(m, bool)
    kept[chosen] = False
    others = np.ones(n, bool)
    others[replaced] = False

    shift, factors = spread(-constants / slopes, replaced, n), np.ones(n)
    factors[replaced] = 1 / slopes
    unfixed = problem.rows.kinds[chosen] != ZERO
    columns = np.concatenate([np.flatnonzero(others), replaced[unfixed]])
    rest, c = problem.A[kept], problem.c
    b = problem.b[kept]
    if constants.any():
        terms = abs(b) + abs(rest) @ abs(shift)
        b = b + rest @ shift
        b[abs(b) <= CANCELLED * terms] = 0
    factors = factors[columns]
    reduced = problem.changed(
        c=factors * c[columns],
        A=compact(scaled_matrix(rest[:, columns], np.ones(b.size), factors)),
        b=b,
        variables=problem.variables[others] + problem.rows[chosen[unfixed]],
        rows=problem.rows[kept],
        offset=problem.objective(float(c @ shift)),
    )

    def undo(point: Point) -> Point:
        y = spread(point.y, kept, m)
        y[chosen] = (point.tau * c - rest.T @ point.y)[replaced] / slopes
        return Point(spread(factors * point.x, columns, n) + point.tau * shift, y, point.tau)

    def carry(point: Point) -> Point:
        return Point((point.x - point.tau * shift)[columns] / factors, point.y[kept], point.tau)

    return Step(reduced, undo, carry)


def _singleton_rows(problem: Problem) -> Indices:
    """Whole blocks of singleton rows, on distinct variables whose own cones they make redundant."""
    A, rows = problem.A, problem.rows
    single = np.flatnonzero(np.diff(A.indptr) == 1)
    columns, slopes, constants = A.indices[A.indptr[single]], A.data[A.indptr[single]], problem.b[single]
    kinds, variable_kinds = rows.kinds[single], problem.variables.kinds[columns]
    # Shifting by a bound that 0 satisfies would bring its size, perhaps a huge one, into every other row.
    is_loose = (kinds == NONNEGATIVE) & (constants > 0)
    implies_sign = np.where(kinds == ZERO, np.sign(constants) != np.sign(slopes), (kinds == NONNEGATIVE) & (slopes > 0))
    usable = ~is_loose & ((variable_kinds == FREE) | ((variable_kinds == NONNEGATIVE) & implies_sign))

    candidates = np.zeros(rows.size, bool)
    candidates[single[usable]] = True
    chosen = np.flatnonzero(rows.throughout_block(candidates))
    columns = A.indices[A.indptr[chosen]]
    # One row claims each variable. A quadratic cone comes first: as a row it would cost the most.
    rank = chosen + rows.size * np.array([0, 1, 0, 2, 2, 2])[rows.kinds[chosen]]
    claims = np.full(A.shape[1], -1)
    np.maximum.at(claims, columns, rank)
    candidates[:] = False
    candidates[chosen[claims[columns] == rank]] = True
    return np.flatnonzero(rows.throughout_block(candidates))
