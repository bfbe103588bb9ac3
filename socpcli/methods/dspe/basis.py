"""A basis of m cuts for: minimise c'x with A x + b in K, where x has m free entries."""

from enum import IntEnum

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from socpcli.base.types import Vector
from socpcli.formats.indices import ranges
from socpcli.methods.dspe import _pivots
from socpcli.problem import Problem


class Outcome(IntEnum):
    BUDGET_SPENT = 0
    NOTHING_VIOLATED = 1
    NO_WAY_OUT = 2
    ARTIFICIALS_GONE = 3


class Role(IntEnum):
    INEQUALITY = 0
    EQUALITY = 1  # Its multiplier has no sign, so it never leaves.
    ARTIFICIAL = 2


class Basis:
    """Place t holds a cut, a vector of K* on the rows from firsts[t], as normals[t] x + constants[t] >= 0.

    The multipliers `weights` combine the normals into c, and x makes all m cuts tight.
    `inverse` takes a normal to its coordinates in the basis. Each pivot updates it, and `refresh` renews it.
    """

    def __init__(self, problem: Problem) -> None:
        """The artificial basis of the first phase, whose normals are the signed unit vectors."""
        m = problem.c.size
        self.A = problem.A
        self.b = problem.b
        self.c = problem.c
        self.cones = problem.rows
        self.cuts = np.zeros((m + 1, problem.rows.block_sizes.max(initial=1)))
        self.firsts, self.sizes = np.zeros((2, m + 1), np.int32)
        self.roles = np.full(m + 1, Role.ARTIFICIAL, np.int32)
        self.normals = np.eye(m + 1, m) * np.where(problem.c < 0, -1, 1)
        self.x, self.g, self.tiebreak = np.zeros((3, m))
        self.random = np.random.default_rng(0)
        self.first_phase = True
        self.pivots = 0
        self.violation = np.inf  # The largest, at x.
        self.refresh()

    def inherit(self, old: object, repair: bool) -> bool:
        """Take over an earlier problem's cuts. Those whose multipliers are now negative spoil the basis,
        unless `repair` turns them into artificials, for a first phase that starts next to its end."""
        if not (isinstance(old, Basis) and old.A.shape == self.A.shape and old.cones.same_as(self.cones)):
            return False
        self.cuts = old.cuts.copy()
        self.firsts = old.firsts.copy()
        self.sizes = old.sizes.copy()
        self.roles = old.roles.copy()
        is_cut = self.roles != Role.ARTIFICIAL
        self.normals = np.where(is_cut[:, None], (self._cut_matrix() @ self.A.scipy()).toarray(), old.normals)
        if not self.refresh():
            return False
        weights = self.inverse @ self.c
        spoilt = np.flatnonzero((weights < 0) & (self.roles[:-1] != Role.EQUALITY))
        self.normals[spoilt] *= -1
        self.roles[spoilt] = Role.ARTIFICIAL
        self.sizes[spoilt] = 0
        return (repair or not spoilt.size) and self.refresh()

    def refresh(self) -> bool:
        """Compute the inverse and all that follows from it anew. False if the basis has become singular."""
        is_artificial = self.roles == Role.ARTIFICIAL
        self.constants = 1.0 * is_artificial if self.first_phase else self._cut_matrix() @ self.b
        factors, order, singular = lapack.dgetrf(self.normals[:-1])
        if singular:
            return False
        self.inverse = np.ascontiguousarray(lapack.dgetri(factors, order)[0].T)
        self.weights = self.inverse @ self.c
        self.weights += self.inverse @ (self.c - self.weights @ self.normals[:-1])
        self.weights[(self.weights < 0) & (self.roles[:-1] != Role.EQUALITY)] = 0
        is_usable = (self.tiebreak > 0) & (self.tiebreak < 1e30)  # Between ties it grows without limit.
        self.tiebreak = np.where(is_usable, self.tiebreak, self.random.uniform(1, 2, self.x.size))
        return bool(np.isfinite(self.inverse).all())

    def begin_second_phase(self) -> None:
        self.first_phase = False
        self.refresh()

    def exchange(self, budget: int, tolerance: float) -> tuple[Outcome, int]:
        """Pivot; returns why it stopped, and the number of pivots."""
        outcome, pivots, self.violation = _pivots.exchange(self, self.first_phase, budget, tolerance)
        self.pivots += pivots
        return Outcome(outcome), pivots

    def dual_point(self) -> Vector:
        """The paper's (2.17): the cuts, combined by their multipliers."""
        return self._cut_matrix().T @ np.append(self.weights, 0)

    def dual_ray(self) -> Vector:
        """The direction in which the multipliers grow without end, when no cut has to leave."""
        return self._cut_matrix().T @ np.append(
            np.where(self.roles[:-1] == Role.EQUALITY, -self.g, (-self.g).clip(min=0)), 1
        )

    def _cut_matrix(self) -> sparse.csr_array:
        values = self.cuts[np.arange(self.cuts.shape[1]) < self.sizes[:, None]]
        starts = np.append(0, np.cumsum(self.sizes))
        return sparse.csr_array((values, ranges(self.firsts, self.sizes), starts), (self.sizes.size, self.b.size))
