"""Write SeDuMi's form."""

import numpy as np
from scipy import sparse

from socpcli.formats import bounds
from socpcli.formats.cones import entry_cones, merged
from socpcli.formats.containers import matlab
from socpcli.formats.containers.workspace import Workspace
from socpcli.formats.dialects.capacity import check_cones_fit
from socpcli.formats.errors import SocpError
from socpcli.formats.matrices import Listing, side_of
from socpcli.formats.model import Model


def write(model: Model) -> bytes:
    check_cones_fit(model, "SeDuMi's format", ".mat")
    if len(model.integers):
        raise SocpError("SeDuMi's format has no integer variables: --relax writes the relaxation")
    if model.maximise:
        model.warnings.append("SeDuMi's format only minimises, so the objective was negated")
    return matlab.write(_from_model(model))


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
    groups = [names == "F", (names == "L+") | (names == "L-"), names == "Q", names == "QR", names == "PSD"]
    order = np.concatenate([np.flatnonzero(group) for group in groups])
    signs = np.where(names[order] == "L-", -1.0, 1.0)
    K = {
        "f": float(groups[0].sum()),
        "l": float(groups[1].sum()),
        "q": np.array([[size for name, size in cones if name == "Q"]], float),
        "r": np.array([[size for name, size in cones if name == "QR"]], float),
    }
    columns = sparse.diags_array(signs)
    if matrices := [cone for cone in cones if cone[0] == "PSD"]:
        K["s"] = np.array([[side_of(size) for _, size in matrices]], float)
        columns = Listing.of([("F", order.size - int(groups[-1].sum())), *matrices], apart=True).S @ columns
    A = sparse.csc_array(A[:, order] @ columns.T)
    matrix = {"At": A.T} if A.shape[0] == A.shape[1] else {"A": A}  # SeDuMi transposes a square A.
    offset = {"c0": -model.offset if model.maximise else model.offset} if model.offset else {}
    return {**matrix, "b": b[:, None], "c": (columns @ c[order])[:, None], "K": K, **offset}
