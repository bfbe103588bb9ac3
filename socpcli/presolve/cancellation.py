"""Round-off of presolve's own making: each round of substitutions magnifies the rounding of those before it."""

import numpy as np

from socpcli.base.types import Point
from socpcli.presolve.reduction import Chain, Reduction
from socpcli.problem.round_off_rows import NEGLIGIBLE
from socpcli.problem.slacks import terms


def drop_cancelled_constants(chain: Chain) -> Chain:
    """Take for 0 the constants that are round-off beside their terms in the chain's original.

    The chain may only select, shift and scale. Then x and y go forward as the inverses of c and b do.
    """
    original = chain.original
    reduced = chain.problem
    shift = chain.postsolve(Point(np.zeros(reduced.c.size), np.zeros(reduced.b.size)))
    sizes = terms(original, shift)
    weights = chain.forward(original.split(1 / np.where(sizes > 0, sizes, 1), tau=0.0)).stacked()
    is_cancelled = (reduced.constants != 0) & (abs(weights * reduced.constants) <= NEGLIGIBLE)
    if not is_cancelled.any():
        return chain
    c, b, _ = reduced.split(np.where(is_cancelled, 0, reduced.constants))
    cleaning = Reduction(reduced.changed(c=c, b=b))
    return chain.then(lambda problem: cleaning if problem is reduced else None)  # New data is presolved afresh.
