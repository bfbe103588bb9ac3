"""One sentence on what the figures mean for the user: the digits to expect, and why."""

import math
from collections.abc import Callable

from socpcli.analysis.condition.measure import INFEASIBLE_SIDE, Condition

DIGITS = 16  # Of a double.
NEAR = 6  # From this log10 C on, data that was printed to the usual 6 digits does not settle feasibility.
NOTABLE = 2  # The bounds are often this many orders apart, so a smaller difference in log10 C says little.


def meaning(given: Condition, presolved: Condition, is_tangent: bool, rescaled: Callable[[], Condition]) -> str:
    """`rescaled` measures the data in better units with nothing removed; it is called only if that decides."""
    if side := INFEASIBLE_SIDE.get(given.status):
        return f"There is no answer whose digits could be lost: the {side} side is infeasible."
    if presolved.ill_posed and given.upper == math.inf:
        return (
            "Count on no correct digits: the problem stays on the edge of infeasibility "
            "in better units and without the redundancy that could be found."
        )
    if is_tangent and given.upper == math.inf:
        return (
            "The answer may have only half as many correct digits as the data: the cause is real nearness to "
            "infeasibility, since one side only touches the boundary of a cone."
        )
    # Either figure bounds the loss, if it is finite.
    lost = min(math.inf if presolved.ill_posed else _lost(presolved), given.log10)
    if lost >= NEAR:
        return _sentence(lost, "the cause is real nearness to infeasibility, not units or redundancy")
    as_given = _lost(given)
    far_worse = max(NEAR, lost + NOTABLE)
    # Presolve can shift a thin slab to the origin and stretch it, but the data decides its width all the same.
    if as_given >= far_worse and (in_better_units := _lost(rescaled())) >= far_worse:
        cause = "the cause is real nearness to infeasibility, in a part that presolve settles"
        return _sentence(min(in_better_units, as_given), cause)
    if given.ill_posed:
        return _sentence(lost, "the problem is ill-posed only through redundancy, which is harmless if it is exact")
    if as_given >= lost + NOTABLE:
        return _sentence(lost, "the larger figure for the data as given comes from its units, which the solver changes")
    return _sentence(lost, "units and redundancy add little to that, and the problem is not near infeasibility")


def _lost(found: Condition) -> float:
    """log10 C, leaving out a side that is ill-posed. Where a distance has no lower bound, its upper one stands."""
    distances = [math.sqrt(lower or upper) * math.sqrt(upper) for lower, upper in (found.primal, found.dual) if upper]
    return math.log10(max(found.norm / min(distances, default=math.inf), 1))


def _sentence(lost: float, cause: str) -> str:
    digits = min(max(round(lost), 1), DIGITS)
    fewer = "1 fewer correct digit" if digits == 1 else f"{digits} fewer correct digits"
    return f"The answer may have about {fewer} than the data, so {DIGITS - digits} of a double's {DIGITS}: {cause}."
