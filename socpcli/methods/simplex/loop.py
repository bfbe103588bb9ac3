"""The LP behind cones of dimension 2, and the choice of who pivots on it."""

import functools

from socpcli.base.events import Candidate, Checkpoint, Events, Ray
from socpcli.methods.task import Task
from socpcli.presolve import Chain, on_columns
from socpcli.presolve.coordinates import linearise_rows
from socpcli.problem import Problem


def linear_form(problem: Problem) -> Chain:
    return Chain(problem).then(linearise_rows, on_columns(linearise_rows))


def iterate(task: Task) -> Events:
    """Pivot on the LP that the problem is, after Xia:

        (x0, x1) is in the cone exactly when (x0 + x1, x0 - x1) / sqrt(2) >= 0.

    That map is orthogonal, and the LP's two entries are the distances of the block from its (+) and (-) boundaries.
    A state is the basis: which variables and rows of the LP are basic.
    """
    view = linear_form(task.problem)
    if task.settings.textbook:
        from socpcli.methods.simplex import bland

        events = bland.pivots(view.problem, bland.Narrator(task))
        yield Checkpoint(None, is_cold=True)
    else:
        from socpcli.methods.simplex import highs

        events = highs.pivots(view.problem, task.settings, task.state if task.start else None)
    for event in events:
        if isinstance(event, Candidate | Ray):
            event.point = functools.partial(view.postsolve, event.point())
        yield event
    return "the method stopped at its last vertex"
