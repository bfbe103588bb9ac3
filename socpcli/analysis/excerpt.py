"""As much of a solution as a person wants to read."""

from dataclasses import dataclass

import numpy as np

from socpcli.formats.model import Model, Vector
from socpcli.problem.names import Side

WHOLE = 20  # A solution with no more entries is given in full.
LARGEST = 10


@dataclass(frozen=True)
class Excerpt:
    """Entries of x by the file's own names or numbers, and how many there are in all."""

    entries: list[tuple[str, float | complex]]
    size: int


def excerpt(model: Model, x: Vector) -> Excerpt:
    """All of a short x, in order; of a long one the largest in size, the largest first."""
    chosen = np.arange(x.size) if x.size <= WHOLE else np.argsort(-abs(x), kind="stable")[:LARGEST]
    variables = Side.variables(model)
    return Excerpt([(variables.name(k), x[k].item() + 0.0) for k in chosen.tolist()], x.size)  # Adding 0 clears -0.
