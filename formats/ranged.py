"""A problem as MPS and LP files state it, with two ends to each row and each variable; and its Model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from socpcli.formats import bounds
from socpcli.formats.cones import LINEAR, ConeList, entry_cones, merged
from socpcli.formats.model import Model, QuadraticTerms, Vector, padded
from socpcli.formats.row_order import file_rows


class ColumnCone(NamedTuple):
    """These variables, in this order, lie in a cone of CBF's."""

    cone: str
    columns: NDArray[np.integer]
    name: str


@dataclass
class Ranged:
    """Optimise x'Px/2 + c'x + offset with each row a'x + x'Qx/2 and each variable between its ends."""

    c: Vector
    A: sparse.csr_array
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    P: sparse.csr_array | None = None
    quadratic: QuadraticTerms | None = None
    cones: list[ColumnCone] = field(default_factory=list)
    maximise: bool = False
    offset: float = 0.0
    integers: Sequence[int] = ()
    variable_names: Sequence[str] = ()
    row_names: Sequence[str] = ()


def as_model(ranged: Ranged, format: str, warnings: Sequence[str] = ()) -> Model:
    """After the file's own rows come the upper ends of its ranges, its bounds other than x >= 0, and its cones."""
    m, n = ranged.A.shape
    row_names = ranged.row_names if len(ranged.row_names) else [f"row {i + 1}" for i in range(m)]

    def variable(j: int) -> str:
        return ranged.variable_names[j] if len(ranged.variable_names) else f"variable {j + 1}"

    is_equality = ranged.row_lower == ranged.row_upper
    # An equality has one end, which is a number however large.
    bounds.check(
        ranged.row_lower,
        np.where(is_equality & np.isfinite(ranged.row_upper), np.inf, ranged.row_upper),
        row_names.__getitem__,
    )
    bounds.check(ranged.lower, ranged.upper, variable)
    has_lower = ~bounds.is_absent("L+", -ranged.row_lower)
    has_upper = ~bounds.is_absent("L-", -ranged.row_upper)
    two_sided = np.flatnonzero(has_lower & has_upper & ~is_equality)
    below = np.flatnonzero((ranged.lower != 0) & ~bounds.is_absent("L+", -ranged.lower))
    above = np.flatnonzero(~bounds.is_absent("L-", -ranged.upper))
    members = np.concatenate([below, above, *(cone.columns for cone in ranged.cones)]).astype(np.int32)
    selection = sparse.csr_array((np.ones(members.size), members, np.arange(members.size + 1)), (members.size, n))
    ends = np.select([has_lower | is_equality, has_upper], [ranged.row_lower, ranged.row_upper], 0.0)
    ends = np.concatenate([ends, ranged.row_upper[two_sided], ranged.lower[below], ranged.upper[above]])
    return Model(
        c=ranged.c,
        A=sparse.vstack([ranged.A, ranged.A[two_sided], selection], format="csr"),
        b=np.append(-ends, np.zeros(m + two_sided.size + members.size - ends.size)) + 0.0,
        variables=runs(np.where(ranged.lower == 0, "L+", "F")),
        constraints=[
            *runs(np.select([is_equality, has_lower, has_upper], ["L=", "L+", "L-"], "F")),
            *merged([("L-", two_sided.size), ("L+", below.size), ("L-", above.size)]),
            *((cone.cone, cone.columns.size) for cone in ranged.cones),
        ],
        maximise=ranged.maximise,
        offset=ranged.offset,
        integers=ranged.integers,
        format=format,
        variable_names=ranged.variable_names,
        row_names=[
            *row_names,
            *(f"upper end of {row_names[i]}" for i in two_sided.tolist()),
            *(f"lower bound of {variable(j)}" for j in below.tolist()),
            *(f"upper bound of {variable(j)}" for j in above.tolist()),
            *(f"{variable(j)} in {cone.name}" for cone in ranged.cones for j in cone.columns.tolist()),
        ],
        first_index=1,
        bound_rows=two_sided.size + members.size,
        right_hand_side=True,
        warnings=list(warnings),
        P=ranged.P,
        quadratic=ranged.quadratic,
        ranged_rows=two_sided,
    )


