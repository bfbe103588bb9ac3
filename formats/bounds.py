"""Infinite bounds. A huge number stands for infinity only on the slack side of an inequality."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from socpcli.formats.errors import SocpError
from socpcli.formats.limits import NO_BOUND
from socpcli.formats.model import Vector


def is_absent(cones: str | NDArray[np.str_], b: Vector) -> NDArray[np.bool_]:
    """Which rows restrict nothing, given the cone and the constant of each."""
    return ((cones == "L+") & (b >= NO_BOUND)) | ((cones == "L-") & (b <= -NO_BOUND))


def check(lower: Vector, upper: Vector, place: Callable[[int], str]) -> None:
    """Refuse bounds that no number meets, and a range so far out that one of its ends would be lost."""
    is_far = ((lower >= NO_BOUND) & (upper >= NO_BOUND)) | ((lower <= -NO_BOUND) & (upper <= -NO_BOUND))
    for is_faulty, cause in (
        (np.isnan(lower) | np.isnan(upper), "hold a NaN or a missing value"),
        (np.isposinf(lower) | np.isneginf(upper), "are infinite on the wrong side"),
        (
            is_far & np.isfinite(lower) & np.isfinite(upper),
            f"both reach {NO_BOUND:g} in size, so the outer one would mean no bound: use larger units",
        ),
    ):
        if is_faulty.any():
            k = int(is_faulty.argmax())
            raise SocpError(f"{place(k)}: the bounds {lower[k]:g} and {upper[k]:g} {cause}")
