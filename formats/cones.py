"""Lists of cones, each a name and a size, with the names and meanings of the Conic Benchmark Format.

    F, L+, L-, L=   free, >= 0, <= 0, = 0
    Q               u0 >= |u1..|
    QR              2 u0 u1 >= |u2..|^2 with u0, u1 >= 0
    EXP             u0 >= u1 exp(u2 / u1) with u1 >= 0
    EXP*            u0 >= -u2 exp(u1 / u2 - 1) with u2 <= 0
    POW             prod ui^ai >= |the rest| with ui >= 0, over as many first entries as there are weights a
    POW*            the same with ui / ai
    PSD             a symmetric matrix, packed as `matrices.py` says, has no negative eigenvalue

A power cone's name holds its weights, as in "POW:0.25,0.75", so that equal cones have equal names.
"""

import functools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from socpcli.formats.errors import SocpError, quoted

ConeList = list[tuple[str, int]]

LINEAR = ("F", "L+", "L-", "L=")
EXPONENTIAL = ("EXP", "EXP*")
POWER = ("POW", "POW*")
SMALLEST_SIZE = (
    dict.fromkeys(LINEAR, 0) | {"Q": 1, "QR": 2} | dict.fromkeys(EXPONENTIAL, 3) | dict.fromkeys((*POWER, "PSD"), 1)
)
LEAST_WEIGHT = 1e-12  # Beside their sum. The other weights would not know of a smaller one.


def power_name(kind: str, weights: Iterable[float]) -> str:
    """The name of a POW or POW* cone. The weights need not add up to 1."""
    given = [float(weight) for weight in weights]
    if not (given and all(0 < weight < math.inf for weight in given)):
        raise SocpError(f"a power cone needs weights that are positive and finite, found {given[:6]}")
    if (total := sum(given)) == math.inf or min(given) < LEAST_WEIGHT * total:
        raise SocpError(f"a power cone's weights must be within a factor of {1 / LEAST_WEIGHT:g} of their sum")
    total = 1.0 if abs(total - 1) <= 2e-16 * len(given) else total  # So that they survive writing and reading.
    return f"{kind}:{','.join(repr(weight / total) for weight in given)}"


def kind_of(name: str) -> str:
    return name.partition(":")[0]


@functools.lru_cache(maxsize=256)
def weights_of(name: str) -> tuple[float, ...]:
    """Empty unless it is a power cone."""
    return tuple(map(float, name.partition(":")[2].split(","))) if ":" in name else ()


def check_cone(name: str, size: int) -> None:
    if (kind := kind_of(name)) not in SMALLEST_SIZE:
        raise SocpError(f"the cone {quoted(name)} is not supported: only {', '.join(SMALLEST_SIZE)} are")
    if kind in POWER and kind == name:
        raise SocpError(f"a cone {kind} needs its weights")
    if kind in EXPONENTIAL and size != 3:
        raise SocpError(f"a cone {kind} has 3 entries, found {size}")
    if size < (least := max(SMALLEST_SIZE[kind], len(weights_of(name)))):
        raise SocpError(f"a cone {kind} needs a size of at least {least}, found {size}")


def merged(cones: Iterable[tuple[str, int]]) -> ConeList:
    """The same product of cones, with each under its simplest name, and linear runs joined."""
    runs: ConeList = []
    for name, size in cones:
        if name not in LINEAR:
            name = _simplest(name, size)
        if runs and name in LINEAR and runs[-1][0] == name:
            runs[-1] = (name, runs[-1][1] + size)
        elif size:
            runs.append((name, size))
    return runs


@functools.lru_cache(maxsize=256)
def _simplest(name: str, size: int) -> str:
    legs = {"Q": 1, "QR": 2, "PSD": 1}.get(name) or len(weights_of(name))
    return "L+" if size == legs else "Q" if legs == 1 and name != "PSD" else name


def entry_cones(cones: ConeList) -> NDArray[np.str_]:
    """The kind of the cone that holds each entry."""
    sizes = np.array([size for _, size in cones], int)
    return np.repeat(np.array([kind_of(name) for name, _ in cones], "U4"), sizes)
