"""The state of each 2-dimensional cone: at its apex, on one of its boundaries, or inside."""

import numpy as np

from socpcli.formats.model import Model, Vector
from socpcli.problem.names import STATES, Side

ROUNDING = 1e-10  # Beside the terms that make up an entry.


def block_states(model: Model, x: Vector) -> list[tuple[str, str]]:
    """The name and the state of each, in the file's order, variables first."""
    sizes = abs(x) + 1e-4 * abs(x).max(initial=0)
    sides = (
        (Side.variables(model), x, sizes),
        (Side.rows(model), model.A @ x + model.b, abs(model.A) @ sizes + abs(model.b)),
    )
    states = []
    for side, values, terms in sides:
        for (name, size), stop in zip(side.cones, np.cumsum([size for _, size in side.cones]).tolist()):
            if name[0] == "Q" and size == 2:
                first, second = values[stop - 2 : stop]
                distances = (first + second, first - second) if name == "Q" else (first, second)
                inside = sum(bool(distance > ROUNDING * terms[stop - 2 : stop].sum()) for distance in distances)
                states.append((side.name(stop - 2, 2), STATES[inside]))
    return states


def count_states(model: Model, x: Vector) -> dict[str, int]:
    found = [state for _, state in block_states(model, x)]
    return {state: found.count(state) for state in STATES}
