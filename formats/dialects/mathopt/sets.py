"""The sets of MathOptFormat that are cones or bounds."""

import math
from typing import Any

import numpy as np

from socpcli.formats import bounds
from socpcli.formats.cones import POWER
from socpcli.formats.containers.json_values import member, number, numbers
from socpcli.formats.dialects.exponents import two_bases
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import Vector

VECTOR_SETS = {
    "Reals": "F",
    "Zeros": "L=",
    "Nonnegatives": "L+",
    "Nonpositives": "L-",
    "SecondOrderCone": "Q",
    "RotatedSecondOrderCone": "QR",
}
TRIPLE_SETS = {"ExponentialCone": "EXP", "DualExponentialCone": "EXP*", "PowerCone": "POW", "DualPowerCone": "POW*"}
BOUND_SETS = {
    "GreaterThan": [("L+", "lower")],
    "LessThan": [("L-", "upper")],
    "EqualTo": [("L=", "value")],
    "Parameter": [("L=", "value")],
    "Interval": [("L+", "lower"), ("L-", "upper")],
    "HyperRectangle": [("L+", "lower"), ("L-", "upper")],
}
QUADRATIC_SETS = ("GreaterThan", "LessThan", "EqualTo", "Interval", "Nonnegatives", "Nonpositives")
NORMS = {"NormOneCone": 1, "NormInfinityCone": math.inf}


def norm_order(region: dict[str, Any], where: str) -> float:
    """The p of a NormCone."""
    p = member(region, "p", object, where)
    if str(p).lower() in ("inf", "infinity"):  # Strict JSON has no such number.
        return math.inf
    if not isinstance(p, int | float) or not p >= 1:
        raise SocpError(f'{where} uses the set "NormCone" with p = {quoted(p)}: it must be a number of at least 1')
    return p


def triple_cone(region: dict[str, Any], kind: str, where: str) -> str:
    cone = TRIPLE_SETS[kind]
    return two_bases(cone, number(region, "exponent", where), f"the {kind} of {where}") if cone in POWER else cone


def read_ends(region: dict[str, Any], kind: str, size: int, where: str) -> dict[str, Vector]:
    ends = {key: numbers(region, key, where) for _, key in BOUND_SETS[kind]}
    for values in ends.values():
        check_dimension(values.size, size, where)
    if "value" not in ends:
        infinite = np.full(size, np.inf)
        bounds.check(ends.get("lower", -infinite), ends.get("upper", infinite), lambda _: where)
    elif np.isinf(ends["value"]).any():
        raise SocpError(f'{where}: the "value" of an equality must be finite')
    return ends


def check_dimension(of_set: int, of_function: int, where: str) -> None:
    if of_set != of_function:
        raise SocpError(f"{where} has a function of dimension {of_function} in a set of dimension {of_set}")
