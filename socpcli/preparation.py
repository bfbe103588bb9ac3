"""The problem that a method is given, and what is kept of it for the next problem of a sequence."""

from dataclasses import dataclass, field
from typing import Any

from socpcli.linalg.kkt import KKTSystem, same_pattern
from socpcli.linalg.vectors import largest
from socpcli.presolve import Step, bare, finish, reduce
from socpcli.presolve.scaling import Units, choose_units, units_around
from socpcli.presolve.step import PointMap, unchanged
from socpcli.problem import Point, Problem

NEARBY = 0.1  # In scaled data, whose largest entries are near 1. Units that suited one problem suit one this near.


@dataclass
class Setup:
    """`scaled` leads from the user's problem to the one that judges answers; `given`, to the one a method gets."""

    scaled: Step
    given: Step
    to_scaled: PointMap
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
        step = units_around(self.scaled.problem, point)(self.scaled.problem)
        return Setup(
            self.scaled, self.scaled.then(lambda _: step), step.undo, self.units, self.in_units, False, self.system
        )


@dataclass(frozen=True)
class Memory:
    """Travels with a Result: the set-up of its problem, and each method's own state."""

    setup: Setup
    states: dict[str, Any] = field(default_factory=dict)


def prepare(problem: Problem, presolve: bool, earlier: Setup | None = None) -> Setup:
    setup = _prepare(problem, presolve, earlier)
    setup.earlier_system = (earlier.system or earlier.earlier_system) if earlier else None
    return setup


def _prepare(problem: Problem, presolve: bool, earlier: Setup | None) -> Setup:
    if presolve and earlier and earlier.only_scaled and (step := _in_earlier_units(problem, earlier)):
        return Setup(step, step, unchanged, earlier.units, step.problem, True)
    reduced = reduce(problem) if presolve else bare(problem)
    if earlier and (step := _in_earlier_units(reduced.problem, earlier)):
        units = earlier.units
    else:
        units = choose_units(reduced.problem)
        step = units(reduced.problem)
    scaled = reduced.then(lambda _: step)
    if not presolve:
        return Setup(scaled, reduced, step.carry, units, step.problem, False)
    finished = finish(scaled)
    return Setup(finished, finished, unchanged, units, step.problem, reduced.problem is problem and finished is scaled)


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
