"""Equalities that others imply, in sets too large for presolve's dense QR."""

import numpy as np
from scipy import linalg, sparse

from socpcli.analysis.condition.centre import NULL_ITERATIONS, NULL_SHIFT
from socpcli.analysis.condition.side import Feasibility
from socpcli.analysis.deadline import Deadline
from socpcli.base.matrix import Matrix
from socpcli.base.types import where
from socpcli.cones import Cones
from socpcli.kkt import Regularisation
from socpcli.kkt.sparse import SparseKKTSystem
from socpcli.presolve.reduction import DroppedRows, Reduction
from socpcli.problem import Problem

WIDTH = 16  # Combinations sought with one factorisation.
CANCELLED = 1e-12  # Rounding in a unit combination of some ten thousand scaled rows.


def drop_dependent_equalities(problem: Problem, deadline: Deadline) -> Reduction | None:
    """For each combination that gives 0 = 0, drop the row that a pivoted QR finds to weigh most in it."""
    M = Feasibility(problem).M
    dropped = np.zeros(problem.b.size, bool)
    while (rows := where(problem.rows.is_zero & ~dropped)).size:
        combinations = _null_combinations(M[rows], deadline)
        if not combinations.size:
            break
        *_, order = linalg.qr(combinations, mode="economic", pivoting=True)
        dropped[rows[order[: len(combinations)]]] = True
    return DroppedRows(problem, dropped) if dropped.any() else None


def _null_combinations(E: sparse.csr_array, deadline: Deadline) -> np.ndarray:
    """Some orthonormal y with E'y = 0, one in each row: by inverse iteration with E E', and checked on E itself."""
    deadline.check()
    m, n = E.shape
    cones = Cones.nonnegative(n) + Cones.free(m)
    kkt = SparseKKTSystem(Matrix.from_scipy(E), cones)
    identity = cones.scaling(cones.centre(), cones.centre())
    assert identity is not None
    kkt.factor(identity, Regularisation(NULL_SHIFT, NULL_SHIFT))
    Y = np.random.default_rng(0).normal(size=(m, min(WIDTH, m)))
    for _ in range(NULL_ITERATIONS):
        deadline.check()
        Y = np.column_stack([kkt.solve(np.append(np.zeros(n), y))[n:] for y in Y.T])
        if not np.isfinite(Y).all():
            return np.empty((0, m))
        Y = np.linalg.qr(Y).Q
    combinations = np.linalg.svd(np.linalg.qr(E.T @ Y, mode="r")).Vh @ Y.T
    return combinations[np.linalg.norm(combinations @ E, axis=1) <= CANCELLED]
