"""Clarabel's JSON dump: minimise x'Px/2 + q'x subject to b - A x in the cones, with x free."""

from typing import Any

from scipy import sparse

from socpcli.formats import limits
from socpcli.formats.cones import entry_cones, power_name
from socpcli.formats.containers.content import Content
from socpcli.formats.containers.json_values import count, member, number, numbers
from socpcli.formats.containers.workspace import sparse_columns
from socpcli.formats.dialects.exponents import two_bases
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.matrices import matrix_cone
from socpcli.formats.model import Model
from socpcli.formats.row_order import from_reversed

SIZED_CONES = {"ZeroConeT": "L=", "NonnegativeConeT": "L+", "SecondOrderConeT": "Q"}
CONES = (*SIZED_CONES, "ExponentialConeT", "PowerConeT", "GenPowerConeT", "PSDTriangleConeT")
WEIGHT_ROUNDING = 1e-6  # Lets weights that were printed to seven digits add up to 1.
# Saving undoes Clarabel's scaling, so its stand-in for infinity comes back a few roundings short.
NEARLY_NO_BOUND = limits.NO_BOUND * (1 - 1e-9)


def recognises(content: Content) -> bool:
    return content.is_json and "cones" in content.json


def read(content: Content) -> Model:
    document = content.json
    cones = [_cone(cone) for cone in member(document, "cones", list)]
    c = numbers(document, "q")
    b = numbers(document, "b")
    if (total := sum(size for _, size in cones)) != b.size:
        raise SocpError(f'the cones add up to {total} rows, but "b" has {b.size} entries')
    b[(entry_cones(cones) == "L+") & (b >= NEARLY_NO_BOUND)] = limits.NO_BOUND
    warnings: list[str] = []
    P = _mirrored(_matrix(document, "P"), warnings) if "P" in document else None
    A = -_matrix(document, "A").tocsr()
    return from_reversed(Model(c, A, b, [("F", c.size)], cones, format="Clarabel JSON", warnings=warnings, P=P))


def _mirrored(stored: sparse.csc_array, warnings: list[str]) -> sparse.csr_array | None:
    """Clarabel reads only the upper triangle."""
    if not stored.data.any():
        return None
    if stored.shape[0] != stored.shape[1]:
        raise SocpError(f'"P" must be square, but is {stored.shape[0]} by {stored.shape[1]}')
    P = sparse.csr_array(sparse.triu(stored) + sparse.triu(stored, 1).T)
    if sparse.tril(stored, -1).data.any() and (stored != P).nnz:
        warnings.append("P is not symmetric: as in Clarabel, its entries below the diagonal were ignored")
    return P


def _matrix(document: dict[str, Any], name: str) -> sparse.csc_array:
    stored = member(document, name, dict)
    where = f'"{name}"'
    starts, indices = (numbers(stored, key, where).clip(-1, limits.MAX_NONZEROS) for key in ("colptr", "rowval"))
    shape = count(stored, "m", where), count(stored, "n", where)
    return sparse_columns(*shape, starts, indices, numbers(stored, "nzval", where))


def _cone(cone: Any) -> tuple[str, int]:
    name = next(iter(cone), "") if isinstance(cone, dict) else cone
    if not isinstance(name, str) or name not in CONES:
        raise SocpError(f"the cone {quoted(name)} is not supported: only {', '.join(CONES)} are")
    match name:
        case "ExponentialConeT":
            return "EXP", 3
        case "PowerConeT":
            return two_bases("POW", number(cone, name, '"cones"'), name), 3
        case "GenPowerConeT":
            return _general_power(member(cone, name, list, '"cones"'))
        case "PSDTriangleConeT":
            return matrix_cone(side) if (side := count(cone, name, '"cones"')) else ("F", 0)
    return SIZED_CONES[name], count(cone, name, '"cones"')


def _general_power(stated: list[Any]) -> tuple[str, int]:
    if len(stated) != 2:
        raise SocpError("GenPowerConeT expects [weights, size of the norm]")
    parts = dict(zip(("weights", "size"), stated))
    weights = numbers(parts, "weights", "GenPowerConeT")
    name = power_name("POW", weights)
    if abs(weights.sum() - 1) > WEIGHT_ROUNDING:
        raise SocpError(f"the weights of GenPowerConeT must add up to 1, found {weights.sum():g}")
    return name, weights.size + count(parts, "size", "GenPowerConeT")
