"""MathOptFormat. Variables are free, and each constraint becomes rows in the file's order."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from socpcli.formats import bounds, limits
from socpcli.formats.containers.content import Content
from socpcli.formats.containers.json_values import count, member, number, numbers
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import ConeList, Model, Vector, merged

VECTOR_SETS = {
    "Reals": "F",
    "Zeros": "L=",
    "Nonnegatives": "L+",
    "Nonpositives": "L-",
    "SecondOrderCone": "Q",
    "RotatedSecondOrderCone": "QR",
}
BOUND_SETS = {
    "GreaterThan": [("L+", "lower")],
    "LessThan": [("L-", "upper")],
    "EqualTo": [("L=", "value")],
    "Parameter": [("L=", "value")],
    "Interval": [("L+", "lower"), ("L-", "upper")],
    "HyperRectangle": [("L+", "lower"), ("L-", "upper")],
}

Terms = list[tuple[int, int, float]]  # Output, variable, coefficient.
Affine = tuple[Terms, list[float]]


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
    objective = member(document, "objective", dict)
    sense = member(objective, "sense", str, "the objective").lower()
    if sense not in ("min", "max", "feasibility"):
        raise SocpError(f"the objective's sense must be min, max or feasibility, found {quoted(sense)}")
    is_zero = sense == "feasibility" or "function" not in objective
    terms, constants = ([], [0.0]) if is_zero else reader.function(objective, "the objective")
    if len(constants) != 1:
        raise SocpError("a vector objective is not supported")
    names += reader.add_integer_values()
    return Model(
        c=_matrix(terms, 1, len(names)).toarray().ravel(),
        A=_matrix(reader.terms, len(reader.b), len(names)),
        b=np.array(reader.b),
        variables=[("F", len(names))],
        constraints=reader.cones,
        maximise=sense == "max",
        offset=constants[0],
        integers=sorted(reader.integers),
        format="MathOptFormat",
        variable_names=names,
        row_names=reader.row_names,
        first_index=1,
    )


def _matrix(terms: Terms, rows: int, columns: int) -> sparse.csr_array:
    i, j, values = np.array(terms, float).reshape(-1, 3).T
    return sparse.csr_array((values, (i.astype(np.int32), j.astype(np.int32))), (rows, columns))


def _type(item: dict[str, Any], where: str) -> str:
    return member(item, "head" if "head" in item else "type", str, where)


def _terms(function: dict[str, Any], where: str) -> Iterator[tuple[Any, str]]:
    return ((term, f"term {k} of {where}") for k, term in enumerate(member(function, "terms", list, where), start=1))


class _Reader:
    def __init__(self, names: list[str]) -> None:
        self.columns = {name: j for j, name in enumerate(names)}
        if len(self.columns) < len(names):
            twice = next(name for j, name in enumerate(names) if self.columns[name] != j)
            raise SocpError(f"two variables are named {quoted(twice)}")
        self.terms: Terms = []
        self.b: list[float] = []
        self.cones: ConeList = []
        self.row_names: list[str] = []
        self.integers: set[int] = set()
        self.integer_functions: dict[str, Affine] = {}  # By the constraint that wants their values integer.

    def column(self, name: Any, where: str) -> int:
        if not isinstance(name, str) or name not in self.columns:
            raise SocpError(f"{where} uses the variable {quoted(name)}, which is not declared")
        return self.columns[name]

    def term(self, output: int, term: Any, where: str) -> tuple[int, int, float]:
        variable = self.column(member(term, "variable", str, where), where)
        return output, variable, number(term, "coefficient", where)

    def function(self, owner: Any, where: str) -> Affine:
        function = member(owner, "function", dict, where)
        match kind := _type(function, where):
            case "Variable" | "SingleVariable":
                name = member(function, "name" if kind == "Variable" else "variable", str, where)
                return [(0, self.column(name, where), 1.0)], [0.0]
            case "VectorOfVariables":
                names = member(function, "variables", list, where)
                return [(i, self.column(name, where), 1.0) for i, name in enumerate(names)], [0.0] * len(names)
            case "ScalarAffineFunction":
                terms = [self.term(0, term, place) for term, place in _terms(function, where)]
                return terms, [number(function, "constant", where)]
            case "VectorAffineFunction":
                constants = numbers(function, "constants", where).tolist()
                terms = [
                    self.term(count(term, "output_index", place) - 1, term.get("scalar_term"), place)
                    for term, place in _terms(function, where)
                ]
                if not all(0 <= output < len(constants) for output, _, _ in terms):
                    raise SocpError(f"{where} has an output_index out of the range 1 to {len(constants)}")
                return terms, constants
        raise SocpError(f"{where} is a {quoted(kind)}: quadratic and nonlinear functions are not supported")

    def add_constraint(self, constraint: Any, where: str) -> None:
        terms, constants = self.function(constraint, where)
        region = member(constraint, "set", dict, where)
        name = str(constraint.get("name") or where)
        kind = _type(region, where)
        if kind in ("Integer", "ZeroOne"):
            self.require_integer(terms, constants, where)
            if kind == "Integer":
                return
            kind = "Interval"
            region = {"lower": 0, "upper": 1}
        if kind in VECTOR_SETS:
            _check_dimension(count(region, "dimension", where), len(constants), where)
            self.add_rows(terms, constants, VECTOR_SETS[kind], name)
        elif kind in BOUND_SETS:
            ends = _ends(region, kind, len(constants), where)
            for cone, key in BOUND_SETS[kind]:
                absent = np.copysign(limits.NO_BOUND, -ends[key])
                shifted = np.where(bounds.is_absent(cone, -ends[key]), absent, constants - ends[key])
                label = f"{name} ({key})" if len(BOUND_SETS[kind]) > 1 else name
                self.add_rows(terms, shifted.tolist(), cone, label)
        else:
            raise SocpError(f"{where} uses the set {quoted(kind)}, which is not supported")

    def require_integer(self, terms: Terms, constants: list[float], where: str) -> None:
        coefficients = [(output, value) for output, _, value in terms]
        if coefficients == [(i, 1.0) for i in range(len(constants))] and not any(constants):
            self.integers.update(column for _, column, _ in terms)
        else:
            _check_dimension(1, len(constants), where)
            self.integer_functions[where] = terms, constants

    def add_integer_values(self) -> list[str]:
        """Equate each function that must be integer with a new integer variable, and return the names of those."""
        names = []
        for column, (where, (terms, constants)) in enumerate(self.integer_functions.items(), len(self.columns)):
            name = f"value of {where}"
            while name in self.columns:
                name += "'"
            self.add_rows([*terms, (0, column, -1.0)], constants, "L=", name)
            self.integers.add(column)
            names.append(name)
        return names

    def add_rows(self, terms: Terms, constants: list[float], cone: str, name: str) -> None:
        first = len(self.b)
        self.terms += [(first + output, column, value) for output, column, value in terms]
        self.b += constants
        self.cones.append((cone, len(constants)))
        self.row_names += [name] if len(constants) == 1 else [f"{name}[{i + 1}]" for i in range(len(constants))]


def _ends(region: dict[str, Any], kind: str, size: int, where: str) -> dict[str, Vector]:
    ends = {key: numbers(region, key, where) for _, key in BOUND_SETS[kind]}
    for values in ends.values():
        _check_dimension(values.size, size, where)
    if "value" not in ends:
        infinite = np.full(size, np.inf)
        bounds.check(ends.get("lower", -infinite), ends.get("upper", infinite), lambda _: where)
    elif np.isinf(ends["value"]).any():
        raise SocpError(f'{where}: the "value" of an equality must be finite')
    return ends


def _check_dimension(of_set: int, of_function: int, where: str) -> None:
    if of_set != of_function:
        raise SocpError(f"{where} has a function of dimension {of_function} in a set of dimension {of_set}")


def write(model: Model) -> bytes:
    names = list(model.variable_names) or [f"x{j + model.first_index}" for j in range(model.c.size)]
    terms = [{"coefficient": value, "variable": names[j]} for j, value in enumerate(model.c.tolist()) if value]
    document = {
        "version": {"major": 1, "minor": 7},
        "variables": [{"name": name} for name in names],
        "objective": {
            "sense": "max" if model.maximise else "min",
            "function": {"type": "ScalarAffineFunction", "terms": terms, "constant": float(model.offset)},
        },
        "constraints": list(_constraints(model, names)),
    }
    return json.dumps(document).encode() + b"\n"


def _constraints(model: Model, names: list[str]) -> Iterator[dict[str, Any]]:
    for region, rows in _sets(model.constraints):
        block = model.A[rows].tocoo()
        terms = [
            {"output_index": i + 1, "scalar_term": {"coefficient": value, "variable": names[j]}}
            for i, j, value in zip(block.row.tolist(), block.col.tolist(), block.data.tolist())
        ]
        function = {"type": "VectorAffineFunction", "terms": terms, "constants": model.b[rows].tolist()}
        yield {"function": function, "set": region}
    for region, columns in _sets(model.variables):
        if region["type"] != "Reals":
            yield {"function": {"type": "VectorOfVariables", "variables": names[columns]}, "set": region}
    for j in model.integers:
        yield {"function": {"type": "Variable", "name": names[j]}, "set": {"type": "Integer"}}


def _sets(cones: ConeList) -> Iterator[tuple[dict[str, Any], slice]]:
    set_names = {cone: name for name, cone in VECTOR_SETS.items()}
    start = 0
    for cone, size in merged(cones):
        yield {"type": set_names[cone], "dimension": size}, slice(start, start + size)
        start += size
