"""Write MathOptFormat: the rows in their order, then the bounds and cones of the variables, then the integers."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from socpcli.formats.cones import ConeList, merged
from socpcli.formats.dialects import products
from socpcli.formats.dialects.mathopt.sets import VECTOR_SETS
from socpcli.formats.model import Model
from socpcli.formats.names import legal_names
from socpcli.formats.ranged import variable_ends

Json = dict[str, Any]
SET_NAMES = {cone: name for name, cone in VECTOR_SETS.items()}


def write(model: Model) -> bytes:
    stated = list(model.variable_names) or [f"x{j + model.first_index}" for j in range(model.c.size)]
    if (names := legal_names(stated, bool, "x")) != stated:
        model.warnings.append("variables with no name, or with that of another, were renamed")
    costs = ((j, value) for j, value in enumerate(model.c.tolist()) if value)
    objective = _scalar_function(costs, products.of_objective(model.P), float(model.offset), names)
    integers = ({"function": _variable(names[j]), "set": {"type": "Integer"}} for j in model.integers)
    document = {
        "version": {"major": 1, "minor": 7},
        "variables": [{"name": name} for name in names],
        "objective": {"sense": "max" if model.maximise else "min", "function": objective},
        "constraints": [*_rows(model, names), *_variable_sets(model, names), *integers],
    }
    return json.dumps(document).encode() + b"\n"


def _rows(model: Model, names: list[str]) -> Iterator[Json]:
    """Linear rows go one by one if they need names, ranges or quadratic terms, and otherwise in blocks."""
    m = model.b.size - model.bound_rows
    is_named = bool(len(model.variable_names) and len(model.row_names))
    quadratic = products.of_rows(model.quadratic)
    ends = (0.0 - model.b).tolist()
    upper_ends = dict(zip(np.asarray(model.ranged_rows, int).tolist(), ends[m:]))
    if upper_ends:
        model.warnings.append("each ranged row was written as an Interval, which has two entries in y")

    def constraint(function: Json, region: Json, row: int) -> Json:
        name = {"name": model.row_names[row]} if is_named else {}
        if name and region.get("dimension", 1) > 1:
            name["name"] = name["name"].removesuffix("[1]")
        return {**name, "function": function, "set": region}

    for cone, start, stop in _spans(model.constraints):
        if start >= m:
            break
        stop = min(stop, m)
        if cone[0] == "Q" or not (is_named or quadratic or upper_ends):
            yield constraint(_vector_function(model, start, stop, names), _cone(cone, stop - start), start)
            continue
        for i in range(start, stop):
            if cone == "F":  # No scalar set holds every number.
                if i in quadratic:
                    model.warnings.append(f"{model.row_name(i)} restricts nothing, and lost its quadratic terms")
                yield constraint(_vector_function(model, i, i + 1, names), _cone(cone, 1), i)
                continue
            entries = slice(*model.A.indptr[i : i + 2])
            terms = zip(model.A.indices[entries].tolist(), model.A.data[entries].tolist())
            lower = -np.inf if cone == "L-" else ends[i]
            upper = upper_ends.get(i, np.inf) if cone == "L+" else ends[i]
            yield constraint(_scalar_function(terms, quadratic.get(i, []), 0.0, names), _between(lower, upper), i)


def _variable_sets(model: Model, names: list[str]) -> Iterator[Json]:
    def members(cone: str, columns: Iterable[int]) -> Json:
        chosen = [names[j] for j in columns]
        return {"function": {"type": "VectorOfVariables", "variables": chosen}, "set": _cone(cone, len(chosen))}

    for cone, start, stop in _spans(model.variables):
        if cone[0] == "Q" or (cone != "F" and not model.bound_rows):
            yield members(cone, range(start, stop))
    if not model.bound_rows:
        return
    for name, lower, upper in zip(names, *(ends.tolist() for ends in variable_ends(model))):
        if lower > -np.inf or upper < np.inf:
            yield {"function": _variable(name), "set": _between(lower, upper)}
    for cone, start, stop in _spans(model.constraints):
        if cone[0] == "Q" and start >= model.b.size - model.bound_rows:
            yield members(cone, model.A.indices[model.A.indptr[start:stop]])


def _spans(cones: ConeList) -> Iterator[tuple[str, int, int]]:
    start = 0
    for cone, size in merged(cones):
        yield cone, start, start + size
        start += size


def _cone(cone: str, size: int) -> Json:
    return {"type": SET_NAMES[cone], "dimension": size}


def _between(lower: float, upper: float) -> Json:
    if lower == upper:
        return {"type": "EqualTo", "value": lower}
    if upper == np.inf:
        return {"type": "GreaterThan", "lower": lower}
    if lower == -np.inf:
        return {"type": "LessThan", "upper": upper}
    return {"type": "Interval", "lower": lower, "upper": upper}


def _variable(name: str) -> Json:
    return {"type": "Variable", "name": name}


def _scalar_function(
    linear: Iterable[tuple[int, float]], quadratic: list[products.Product], constant: float, names: list[str]
) -> Json:
    terms = [{"coefficient": value, "variable": names[j]} for j, value in linear]
    if not quadratic:
        return {"type": "ScalarAffineFunction", "terms": terms, "constant": constant}
    pairs = [
        {"coefficient": 2 * value if i == j else value, "variable_1": names[i], "variable_2": names[j]}
        for i, j, value in quadratic
    ]
    return {"type": "ScalarQuadraticFunction", "affine_terms": terms, "quadratic_terms": pairs, "constant": constant}


def _vector_function(model: Model, start: int, stop: int, names: list[str]) -> Json:
    block = model.A[start:stop].tocoo()
    terms = [
        {"output_index": i + 1, "scalar_term": {"coefficient": value, "variable": names[j]}}
        for i, j, value in zip(block.row.tolist(), block.col.tolist(), block.data.tolist())
    ]
    return {"type": "VectorAffineFunction", "terms": terms, "constants": model.b[start:stop].tolist()}
