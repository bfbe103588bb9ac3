"""The sets of MathOptFormat that need more variables. Each bounds the first entry t of its function by the others.

The function keeps its rows, and meets the set nowhere else. So its y is the multiplier of the set.
"""

from socpcli.formats.cones import merged, power_name
from socpcli.formats.dialects.exponents import two_bases
from socpcli.formats.dialects.mathopt.functions import Function, Terms
from socpcli.formats.dialects.mathopt.rows import Rows
from socpcli.formats.errors import SocpError


def add_norm(rows: Rows, function: Function, p: float, name: str, where: str) -> None:
    if not function.constants:
        raise SocpError(f"{where} uses a norm cone, which needs a dimension of at least 1")
    if p == 1 or len(function.constants) == 1:
        _add_one_norm(rows, function, name, where)
    elif p == float("inf"):
        _add_infinity_norm(rows, function, name, where)
    else:
        _add_p_norm(rows, function, p, name, where)


def _add_one_norm(rows: Rows, function: Function, name: str, where: str) -> None:
    """(t, u) has u = p - q and t >= sum(p + q), with p, q >= 0."""
    terms: Terms = []
    for i in range(1, len(function.constants)):
        for part, sign in (("positive", -1.0), ("negative", 1.0)):
            column = rows.add_variable(f"{part} part of {where}[{i + 1}]", "L+")
            terms += [(i, column, sign), (0, column, -1.0)]
    _add_own_rows(rows, function, terms, "L+", name)


def _add_infinity_norm(rows: Rows, function: Function, name: str, where: str) -> None:
    """(t, u) has -t <= u <= t."""
    t, *values = _add_values(rows, function, "L=", name, where)
    for i, column in enumerate(values, start=2):
        for end, sign in (("lower", 1.0), ("upper", -1.0)):
            rows.later_rows.append((Function([(0, t, 1.0), (0, column, sign)], [0.0]), "L+", f"{name}[{i}] ({end})"))


def _add_p_norm(rows: Rows, function: Function, p: float, name: str, where: str) -> None:
    """(t, u) has shares r with |ui| <= ri^(1/p) t^(1 - 1/p) and sum(r) <= t."""
    cone = two_bases("POW", 1 / p, f"the NormCone of {where}, a power cone with the exponent 1 / p,")
    t, *values = _add_values(rows, function, "L=", name, where)
    shares = _add_shares(rows, t, len(values), name, where)
    for i, (share, value) in enumerate(zip(shares, values), start=2):
        rows.later_rows.append((_listed(share, t, value), cone, f"cone of {name}[{i}]"))


def add_geometric_mean(rows: Rows, function: Function, name: str, where: str) -> None:
    """(t, u) has t <= s, where |s| is at most the mean of u."""
    if len(function.constants) < 2:
        raise SocpError(f'{where} uses the set "GeometricMeanCone", which needs a dimension of at least 2')
    s, *values = _add_values(rows, function, "L-", name, where)
    rows.later_rows.append((_listed(*values, s), power_name("POW", [1.0] * len(values)), f"cone of {name}"))


def add_relative_entropy(rows: Rows, function: Function, name: str, where: str) -> None:
    """(t, v, w) has shares r with vi >= wi exp(-ri / wi) and sum(r) <= t."""
    count, is_odd = divmod(len(function.constants), 2)
    if not is_odd:
        raise SocpError(f'{where} uses the set "RelativeEntropyCone", which needs an odd dimension')
    t, *values = _add_values(rows, function, "L=", name, where)
    shares = _add_shares(rows, t, count, name, where)
    for i, (share, v, w) in enumerate(zip(shares, values, values[count:]), start=2):
        bound_last = Function([(0, share, -1.0), (1, w, 1.0), (2, v, 1.0)], [0.0] * 3)
        rows.later_rows.append((bound_last, "EXP", f"cone of {name}[{i}]"))


def _add_values(rows: Rows, function: Function, first_cone: str, name: str, where: str) -> list[int]:
    """A new variable for each entry. The first difference lies in `first_cone`, and the others are 0."""
    values = [rows.add_variable(f"value of {where}[{i + 1}]") for i in range(len(function.constants))]
    _add_own_rows(rows, function, [(i, column, -1.0) for i, column in enumerate(values)], first_cone, name)
    return values


def _add_own_rows(rows: Rows, function: Function, terms: Terms, first_cone: str, name: str) -> None:
    rows.add_rows(Function(function.terms + terms, function.constants), "L=", name)
    rows.cones[-1:] = merged([(first_cone, 1), ("L=", len(function.constants) - 1)])


def _add_shares(rows: Rows, total: int, count: int, name: str, where: str) -> list[int]:
    """New variables that add up to at most the variable `total`."""
    shares = [rows.add_variable(f"share of {where}[{i + 2}]") for i in range(count)]
    room = Function([(0, total, 1.0), *((0, share, -1.0) for share in shares)], [0.0])
    rows.later_rows.append((room, "L+", f"shares of {name}"))
    return shares


def _listed(*columns: int) -> Function:
    return Function([(i, column, 1.0) for i, column in enumerate(columns)], [0.0] * len(columns))
