"""Which formats can hold which cones."""

from socpcli.formats.cones import EXPONENTIAL, LINEAR, POWER, kind_of, merged, weights_of
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model


def check_cones_fit(model: Model, format: str, ending: str) -> None:
    cones = dict.fromkeys(merged(model.variables + model.constraints))
    homes = dict(_homes(name, size) for name, size in cones if name not in LINEAR)
    for cone, endings in homes.items():
        if ending not in endings:
            shared = [other for other in endings if all(other in found for found in homes.values())]
            raise SocpError(f"{format} cannot hold {cone}: write {' or '.join(shared)}")


def _homes(name: str, size: int) -> tuple[str, list[str]]:
    """The cone in words, and the endings of the formats that hold it."""
    if (kind := kind_of(name)) in EXPONENTIAL:
        return f"the exponential cone {kind}", [".cbf", ".mps", ".mof.json"]
    if kind in POWER:
        count = len(weights_of(name))
        endings = [".cbf"] if count > 2 else [".cbf", ".mps"] if size > 3 else [".cbf", ".mps", ".mof.json"]
        return f"the power cone {kind} with {count} weights and {size} entries", endings
    if kind == "PSD":
        return "a semidefinite cone", [".cbf", ".mat", ".dat-s", ".mof.json"]
    return f"the second-order cone {kind}", [".cbf", ".mat", ".mps", ".lp", ".mof.json"]
