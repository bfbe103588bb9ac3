"""Read SeDuMi's fields, in the many shapes that they are saved in."""

from typing import Any

import numpy as np
from scipy import sparse

from socpcli.formats.cones import ConeList, merged
from socpcli.formats.containers.content import Content
from socpcli.formats.containers.workspace import Workspace, number_array, vector
from socpcli.formats.dialects import netlib
from socpcli.formats.dialects.sedumi.structure import Structure
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model, Vector, check_finite


def recognises(content: Content) -> bool:
    return content.arrays is not None


def read(content: Content) -> Model:
    assert content.arrays is not None
    return to_model(content.arrays, content.container, first_index=1)


def to_model(workspace: Workspace, format: str, first_index: int) -> Model:
    data = _problem_fields(workspace)
    warnings: list[str] = []
    K = Structure(data["K"]) if "K" in data else None
    is_complex = bool(K and K.is_complex)
    b = vector(data, "b", "the right-hand side", may_be_complex=is_complex)
    c = vector(data, "c", "the cost vector", may_be_complex=is_complex)
    A = _oriented_matrix(data, b, c, K, first_index, warnings)
    m, n = A.shape
    b = _spread_zero(b, m)
    c = _spread_zero(c, n)
    if K and K.size != n:
        raise SocpError(f"the sizes in K add up to {K.size} variables, but A and c have {n}")
    variables: ConeList = K.scalars if K else [("L+", n)]
    listings = None
    if K and (K.sides or is_complex):
        check_finite("c", c, first_index)
        variables, columns = K.variables()
        rows = K.rows(m)
        listings = (columns, rows) if is_complex else None
        if np.iscomplexobj(b) and (rows.S @ rows.coefficients(b) != b).any():
            warnings.append("as in SeDuMi, the imaginary part of b was ignored on the rows that are not in K.ycomplex")
        c, A, b = columns.coefficients(c), sparse.csr_array(rows.coefficients(A @ columns.S)), rows.coefficients(b)
    model = Model(
        c=c,
        A=A,
        b=0.0 - b,
        variables=variables,
        constraints=merged([("L=", b.size)]),
        offset=sum(_scalar(data, name) for name in ("c0", "z0") if name in data),
        format=format,
        first_index=first_index,
        right_hand_side=True,
        warnings=warnings,
        listings=listings,
    )
    if not K and netlib.has_bounds(data):
        netlib.add_bounds(model, data)
    elif netlib.has_bounds(data):
        warnings.append("lo and hi were ignored, because K states the cones")
    for name in ("P", "Q"):
        if _is_square(data.get(name), n):
            warnings.append(f"{name} was ignored: with A, b and c the objective is linear, as SeDuMi has it")
    return model


def _problem_fields(workspace: Workspace) -> Workspace:
    """The variables of the problem, at the top or inside the one struct that holds a matrix."""
    if not _has_matrix(workspace):
        structs = [name for name, value in workspace.items() if isinstance(value, dict) and _has_matrix(value)]
        if len(structs) > 1:
            raise SocpError(f"several structs hold a problem ({', '.join(structs)}): save one to a file")
        if not structs:
            raise SocpError("the constraint matrix is missing: there is no variable named 'A' or 'At'")
        workspace = workspace[structs[0]]
    extras = workspace["aux"] if isinstance(workspace.get("aux"), dict) else {}
    fields = extras | workspace
    spellings = {"A": "a", "At": "AT", "b": "B", "c": "C", "K": "k"}
    return {name: fields[other] for name, other in spellings.items() if other in fields} | fields


def _has_matrix(workspace: Workspace) -> bool:
    return any(name in workspace for name in ("A", "At", "AT"))


def _is_square(value: Any, side: int) -> bool:
    shape = getattr(value, "shape", None)
    return shape == (side, side) or (side == 1 and shape in ((), (1,)))


def _scalar(data: Workspace, name: str) -> float:
    if (value := vector(data, name)).size > 1:
        raise SocpError(f"the objective constant '{name}' must be one number, but has {value.size}")
    return float(value.sum())


def _is_zero_shorthand(values: Vector) -> bool:
    return values.size <= 1 and not values.any()


def _spread_zero(values: Vector, size: int) -> Vector:
    return np.zeros(size) if _is_zero_shorthand(values) else values


def _oriented_matrix(
    data: Workspace, b: Vector, c: Vector, K: Structure | None, first_index: int, warnings: list[str]
) -> sparse.csr_array:
    """The shape decides whether the matrix is transposed; when it cannot, the name does."""
    name = "A" if "A" in data else "At"
    stored = number_array(data, name, may_be_complex=bool(K and K.is_complex))
    A = sparse.csr_array(stored if stored.ndim == 2 else np.reshape(stored, (1, -1)))
    check_finite(name, A, first_index)  # Here the position is still that of the file.
    A = A if name == "A" else A.T.conj().tocsr()
    m = None if _is_zero_shorthand(b) else b.size
    n = None if _is_zero_shorthand(c) else c.size
    if n is None and K and K.size:
        n = K.size
    if 0 in A.shape and m is None and n is not None:
        return sparse.csr_array((0, n))
    if A.shape[0] == A.shape[1] > 1 and name == "A" and K:
        warnings.append("A is square and was taken as named; SeDuMi would transpose it")
    for candidate in (A, A.T.conj()):
        if m in (None, candidate.shape[0]) and n in (None, candidate.shape[1]):
            return candidate.tocsr()
    raise SocpError(
        f"the sizes do not match: {name} is {' by '.join(map(str, stored.shape))}, "
        f"b has {b.size} entries and there are {n or c.size} variables"
    )
