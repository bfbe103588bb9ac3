"""SeDuMi's A, b, c and K as named arrays: minimise c'x subject to A x = b and x in K."""

from typing import Any

import numpy as np
from scipy import sparse

from socpcli.formats import bounds, limits
from socpcli.formats.cones import ConeList, entry_cones, merged
from socpcli.formats.containers import matlab
from socpcli.formats.containers.content import Content
from socpcli.formats.containers.workspace import Workspace, real_array, vector
from socpcli.formats.dialects import netlib
from socpcli.formats.dialects.capacity import check_cones_fit
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model, Vector, check_finite


def recognises(content: Content) -> bool:
    return content.arrays is not None


def read(content: Content) -> Model:
    assert content.arrays is not None
    return to_model(content.arrays, content.container, first_index=1)


def write(model: Model) -> bytes:
    check_cones_fit(model, "SeDuMi's format", ".mat")
    if len(model.integers):
        raise SocpError("SeDuMi's format has no integer variables: --relax writes the relaxation")
    if model.maximise:
        model.warnings.append("SeDuMi's format only minimises, so the objective was negated")
    return matlab.write(_from_model(model))


def to_model(workspace: Workspace, format: str, first_index: int) -> Model:
    data = _problem_fields(workspace)
    warnings: list[str] = []
    b = vector(data, "b", "the right-hand side")
    c = vector(data, "c", "the cost vector")
    cones = _cones(data["K"]) if "K" in data else None
    A = _oriented_matrix(data, b, c, cones, first_index, warnings)
    m, n = A.shape
    b = _spread_zero(b, m)
    c = _spread_zero(c, n)
    variables = [("L+", n)] if cones is None else cones
    if (total := sum(size for _, size in variables)) != n:
        raise SocpError(f"the sizes in K add up to {total} variables, but A and c have {n}")
    offset = sum(_scalar(data, name) for name in ("c0", "z0") if name in data)
    model = Model(
        c=c,
        A=A,
        b=0.0 - b,
        variables=variables,
        constraints=merged([("L=", m)]),
        offset=offset,
        format=format,
        first_index=first_index,
        right_hand_side=True,
        warnings=warnings,
    )
    if cones is None and netlib.has_bounds(data):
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


def _cones(K: Any) -> ConeList:
    if not isinstance(K, dict):
        raise SocpError("'K' must be a struct with the fields f, l, q and r")
    fields = {name.lower(): value for name, value in K.items()}

    def sizes(name: str) -> list[int]:
        values = vector(fields, name, label=f"K.{name}") if name in fields else np.zeros(0)
        if not (np.isfinite(values).all() and (values >= 0).all() and (values == np.floor(values)).all()):
            raise SocpError(f"K.{name} must hold whole numbers that are not negative")
        return [limits.check_size(int(size), "variables") for size in values if size]

    for name in ("xcomplex", "ycomplex", "scomplex"):
        if sizes(name):
            raise SocpError(f"K.{name}: complex variables are not supported")
    for name, family in (("z", "semidefinite"), ("e", "exponential"), ("ep", "exponential"), ("p", "power")):
        if sizes(name):
            raise SocpError(f"K.{name}: {family} cones are not supported")
    if any(side > 1 for side in sizes("s")):
        raise SocpError("K.s: semidefinite (PSD) cones are not supported")
    names = {"f": "F", "l": "L+", "q": "Q", "r": "QR", "s": "L+"}
    return [(cone, size) for name, cone in names.items() for size in sizes(name)]


def _oriented_matrix(
    data: Workspace, b: Vector, c: Vector, cones: ConeList | None, first_index: int, warnings: list[str]
) -> sparse.csr_array:
    """The shape decides whether the matrix is transposed; when it cannot, the name does."""
    name = "A" if "A" in data else "At"
    stored = real_array(data, name)
    A = sparse.csr_array(stored if stored.ndim == 2 else np.reshape(stored, (1, -1)))
    check_finite(name, A, first_index)  # Here the position is still that of the file.
    A = A if name == "A" else A.T.tocsr()
    m = None if _is_zero_shorthand(b) else b.size
    n = None if _is_zero_shorthand(c) else c.size
    if n is None and cones:
        n = sum(size for _, size in cones)
    if 0 in A.shape and m is None and n is not None:
        return sparse.csr_array((0, n))
    if A.shape[0] == A.shape[1] > 1 and name == "A" and cones is not None:
        warnings.append("A is square and was taken as named; SeDuMi would transpose it")
    for candidate in (A, A.T):
        if m in (None, candidate.shape[0]) and n in (None, candidate.shape[1]):
            return candidate.tocsr()
    raise SocpError(
        f"the sizes do not match: {name} is {' by '.join(map(str, stored.shape))}, "
        f"b has {b.size} entries and there are {n or c.size} variables"
    )


def _from_model(model: Model) -> Workspace:
    """SeDuMi's form: a minimisation, with variables sorted by cone and a slack for each inequality."""
    m = model.b.size
    cones = merged(model.variables + model.constraints)
    names = entry_cones(cones)
    kinds = names[model.c.size :]
    kinds[bounds.is_absent(kinds, model.b)] = "F"
    b = np.where(kinds == "F", 0.0, 0.0 - model.b)
    A = sparse.hstack([model.A, -sparse.eye_array(m)], format="csc")
    c = np.concatenate([-model.c if model.maximise else model.c, np.zeros(m)])
    groups = [names == "F", (names == "L+") | (names == "L-"), names == "Q", names == "QR"]
    order = np.concatenate([np.flatnonzero(group) for group in groups])
    signs = np.where(names[order] == "L-", -1.0, 1.0)
    K = {
        "f": float(groups[0].sum()),
        "l": float(groups[1].sum()),
        "q": np.array([[size for name, size in cones if name == "Q"]], float),
        "r": np.array([[size for name, size in cones if name == "QR"]], float),
    }
    A = sparse.csc_array(A[:, order] @ sparse.diags_array(signs))
    matrix = {"At": A.T} if A.shape[0] == A.shape[1] else {"A": A}  # SeDuMi transposes a square A.
    offset = {"c0": -model.offset if model.maximise else model.offset} if model.offset else {}
    return {**matrix, "b": b[:, None], "c": (signs * c[order])[:, None], "K": K, **offset}
