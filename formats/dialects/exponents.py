"""Power cones of two bases, which most formats state by the exponent of the first."""

from socpcli.formats.cones import LEAST_WEIGHT, power_name
from socpcli.formats.errors import SocpError


def two_bases(kind: str, exponent: float, where: str) -> str:
    """The cone's name."""
    if not min(exponent, 1 - exponent) >= LEAST_WEIGHT:
        raise SocpError(f"{where} needs an exponent from {LEAST_WEIGHT:g} to 1 - {LEAST_WEIGHT:g}, found {exponent}")
    return power_name(kind, (exponent, 1 - exponent))
