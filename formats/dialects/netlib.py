"""Netlib's linear programs: SeDuMi's A, b and c, with the bounds lo <= x <= hi in place of K."""

import numpy as np
from scipy import sparse

from socpcli.formats import bounds
from socpcli.formats.cones import merged
from socpcli.formats.containers.workspace import Workspace, vector
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model, Vector


def has_bounds(data: Workspace) -> bool:
    return "lo" in data or "hi" in data


def add_bounds(model: Model, data: Workspace) -> None:
    """A lower bound of 0 becomes the variable's cone; every other bound, a row after the file's own."""
    lower = _bound(data, "lo", model.c.size, default=0.0)
    upper = _bound(data, "hi", model.c.size, default=np.inf)
    bounds.check(lower, upper, lambda j: f"'lo' and 'hi' of variable {j + model.first_index}")
    model.variables = merged(("L+" if bound == 0 else "F", 1) for bound in lower.tolist())
    below = np.flatnonzero((lower != 0) & ~bounds.is_absent("L+", -lower))
    above = np.flatnonzero(~bounds.is_absent("L-", -upper))
    identity = sparse.eye_array(lower.size, format="csr")
    model.row_names = [
        *(f"row {i + model.first_index}" for i in range(model.b.size)),
        *(f"lower bound of variable {j + model.first_index}" for j in below),
        *(f"upper bound of variable {j + model.first_index}" for j in above),
    ]
    model.A = sparse.vstack([model.A, identity[below], identity[above]], format="csr")
    model.b = np.concatenate([model.b, -lower[below], -upper[above]])
    model.constraints = merged([*model.constraints, ("L+", below.size), ("L-", above.size)])
    model.bound_rows = below.size + above.size


def _bound(data: Workspace, name: str, size: int, default: float) -> Vector:
    values = vector(data, name) if name in data else np.zeros(0)
    if values.size <= 1:
        values = np.full(size, values[0] if values.size else default)
    if values.size != size:
        raise SocpError(f"'{name}' must hold {size} bounds, one for each variable")
    return values
