"""The signs that make a quadratic row a cone.

x'x <= t^2 is a cone only if t has a sign, which is looked for among the variables' own cones.
MathOptFormat states every bound as a constraint, so the sign is copied from there.
"""

import numpy as np

from socpcli.formats.cones import ConeList, entry_cones, merged
from socpcli.formats.model import Model
from socpcli.formats.ranged import runs


def with_signed_heads(model: Model) -> ConeList:
    """The cones of the variables. Only those that keep a row from being convex change, so no other y is touched."""
    if (terms := model.quadratic) is None:
        return model.variables
    n = model.c.size
    kinds = entry_cones(merged(model.constraints))
    is_convex = (terms.first == terms.second) & ((terms.values > 0) == (kinds[terms.rows] == "L-"))
    pairs = terms.rows.astype(np.int64) * n + terms.first
    heads = np.setdiff1d(pairs, pairs[is_convex]) % n

    rows = np.setdiff1d(np.flatnonzero(np.diff(model.A.indptr) == 1), terms.rows)
    columns = model.A.indices[model.A.indptr[rows]]
    slopes = model.A.data[model.A.indptr[rows]]
    cones = entry_cones(model.variables)
    for kind, sign in (("L+", 1), ("L-", -1)):
        # These rows say that sign * slope * x >= 0, or more.
        tells = np.isin(kinds[rows], (kind, "L=")) & (sign * model.b[rows] <= 0) & np.isin(columns, heads)
        cones[columns[tells & (sign * slopes > 0)]] = "L+"
        cones[columns[tells & (sign * slopes < 0)]] = "L-"
    return runs(cones)
