"""From an infeasible set of members to a minimal one."""

from collections.abc import Callable

import numpy as np

from socpcli.analysis.conflicts.subsystems import NO_INTEGERS, Subsystems
from socpcli.base.status import Status
from socpcli.base.types import Indices
from socpcli.solver import Result

REWEIGHTINGS = 4
SHARES = (1e-5, 1e-8, 1e-11)  # Of the largest weight, below which a member is taken to have none.
LEAST_WEIGHT = 1e-2  # Of the mean, so that a member with none gets a finite price.


class Conflict:
    """`members` and the whole values of `integers` are always proved infeasible together, by the result in `proof`.

    `undecided` counts those that were kept for want of a verdict.
    """

    def __init__(self, subsystems: Subsystems, members: Indices, integers: Indices = NO_INTEGERS) -> None:
        self.subsystems = subsystems
        self.members = members
        self.integers = integers
        self.proof: Result | None = None
        self.undecided = 0

    def shrinks_to(self, members: Indices, integers: Indices) -> Status:
        result = self.subsystems.test(members, integers)
        if result.status == Status.PRIMAL_INFEASIBLE:
            self.members, self.integers, self.proof = members, integers, result
        return result.status

    def sparsify(self) -> None:
        """By reweighted sums of the multipliers (Candes, Wakin and Boyd, 2008)."""
        prices = np.ones(self.members.size)
        for _ in range(REWEIGHTINGS):
            members = self.members
            weights = self.subsystems.weights(members, prices) if members.size > 1 else None
            if weights is None or not weights.any():
                return
            for share in SHARES:
                kept = weights > share * weights.max()
                if kept.all() or self.shrinks_to(members[kept], self.integers) == Status.PRIMAL_INFEASIBLE:
                    break
            weights = weights[np.isin(members, self.members)]
            prices = weights.mean() / (weights + LEAST_WEIGHT * weights.mean())

    def minimise(self, groups: Callable[[Indices], Indices]) -> None:
        """Whole groups first, so that the conflict is minimal however its bounds and ranges are counted."""

        def without_groups(dropped: Indices) -> Status:
            return self.shrinks_to(self.members[~np.isin(groups(self.members), dropped)], self.integers)

        self._filter(np.unique(groups(self.members)), without_groups)
        _, numbers, counts = np.unique(groups(self.members), return_inverse=True, return_counts=True)
        paired = self.members[counts[numbers] > 1]
        self._filter(paired, lambda dropped: self.shrinks_to(np.setdiff1d(self.members, dropped), self.integers))
        self.integers = np.intersect1d(self.integers, self.subsystems.part(self.members)[2])
        self._filter(self.integers, lambda dropped: self.shrinks_to(self.members, np.setdiff1d(self.integers, dropped)))

    def _filter(self, candidates: Indices, drop: Callable[[Indices], Status]) -> None:
        """The deletion filter (Chinneck and Dravnieks, 1991). While all that are tried can go, it tries ever more."""
        count = 1
        while candidates.size:
            count = min(count, candidates.size)
            status = drop(candidates[:count])
            if status == Status.PRIMAL_INFEASIBLE:
                candidates, count = candidates[count:], 2 * count
            elif count > 1:
                count //= 2
            else:
                self.undecided += status != Status.OPTIMAL
                candidates = candidates[1:]
