"""Coefficient tightening (Savelsbergh): a big M shrinks to what the bounds of its row's variables need."""

import numpy as np

from socpcli.base.types import Indices, marked
from socpcli.integer.box import Box, stated_bounds
from socpcli.integer.mixed import smallest_entries
from socpcli.presolve import Reduction
from socpcli.problem import Problem

WORTHWHILE = 1.01  # Times what is needed.
ABOVE_ROUNDING = 1e-7  # Of a row's terms. The depth may be mere rounding, and must not become the row's unit.


def tighten_coefficients(problem: Problem, integers: Indices, box: Box) -> Reduction | None:
    """Let an inequality miss by `depth` where each variable is at its worse bound. If one step of an integer from there
    mends more than that, its entry can be cut to `depth`. The whole points stay the same."""
    A = problem.A
    m, n = A.shape
    is_whole = marked(integers, n)
    bounds, is_bound = stated_bounds(problem, ~is_whole)
    bounds.lower[integers], bounds.upper[integers] = box
    rows = np.arange(m).repeat(A.lengths)
    worse = np.where(A.data > 0, bounds.lower[A.indices], bounds.upper[A.indices])
    of_integers, of_others = (
        np.bincount(rows, np.where(chosen, A.data * worse, 0), m)
        for chosen in (is_whole[A.indices], ~is_whole[A.indices])
    )
    depth = -((problem.b + of_integers) + of_others)  # The first sum cancels a big M exactly.
    can_miss = problem.rows.is_nonnegative & ~is_bound & (depth > 0)
    terms = abs(problem.b) + np.bincount(rows, abs(A.data * worse), m)
    needed = np.maximum(depth, np.maximum(smallest_entries(problem), ABOVE_ROUNDING * terms))
    is_loose = is_whole[A.indices] & can_miss[rows] & (abs(A.data) > WORTHWHILE * needed[rows])
    if not is_loose.any():
        return None
    values = np.where(is_loose, np.sign(A.data) * needed[rows], A.data)
    left = np.bincount(rows, np.where(is_whole[A.indices], values * worse, 0), m)
    b = np.where(np.bincount(rows, is_loose, m) > 0, (problem.b + of_integers) - left, problem.b)
    return Reduction(problem.changed(A=A.with_values(values), b=b))
