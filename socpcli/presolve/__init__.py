"""Reductions and scaling. Each is written for rows; on the dual problem it serves for columns."""

import functools

from socpcli.presolve.dependent import separate_equalities
from socpcli.presolve.forcing import answer_homogeneous, drop_forcing_rows
from socpcli.presolve.idle import drop_free_rows, drop_idle_rows
from socpcli.presolve.repeats import merge_repeated_rows
from socpcli.presolve.residue import drop_residue
from socpcli.presolve.rotation import reveal_rotated_cones
from socpcli.presolve.scaling import rescale
from socpcli.presolve.singletons import substitute_singletons
from socpcli.presolve.step import Step, Transform, on_columns
from socpcli.problem import Problem

__all__ = ["Step", "bare", "drop_residue", "finish", "reduce", "rescale"]

ROUNDS = 4  # Each round costs several passes over A, and later ones find little.


def _both_ways(*transforms: Transform) -> list[Transform]:
    return [*transforms, *map(on_columns, transforms)]


ROTATIONS = _both_ways(reveal_rotated_cones)


def bare(problem: Problem) -> Step:
    """The least that every method relies on: no free rows, and no variables in the zero cone."""
    return Step.nothing(problem).then(*_both_ways(drop_free_rows))


def reduce(problem: Problem) -> Step:
    """The reductions that come before scaling."""
    step = _simplify(Step.nothing(problem))
    rewritten = step.then(*_both_ways(reveal_rotated_cones, merge_repeated_rows, drop_forcing_rows))
    return step if rewritten is step else _simplify(rewritten)


def finish(scaled: Step) -> Step:
    """Those that need scaled data."""
    return scaled.then(
        functools.partial(separate_equalities, stop_at_cliff=True),
        on_columns(separate_equalities),
        *_both_ways(answer_homogeneous),
    )


def orthogonalise(scaled: Step) -> Step:
    """The part of `finish` that answers need in order to be judged. It drops nothing."""
    separate = functools.partial(separate_equalities, drop=False)
    return scaled.then(functools.partial(separate, stop_at_cliff=True), on_columns(separate))


def _simplify(step: Step) -> Step:
    for _ in range(ROUNDS):
        before, step = step, step.then(*_both_ways(drop_idle_rows, substitute_singletons))
        if step is before:
            break
    return step