def runs(names: NDArray[np.str_]) -> ConeList:
    """The list of cones for linear entries with these names."""
    starts = np.flatnonzero(np.append(names.size > 0, names[1:] != names[:-1]))
    return list(zip(names[starts].tolist(), np.diff(starts, append=names.size).tolist()))


def as_ranged(model: Model) -> Ranged:
    """The same problem, with names. A cone of rows becomes equalities, and a cone of new variables after the others."""
    m = model.b.size - model.bound_rows
    n = model.c.size
    row_lower, row_upper = _ends(model.constraints, -model.b + 0.0)
    lower, upper = variable_ends(model)
    first_bound = m + len(model.ranged_rows)
    row_upper[np.asarray(model.ranged_rows, int)] = row_upper[m:first_bound]
    members = model.A[first_bound:].indices

    cones = _blocks(model.variables)
    order = file_rows(model)
    slack_rows: list[int] = []
    for name, rows in _blocks(model.constraints):
        if rows[0] >= m:
            cones.append((name, members[rows - first_bound]))
        else:
            cones.append((name, n + len(slack_rows) + np.arange(rows.size)))
            slack_rows += order[rows].tolist()
    count = len(slack_rows)
    row_lower[slack_rows] = row_upper[slack_rows] = -model.b[order[slack_rows]] + 0.0
    slacks = sparse.csr_array((-np.ones(count), (slack_rows, np.arange(count))), (m, count))
    is_named = len(model.variable_names) > 0
    names = list(model.variable_names) or [f"x{j + model.first_index}" for j in range(n)]
    row_names = list(model.row_names[:m] if is_named else ()) or [f"r{i + model.first_index}" for i in range(m)]
    return Ranged(
        np.append(model.c, np.zeros(count)),
        sparse.hstack([model.A[order], slacks], format="csr"),
        row_lower[:m],
        row_upper[:m],
        np.append(lower, np.full(count, -np.inf)),
        np.append(upper, np.full(count, np.inf)),
        padded(model.P, n + count),
        model.quadratic,
        [ColumnCone(name, columns, f"cone{k + 1}") for k, (name, columns) in enumerate(cones)],
        model.maximise,
        model.offset,
        model.integers,
        names + [f"slack_{row_names[i]}" for i in slack_rows],
        row_names,
    )


def variable_ends(model: Model) -> tuple[Vector, Vector]:
    """From the variables' own cones, and the rows that stand for bounds."""
    lower, upper = _ends(model.variables, np.zeros(model.c.size))
    first_bound = model.b.size - model.bound_rows + len(model.ranged_rows)
    row_lower, row_upper = _ends(model.constraints, -model.b + 0.0)
    members = model.A[first_bound:].indices
    np.maximum.at(lower, members, row_lower[first_bound:])
    np.minimum.at(upper, members, row_upper[first_bound:])
    return lower, upper


def _ends(cones: ConeList, ends: Vector) -> tuple[Vector, Vector]:
    names = entry_cones(merged(cones))
    is_real = ~bounds.is_absent(names, -ends)
    lower = np.where(np.isin(names, ("L+", "L=")) & is_real, ends, -np.inf)
    return lower, np.where(np.isin(names, ("L-", "L=")) & is_real, ends, np.inf)


def _blocks(cones: ConeList) -> list[tuple[str, NDArray[np.integer]]]:
    """The entries of each cone that is not linear."""
    cones = merged(cones)
    stops = np.cumsum([size for _, size in cones], dtype=int).tolist()
    return [(name, np.arange(stop - size, stop)) for (name, size), stop in zip(cones, stops) if name not in LINEAR]
