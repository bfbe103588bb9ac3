"""Bounds on one side's distance to infeasibility."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from formats.model import Vector
from socpcli.analysis.condition.centre import Barrier, CentringStep
from socpcli.analysis.condition.descent import Descent, best
from socpcli.analysis.condition.side import Feasibility, Witness
from socpcli.cones import ZERO
from socpcli.linalg.kkt import KKTSystem, Regularisation
from socpcli.linalg.pivoted import PivotedKKTSystem
from socpcli.linalg.vectors import norm
from socpcli.problem import Problem

REGULARISATION, PIVOTED_REGULARISATION = Regularisation(1e-15), Regularisation(1e-40)
PIVOTED_FLOPS, PIVOTED_SIZE = 5e7, 5000  # Pivoting is much slower; past these a factorisation takes seconds.
SQUARABLE = 1e-8  # The square of a smaller relative distance is lost to an L D L' in a fixed order.
FEW_ROWS, AXES = 10, 3  # With few rows the descent is cheap, and it starts from more axes than the shortest.
DESCENT_STEPS = 10

Reporter = Callable[[str], None]


@dataclass(frozen=True)
class Distance:
    """A lower bound of 0 without an exact witness means that rounding was the limit."""

    side: Feasibility
    lower: float
    witness: Witness | None  # None if the side has no constraints.
    descent: Descent | None = None

    @property
    def upper(self) -> float:
        return self.witness.distance if self.witness else math.inf

    @property
    def is_zero(self) -> bool:
        return bool(self.witness and self.witness.is_exact and not self.lower)

    @property
    def is_dependence(self) -> bool:
        """The witness combines equalities into 0 = 0."""
        if not (self.is_zero and self.witness):
            return False
        y, side = self.witness.y, self.side
        cancels = norm(side.M.T @ y) <= 1e-10 * norm(side.magnitudes @ abs(y))
        return cancels and not y[side.rows.kinds != ZERO].any()


def distance_to_infeasibility(problem: Problem, report: Reporter) -> Distance:
    side = Feasibility(problem)
    if not side.binding.size:
        return Distance(side, math.inf, None)
    ball = side.in_ball
    kkt = KKTSystem(ball.A, ball.cones)
    barrier = Barrier(side, kkt, REGULARISATION)
    found, last = _bounds(barrier, barrier.first_point(), None, report)
    if (
        found.lower < SQUARABLE * side.norm
        and not found.is_zero
        and kkt.structure.flops <= PIVOTED_FLOPS
        and ball.cones.size <= PIVOTED_SIZE
    ):
        barrier = Barrier(side, PivotedKKTSystem(ball.A, ball.cones, kkt), PIVOTED_REGULARISATION)
        again, _ = _bounds(barrier, last, found.witness, report)
        return again if again.lower or again.is_zero else found
    return found


def _bounds(
    barrier: Barrier, first: CentringStep, witness: Witness | None, report: Reporter
) -> tuple[Distance, CentringStep]:
    side, at = barrier.side, first
    for count, at in enumerate(barrier.approach_centre(first), start=1):
        report(f"analytic centre, step {count}")
        witness = best(witness, *side.cleaned(side.from_ball(at.u[barrier.n :])))
        if at.is_centre or (witness and witness.is_exact):
            break
    lower, axes = 0.0, list[Vector]()
    if not (witness and witness.is_exact):
        report("shortest axis")
        lower, axes = barrier.shortest_axes(at, AXES if side.binding.size <= FEW_ROWS else 1)
    if not lower:
        if not (witness and witness.is_exact) and (y := barrier.flattest_direction(at)) is not None:
            witness = best(witness, *side.cleaned(y), *side.cleaned(-y))
        return Distance(side, 0.0, witness), at

    descent = Descent(side, type(barrier.kkt), lower, at)
    report("first witnesses")
    starts = [descent.step(sign * axis) for axis in axes for sign in (1, -1)]
    for start in starts if side.binding.size <= FEW_ROWS else [best(witness, *starts)]:
        witness = best(witness, start)
        for better in descent.descend(start, DESCENT_STEPS) if start else ():
            report(f"descent, at {better.distance:.3g}")
            witness = best(witness, better)
    assert witness is not None
    return Distance(side, max(lower - witness.noise, 0), witness, descent), at
