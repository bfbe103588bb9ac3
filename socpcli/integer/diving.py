"""A dive for a first incumbent, which the tree's careful branching would be slow to reach."""

import math

import numpy as np

from socpcli.integer.mixed import WHOLE
from socpcli.integer.relaxations import Relaxation
from socpcli.integer.search import Search

MOST_STEPS = 200


def dive(search: Search, relaxation: Relaxation) -> None:
    """Round up the integer with the largest fraction, or down if that is cut off, until the point is whole.

    Up is the way that decides: it opens a facility or picks an asset, and others then fall to 0 by themselves.
    """
    box = search.mixed.box
    values = relaxation.solve(box, 0).values
    for _ in range(MOST_STEPS):
        if values is None:
            return
        values = values.clip(*box)
        fractions = np.where(abs(values - np.rint(values)) > WHOLE, values % 1, 0)
        if not fractions.any():
            search.fix(values)
            return
        j = int(fractions.argmax())
        below, above = box.split(j, math.floor(values[j]))
        for box in (above, below):
            search.tick()
            relaxed = relaxation.solve(box, 0)
            values = relaxed.values if relaxed.bound < search.ceiling else None
            if values is not None:
                break
