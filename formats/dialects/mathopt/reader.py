"""Read MathOptFormat. Variables are free, and each constraint becomes rows in the file's order."""

from typing import Any

import numpy as np
from scipy import sparse

from socpcli.formats import bounds, limits
from socpcli.formats.cones import merged
from socpcli.formats.containers.content import Content
from socpcli.formats.containers.json_values import count, member
from socpcli.formats.dialects.mathopt import derived, matrices, sets
from socpcli.formats.dialects.mathopt.functions import Function, Terms, read_function, type_of
from socpcli.formats.dialects.mathopt.rows import Rows
from socpcli.formats.dialects.mathopt.signs import with_signed_heads
from socpcli.formats.dialects.products import Products
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import Model
from socpcli.formats.row_order import from_reversed


def recognises(content: Content) -> bool:
    return content.is_json and ("variables" in content.json or "constraints" in content.json)


def read(content: Content) -> Model:
    document = content.json
    if (major := count(member(document, "version", dict), "major", '"version"')) > 1:
        raise SocpError(f"MathOptFormat version {major} is not supported: only 0 and 1 are")
    names = [member(variable, "name", str, "a variable") for variable in member(document, "variables", list)]
    reader = _Reader(names)
    for index, constraint in enumerate(member(document, "constraints", list), start=1):
        reader.add_constraint(constraint, f"constraint {index}")
    for rows in reader.later_rows:
        reader.add_rows(*rows)
    objective = member(document, "objective", dict)
    sense = member(objective, "sense", str, "the objective").lower()
    if sense not in ("min", "max", "feasibility"):
        raise SocpError(f"the objective's sense must be min, max or feasibility, found {quoted(sense)}")
    is_zero = sense == "feasibility" or "function" not in objective
    cost = Function([], [0.0]) if is_zero else reader.function(objective, "the objective")
    if len(cost.constants) != 1:
        raise SocpError("a vector objective is not supported")
    variables = merged([("F", len(names)), *((cone, 1) for cone in reader.added.values())])
    names += reader.added
    curvature = Products()
    curvature.add(0, (product for _, product in cost.products))
    model = Model(
        c=_matrix(cost.terms, 1, len(names)).toarray().ravel(),
        A=_matrix(reader.terms, len(reader.b), len(names)),
        b=np.array(reader.b),
        variables=variables,
        constraints=reader.cones,
        maximise=sense == "max",
        offset=cost.constants[0],
        integers=sorted(reader.integers),
        format="MathOptFormat",
        variable_names=names,
        row_names=reader.row_names,
        first_index=1,
        P=curvature.matrix(len(names)),
        quadratic=reader.products.terms(),
    )
    model.variables = with_signed_heads(model)
    return from_reversed(model)


def _matrix(terms: Terms, rows: int, columns: int) -> sparse.csr_array:
    i, j, values = np.array(terms, float).reshape(-1, 3).T
    return sparse.csr_array((values, (i.astype(np.int32), j.astype(np.int32))), (rows, columns))


class _Reader(Rows):
    def __init__(self, names: list[str]) -> None:
        super().__init__(names)
        self.integers: set[int] = set()

    def function(self, owner: Any, where: str) -> Function:
        return read_function(member(owner, "function", dict, where), self.columns, where)

    def add_constraint(self, constraint: Any, where: str) -> None:
        function = self.function(constraint, where)
        size = len(function.constants)
        region = member(constraint, "set", dict, where)
        name = str(constraint.get("name") or where)
        kind = type_of(region, where)
        if function.products and kind not in sets.QUADRATIC_SETS:
            stated = type_of(constraint["function"], where)
            raise SocpError(f"{where} has a {stated} in the set {quoted(kind)}, which is not supported")
        if kind in ("Integer", "ZeroOne"):
            self.require_integer(function, where)
            if kind == "ZeroOne":
                self.add_bounds(function, {"lower": 0, "upper": 1}, "Interval", name, where)
        elif kind in sets.BOUND_SETS:
            self.add_bounds(function, region, kind, name, where)
        elif kind in sets.TRIPLE_SETS:
            sets.check_dimension(3, size, where)
            self.add_rows(function, sets.triple_cone(region, kind, where), name)
        elif kind in (*sets.VECTOR_SETS, *sets.NORMS, "NormCone", "GeometricMeanCone", "RelativeEntropyCone"):
            sets.check_dimension(count(region, "dimension", where), size, where)
            self.add_cone(function, region, kind, name, where)
        elif kind in matrices.SETS:
            matrices.add_matrix(self, function, region, name, where)
        else:
            raise SocpError(f"{where} uses the set {quoted(kind)}, which is not supported")

    def add_cone(self, function: Function, region: dict[str, Any], kind: str, name: str, where: str) -> None:
        if kind in sets.VECTOR_SETS:
            self.add_rows(function, sets.VECTOR_SETS[kind], name)
        elif kind == "GeometricMeanCone":
            derived.add_geometric_mean(self, function, name, where)
        elif kind == "RelativeEntropyCone":
            derived.add_relative_entropy(self, function, name, where)
        elif (p := sets.NORMS.get(kind) or sets.norm_order(region, where)) == 2:
            self.add_rows(function, "Q", name)
        else:
            derived.add_norm(self, function, p, name, where)

    def add_bounds(self, function: Function, region: dict[str, Any], kind: str, name: str, where: str) -> None:
        ends = sets.read_ends(region, kind, len(function.constants), where)
        for cone, key in sets.BOUND_SETS[kind]:
            absent = np.copysign(limits.NO_BOUND, -ends[key])
            shifted = np.where(bounds.is_absent(cone, -ends[key]), absent, function.constants - ends[key])
            label = f"{name} ({key})" if len(ends) > 1 else name
            self.add_rows(function._replace(constants=shifted.tolist()), cone, label)

    def require_integer(self, function: Function, where: str) -> None:
        terms, constants, _ = function
        coefficients = [(output, value) for output, _, value in terms]
        if coefficients == [(i, 1.0) for i in range(len(constants))] and not any(constants):
            self.integers.update(column for _, column, _ in terms)
            return
        sets.check_dimension(1, len(constants), where)
        column = self.add_variable(f"value of {where}")
        self.integers.add(column)
        self.later_rows.append((Function([*terms, (0, column, -1.0)], constants), "L=", f"value of {where}"))
