"""The problem that a method is given, and what is kept of it for the next problem of a sequence."""

from dataclasses import dataclass, field, replace
from typing import Any

from socpcli.base.vectors import largest
from socpcli.kkt.system import KKTSystem, same_pattern
from socpcli.presolve import ROTATIONS, Step, bare, finish, orthogonalise, reduce
from socpcli.presolve.scaling import Units, choose_units, units_around
from socpcli.presolve.step import PointMap, unchanged
from socpcli.problem import Point, Problem

NEARBY = 0.1  # In scaled data, whose largest entries are near 1. Units that suited one problem suit one this near.


@dataclass
class Setup:
    """Three steps from the user's problem. Answers are judged in `natural` units. Newton's method works on
    `scaled`, which is the same until a stall suggests other units. A method gets `given`, which is `scaled`
    unless presolve is off.
    """

    natural: Step
    scaled: Step
    given: Step
    to_scaled: PointMap  # From given.
    to_natural: Step  # Its undo leads from scaled to natural.
    units: Units
    in_units: Problem  # The reduced problem just after scaling.
    only_scaled: bool  # Presolve found nothing else to do.
    system: KKTSystem | None = None
    earlier_system: KKTSystem | None = None

    @property
    def kkt(self) -> KKTSystem:
        """The KKT system of the scaled problem. Its analysis is made once, or taken from an earlier problem."""
        if self.system is None:
            problem = self.scaled.problem
            self.system, self.earlier_system = KKTSystem(problem.A, problem.cones, self.earlier_system), None
        return self.system

    def around(self, point: Point) -> "Setup":
        """A stall often comes of units that did not suit the solution, whose size is known by now."""
        step = self.to_natural.then(units_around(self.scaled.problem, point))
        scaled = self.natural.then(lambda _: step)
        return replace(
            self,
            scaled=scaled,
            given=scaled,
            to_natural=step,
            only_scaled=False,
            system=None,
            earlier_system=self.system,
        )


@dataclass(frozen=True)
class Memory:
    """Travels with a Result: the set-up of its problem, and each method's own state."""

    setup: Setup
    states: dict[str, Any] = field(default_factory=dict)


def prepare(problem: Problem, cleaned: Problem, presolve: bool, earlier: Setup | None = None) -> Setup:
    """`cleaned` is the problem without its rounding residue."""
    setup = _prepare(cleaned, presolve, earlier)
    if not presolve:
        given, natural = bare(problem), setup.natural
        setup = replace(setup, given=given, to_scaled=lambda point: natural.carry(given.undo(point)))
    setup.earlier_system = (earlier.system or earlier.earlier_system) if earlier else None
    return setup


def _prepare(problem: Problem, presolve: bool, earlier: Setup | None) -> Setup:
    if presolve and earlier and earlier.only_scaled and (step := _in_earlier_units(problem, earlier)):
        return Setup(step, step, step, unchanged, Step.nothing(step.problem), earlier.units, step.problem, True)
    reduced = reduce(problem) if presolve else bare(problem).then(*ROTATIONS)
    if earlier and (step := _in_earlier_units(reduced.problem, earlier)):
        units = earlier.units
    else:
        units = choose_units(reduced.problem)
        step = units(reduced.problem)
    scaled = reduced.then(lambda _: step)
    natural = finish(scaled) if presolve else orthogonalise(scaled)
    only_scaled = presolve and reduced.problem is problem and natural is scaled
    return Setup(natural, natural, natural, unchanged, Step.nothing(natural.problem), units, step.problem, only_scaled)


def _in_earlier_units(problem: Problem, earlier: Setup) -> Step | None:
    old = earlier.in_units
    if not (
        problem.rows.same_as(old.rows) and problem.variables.same_as(old.variables) and same_pattern(problem.A, old.A)
    ):
        return None
    step = earlier.units(problem.changed(rows=old.rows, variables=old.variables))  # These have their tables made.
    new = step.problem
    moved = max(largest(new.A.data - old.A.data), largest(new.b - old.b), largest(new.c - old.c))
    return step if moved <= NEARBY else None
