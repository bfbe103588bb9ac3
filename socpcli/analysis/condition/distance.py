"""Bounds on one side's distance to infeasibility."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from socpcli.analysis.condition.centre import Barrier, CentringStep
from socpcli.analysis.condition.descent import Descent, best
from socpcli.analysis.condition.side import Feasibility, Witness
from socpcli.analysis.deadline import Deadline
from socpcli.base.types import Vector
from socpcli.base.vectors import norm
from socpcli.kkt import Regularisation
from socpcli.kkt.pivoted import PivotedKKTSystem
from socpcli.kkt.sparse import SparseKKTSystem
from socpcli.problem.names import NEGLIGIBLE

REGULARISATION, PIVOTED_REGULARISATION = Regularisation(1e-15), Regularisation(1e-40)
PIVOTED_FLOPS, PIVOTED_SIZE = 5e7, 5000  # Pivoting is much slower; past these a factorisation takes seconds.
SQUARABLE = 1e-8  # The square of a smaller relative distance is lost to an L D L' in a fixed order.
FEW_ROWS, AXES = 10, 3  # With few rows the descent is cheap, and it starts from more axes than the shortest.
DESCENT_STEPS = 10

Reporter = Callable[[str], None]


@dataclass(frozen=True)
class Distance:
    """A lower bound of 0 without an exact witness means that rounding, or time, was the limit."""

    side: Feasibility
    lower: float
    witness: Witness | None  # None if the side has no constraints, or before the first step.
    centre: CentringStep | None = None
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
        y = self.witness.y
        side = self.side
        cancels = norm(side.M.T @ y) <= 1e-10 * norm(side.magnitudes @ abs(y))
        return cancels and not ~y[side.rows.is_zero].any()

    def exposing(self) -> tuple[Vector, Vector]:
        """The witness y, and -A'y without what cancels in it. Where the distance is 0, both lie in dual cones."""
        assert self.witness is not None
        y = self.witness.y
        side = self.side
        slack = -(side.M.T @ y) / ((side.magnitudes @ abs(y)).max() or 1.0)
        is_exposed = side.variables.block_maxima(abs(slack)) > NEGLIGIBLE
        return y, (slack * is_exposed * ~side.variables.is_zero)[:-1]


def narrowing_bounds(side: Feasibility, report: Reporter, deadline: Deadline) -> Iterator[Distance]:
    """Bounds on the side's distance after each step. All of them hold, and the last is the best."""
    if not side.binding.size:
        yield Distance(side, math.inf, None)
        return
    deadline.check()
    ball = side.in_ball
    kkt = SparseKKTSystem(ball.A, ball.cones)
    barrier = Barrier(side, kkt, REGULARISATION, deadline)
    for found in _bounds(barrier, barrier.first_point(), None, report):
        yield found
    if (
        found.lower < SQUARABLE * side.norm
        and not found.is_zero
        and kkt.structure.flops <= PIVOTED_FLOPS
        and ball.cones.size <= PIVOTED_SIZE
    ):
        assert found.centre is not None
        barrier = Barrier(side, PivotedKKTSystem(ball.A, ball.cones, kkt), PIVOTED_REGULARISATION, deadline)
        for again in _bounds(barrier, found.centre, found.witness, report):
            yield again if again.lower or again.is_zero else found


def _bounds(barrier: Barrier, first: CentringStep, witness: Witness | None, report: Reporter) -> Iterator[Distance]:
    side = barrier.side
    at = first
    for count, at in enumerate(barrier.approach_centre(first), start=1):
        report(f"analytic centre, step {count}")
        witness = best(witness, *side.cleaned(side.from_ball(at.u[barrier.n :])))
        yield Distance(side, 0.0, witness, at)
        if at.is_centre or (witness and witness.is_exact):
            break
    lower = 0.0
    axes: list[Vector] = []
    if not (witness and witness.is_exact):
        report("shortest axis")
        lower, axes = barrier.shortest_axes(at, AXES if side.binding.size <= FEW_ROWS else 1)
    if not lower:
        if not (witness and witness.is_exact) and (y := barrier.flattest_direction(at)) is not None:
            witness = best(witness, *side.cleaned(y), *side.cleaned(-y))
        yield Distance(side, 0.0, witness, at)
        return

    descent = Descent(side, type(barrier.kkt), lower, at)

    def so_far() -> Distance:
        return Distance(side, max(lower - (witness.noise if witness else 0), 0), witness, at, descent)

    yield so_far()
    report("first witnesses")
    starts = []
    for direction in (sign * axis for axis in axes for sign in (1, -1)):
        starts.append(descent.step(direction, barrier.deadline))
        witness = best(witness, starts[-1])
        yield so_far()
    for start in filter(None, starts if side.binding.size <= FEW_ROWS else [witness]):
        for better in descent.descend(start, DESCENT_STEPS, barrier.deadline):
            report(f"descent, at {better.distance:.3g}")
            witness = best(witness, better)
            yield so_far()
