"""Which formats can hold which cones."""

from socpcli.formats.cones import EXPONENTIAL, LINEAR, POWER, kind_of, merged, weights_of
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model


def check_cones_fit(model: Model, format: str, ending: str) -> None:
    for name, size in dict.fromkeys(merged(model.variables + model.constraints)):
        if (kind := kind_of(name)) in EXPONENTIAL:
            cone = f"the exponential cone {kind}"
            endings = [".cbf", ".mps", ".mof.json"]
        elif kind in POWER:
            count = len(weights_of(name))
            cone = f"the power cone {kind} with {count} weights and {size} entries"
            endings = [".cbf"] if count > 2 else [".cbf", ".mps"] if size > 3 else [".cbf", ".mps", ".mof.json"]
        elif kind == "PSD":
            cone = "a semidefinite cone"
            endings = [".cbf", ".mat", ".dat-s", ".mof.json"]
        elif kind not in LINEAR:
            cone = f"the second-order cone {kind}"
            endings = [".cbf", ".mat", ".mps", ".lp", ".mof.json"]
        else:
            continue
        if ending not in endings:
            raise SocpError(f"{format} cannot hold {cone}: write {' or '.join(endings)}")
