"""Quadratic programs as named arrays: minimise x'Px/2 + q'x + r with l <= A x <= u and lb <= x <= ub.

Those are OSQP's names. The other layout calls P, q, l and u by the names Q, c, rl and ru.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from socpcli.formats import limits
from socpcli.formats.containers.content import Content
from socpcli.formats.containers.workspace import Workspace, number_array, vector
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model, Vector, check_finite
from socpcli.formats.ranged import Ranged, as_model

NEARLY_NO_BOUND = limits.NO_BOUND / 10  # The Maros-Meszaros files hold 1e20 give or take rounding.
ROUNDING = 1e-12  # A product such as F'DF is symmetric only to about this share of its largest entry.
MATRICES = {"A", "At", "AT"}
OTHER_CONSTRAINTS = ("b", "G", "h", "Aeq", "beq", "lo", "hi")  # As other layouts call them.


class Layout(NamedTuple):
    P: str
    q: str
    lower: str
    upper: str


LAYOUTS = (Layout("P", "q", "l", "u"), Layout("Q", "c", "rl", "ru"))


def recognises(content: Content) -> bool:
    return content.arrays is not None and holds_problem(content.arrays)


def read(content: Content) -> Model:
    assert content.arrays is not None
    return to_model(content.arrays, content.container, first_index=1)


def holds_problem(workspace: Workspace) -> bool:
    return any(map(_layout, _candidates(workspace).values()))


def _candidates(workspace: Workspace) -> dict[str, Workspace]:
    """Whatever holds a problem, SeDuMi's too: the workspace itself, or else its structs."""

    def is_problem(data: Workspace) -> bool:
        return bool(MATRICES & data.keys() or _layout(data))

    if is_problem(workspace):
        return {"": workspace}
    return {name: value for name, value in workspace.items() if isinstance(value, dict) and is_problem(value)}


def _layout(data: Workspace) -> Layout | None:
    names = data.keys()
    if names & {"b", "B"} and names & {"c", "C"}:
        return None  # SeDuMi's or Netlib's.
    layout = max(LAYOUTS, key=lambda layout: len(names & set(layout)))
    # SeDuMi's K has the fields l and q as well, but no matrix.
    return layout if len(names & set(layout)) >= 2 and names & {"A", layout.P} else None


def to_model(workspace: Workspace, format: str, first_index: int) -> Model:
    if len(candidates := _candidates(workspace)) > 1:
        raise SocpError(f"several structs hold a problem ({', '.join(candidates)}): save one to a file")
    [fields] = candidates.values()
    layout = _layout(fields)
    assert layout is not None
    data = {name: value for name, value in fields.items() if 0 not in getattr(value, "shape", ())}
    warnings: list[str] = []
    P = _matrix(data, layout.P, first_index)
    A = _matrix(data, "A", first_index)
    n = _variable_count(data, layout, P, A)
    if A is None:
        A = sparse.csr_array((0, n))
    elif not data.keys() & {layout.lower, layout.upper}:
        raise SocpError(f"the ends of the rows are missing: there is no '{layout.lower}' or '{layout.upper}'")
    elif data["A"].ndim < 2 and n == 1:
        A = A.T.tocsr()
    if A.shape[1] != n:
        raise SocpError(f"the sizes do not match: A is {A.shape[0]} by {A.shape[1]}, but there are {n} variables")
    others = [name for other in LAYOUTS if other != layout for name in other]
    if ignored := [name for name in (*others, *OTHER_CONSTRAINTS, "At", "K") if name in data]:
        warnings.append(f"ignored {', '.join(ignored)}: this layout has only {', '.join(layout)}, r, A, lb and ub")
    c = _entries(data, layout.q, n, "variable", 0.0)
    check_finite(layout.q, c, first_index)
    ranged = Ranged(
        c,
        A,
        *_ends(data, layout.lower, layout.upper, A.shape[0], "row of A"),
        *_ends(data, "lb", "ub", n, "variable"),
        P=None if P is None else _symmetric(P, layout.P, n, warnings),
        offset=_constant(data),
        variable_names=[f"variable {j + first_index}" for j in range(n)],
        row_names=[f"row {i + first_index}" for i in range(A.shape[0])],
    )
    # The names were only for counting as the file does.
    return replace(as_model(ranged, format, warnings), variable_names=(), first_index=first_index)


def _matrix(data: Workspace, name: str, first_index: int) -> sparse.csr_array | None:
    if name not in data:
        return None
    stored = number_array(data, name)
    matrix = sparse.csr_array(stored if stored.ndim == 2 else np.reshape(stored, (1, -1)))
    check_finite(name, matrix, first_index)
    return matrix


def _variable_count(data: Workspace, layout: Layout, P: sparse.csr_array | None, A: sparse.csr_array | None) -> int:
    if P is not None:
        return P.shape[1]
    if layout.q in data:
        return vector(data, layout.q).size
    if A is None:
        raise SocpError(f"there are no variables: '{layout.P}', '{layout.q}' and 'A' are all empty or missing")
    return A.shape[1]


def _entries(data: Workspace, name: str, size: int, each: str, default: float) -> Vector:
    values = vector(data, name) if name in data else np.full(size, default)
    if values.size != size:
        raise SocpError(f"the sizes do not match: '{name}' has {values.size} entries, not {size}, one for each {each}")
    return values


def _ends(data: Workspace, lower_name: str, upper_name: str, size: int, each: str) -> tuple[Vector, Vector]:
    lower = _entries(data, lower_name, size, each, -np.inf)
    upper = _entries(data, upper_name, size, each, np.inf)
    # Where both ends are far out on one side, as in an equation, they are numbers.
    no_lower = (lower <= -NEARLY_NO_BOUND) & (upper > -NEARLY_NO_BOUND)
    no_upper = (upper >= NEARLY_NO_BOUND) & (lower < NEARLY_NO_BOUND)
    return np.where(no_lower, -np.inf, lower), np.where(no_upper, np.inf, upper)


def _constant(data: Workspace) -> float:
    if (value := vector(data, "r") if "r" in data else np.zeros(1)).size > 1:
        raise SocpError(f"the objective constant 'r' must be one number, but has {value.size}")
    return float(value[0])


def _symmetric(P: sparse.csr_array, name: str, n: int, warnings: list[str]) -> sparse.csr_array:
    if P.shape != (n, n):
        raise SocpError(f"'{name}' must be square, but is {P.shape[0]} by {P.shape[1]}")
    if not (skew := abs(P - P.T).data.max(initial=0)):
        return P
    if not sparse.tril(P, -1).data.any():
        warnings.append(f"{name} has nothing below its diagonal, so its upper triangle was mirrored")
        return sparse.csr_array(P + sparse.triu(P, 1).T)
    if skew > ROUNDING * abs(P.data).max():
        warnings.append(f"{name} is not symmetric, so ({name} + {name}')/2 was used")
    return sparse.csr_array(P / 2 + P.T / 2)
