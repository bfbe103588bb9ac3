"""Rows with one entry: fixed variables, bounds, and cones on variables. As columns: slack variables."""

import numpy as np

from socpcli.base.types import Indices, Mask, Point, marked, spread, where
from socpcli.check.tolerances import LEAST_OBJECTIVE
from socpcli.presolve._search import usable_singletons
from socpcli.presolve.reduction import Reduction
from socpcli.problem.problem import Problem, principal
from socpcli.problem.slacks import slacks, terms

CANCELLED = 1e-14  # A sum this small beside its terms is rounding, which scaling would blow up.


def substitute_singletons(problem: Problem) -> Reduction | None:
    """Where a block of rows is a_i x_j + b_i in K, take those rows as the variables in place of the x_j.

    The new variables lie in K. If K is the zero cone, they vanish altogether.
    """
    A = problem.A
    rows = problem.rows
    if not A.has_row_of(1):
        return None
    chosen = where(rows.throughout_block(_usable(problem)))
    if not chosen.size:
        return None
    # One row claims each variable: a cone first, since as rows it would cost the most; then an equality.
    columns = A.indices[A.indptr[chosen]]
    rank = chosen + rows.size * (2 * ~rows.is_linear[chosen] + rows.is_zero[chosen])
    claims = np.zeros(A.shape[1], np.intp)
    np.maximum.at(claims, columns, rank)
    has_claim = np.zeros(rows.size, bool)
    has_claim[chosen] = claims[columns] == rank
    chosen = where(rows.throughout_block(has_claim))
    return Substitution(problem, Singletons(problem, chosen)) if chosen.size else None


def _usable(problem: Problem) -> Mask:
    rows = problem.rows
    variables = problem.variables
    usable = usable_singletons(
        problem.A, problem.b, rows.is_zero, rows.is_nonnegative, variables.is_free, variables.is_nonnegative
    )
    return problem.without_soft(usable)


class Singletons:
    """All of a substitution that depends on the matrix alone."""

    def __init__(self, original: Problem, rows: Indices) -> None:
        A = self.original_A = original.A
        m, n = A.shape
        entries = A.indptr[rows]
        self.rows = rows
        self.replaced = A.indices[entries].astype(np.intp)
        self.slopes = A.data[entries]
        self.kept = _others(rows, m)
        others = _others(self.replaced, n)
        is_unfixed = ~original.rows.is_zero[rows]
        self.columns = np.concatenate((others, self.replaced[is_unfixed]))
        self.factors = np.concatenate((np.ones(others.size), 1 / self.slopes[is_unfixed]))
        self.A = A.take(self.kept, self.columns).scaled(np.ones(self.kept.size), self.factors)
        self.variables = original.variables[others] + original.rows[rows[is_unfixed]]
        self.row_cones = original.rows[self.kept]


def _others(chosen: Indices, size: int) -> Indices:
    return where(~marked(chosen, size))


class Substitution(Reduction):
    """x = shift + factors times the new variables."""

    def __init__(self, original: Problem, singletons: Singletons) -> None:
        self.original = original
        self.singletons = singletons
        self.shift = spread(-original.b[singletons.rows] / singletons.slopes, singletons.replaced, original.c.size)
        c = original.c
        b = original.b
        if np.count_nonzero(self.shift):
            point = Point(self.shift, 0 * b)
            moved = slacks(original, point)
            moved[abs(moved) <= LEAST_OBJECTIVE * terms(original, point)] = 0
            c, b, _ = original.split(moved)
        self.problem = original.changed(
            c=singletons.factors * c[singletons.columns],
            A=singletons.A,
            b=b[singletons.kept],
            variables=singletons.variables,
            rows=singletons.row_cones,
            offset=original.objective_at(self.shift),
            P=principal(original.P, singletons.columns, singletons.factors),
            D=principal(original.D, singletons.kept),
        )

    def postsolve(self, point: Point) -> Point:
        original = self.original
        singletons = self.singletons
        x = point.tau * self.shift
        x[singletons.columns] += singletons.factors * point.x
        y = spread(point.y, singletons.kept, original.b.size)
        reduced_costs = original.reduced_costs(Point(x, y, point.tau))
        y[singletons.rows] = reduced_costs[singletons.replaced] / singletons.slopes
        return Point(x, y, point.tau)

    def forward(self, point: Point) -> Point:
        singletons = self.singletons
        x = (point.x - point.tau * self.shift)[singletons.columns] / singletons.factors
        return Point(x, point.y[singletons.kept], point.tau)

    def update(self, original: Problem) -> Reduction | None:
        singletons = self.singletons
        if np.count_nonzero(_usable(original)[singletons.rows]) < singletons.rows.size:
            return None
        if original.A is not singletons.original_A:
            singletons = Singletons(original, singletons.rows)
        return Substitution(original, singletons)
