"""Write MathOptFormat: the rows in their order, then the bounds and cones of the variables, then the integers."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from socpcli.formats.cones import EXPONENTIAL, LINEAR, ConeList, kind_of, merged, weights_of
from socpcli.formats.dialects import products
from socpcli.formats.dialects.capacity import check_cones_fit
from socpcli.formats.dialects.mathopt.matrices import TRIANGLE, with_plain_triangles
from socpcli.formats.dialects.mathopt.sets import TRIPLE_SETS, VECTOR_SETS
from socpcli.formats.matrices import side_of
from socpcli.formats.model import Model
from socpcli.formats.names import legal_names
from socpcli.formats.ranged import variable_ends
from socpcli.formats.row_order import note_reversal

Json = dict[str, Any]
SET_NAMES = {cone: name for name, cone in (VECTOR_SETS | TRIPLE_SETS).items()}


def write(model: Model) -> bytes:
    check_cones_fit(model, "MathOptFormat", ".mof.json")
    note_reversal(model, is_written_reversed=True)
    model = with_plain_triangles(model)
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
        if name and len(function.get("constants", ())) > 1:
            name["name"] = name["name"].removesuffix("[1]")
        return {**name, "function": function, "set": region}

    for cone, start, stop in _spans(model.constraints):
        if start >= m:
            break
        stop = min(stop, m)
        if cone not in LINEAR or not (is_named or quadratic or upper_ends):
            function = _vector_function(model, _listed(cone, range(start, stop)), names)
            yield constraint(function, _cone(cone, stop - start), start)
            continue
        for i in range(start, stop):
            if cone == "F":  # No scalar set holds every number.
                if i in quadratic:
                    model.warnings.append(f"{model.row_name(i)} restricts nothing, and lost its quadratic terms")
                yield constraint(_vector_function(model, [i], names), _cone(cone, 1), i)
                continue
            function = _scalar_function(_terms(model, i), quadratic.get(i, []), 0.0, names)
            lower = -np.inf if cone == "L-" else ends[i]
            upper = upper_ends.get(i, np.inf) if cone == "L+" else ends[i]
            yield constraint(function, _between(lower, upper), i)


def _variable_sets(model: Model, names: list[str]) -> Iterator[Json]:
    def members(cone: str, columns: Iterable[int]) -> Json:
        chosen = [names[j] for j in _listed(cone, columns)]
        return {"function": {"type": "VectorOfVariables", "variables": chosen}, "set": _cone(cone, len(chosen))}

    for cone, start, stop in _spans(model.variables):
        if cone not in LINEAR or (cone != "F" and not model.bound_rows):
            yield members(cone, range(start, stop))
    if not model.bound_rows:
        return
    for name, lower, upper in zip(names, *(ends.tolist() for ends in variable_ends(model))):
        if lower > -np.inf or upper < np.inf:
            yield {"function": _variable(name), "set": _between(lower, upper)}
    for cone, start, stop in _spans(model.constraints):
        if cone not in LINEAR and start >= model.b.size - model.bound_rows:
            yield members(cone, model.A.indices[model.A.indptr[start:stop]])


def _spans(cones: ConeList) -> Iterator[tuple[str, int, int]]:
    start = 0
    for cone, size in merged(cones):
        yield cone, start, start + size
        start += size


def _listed(cone: str, entries: Iterable[int]) -> list[int]:
    """In the order of this format."""
    return list(entries)[:: -1 if cone in EXPONENTIAL else 1]


def _cone(cone: str, size: int) -> Json:
    if cone in EXPONENTIAL:
        return {"type": SET_NAMES[cone]}
    if cone == "PSD":
        return {"type": TRIANGLE, "side_dimension": side_of(size)}
    if weights := weights_of(cone):
        return {"type": SET_NAMES[kind_of(cone)], "exponent": weights[0]}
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


def _vector_function(model: Model, rows: list[int], names: list[str]) -> Json:
    terms = [
        {"output_index": output, "scalar_term": {"coefficient": value, "variable": names[j]}}
        for output, i in enumerate(rows, start=1)
        for j, value in _terms(model, i)
    ]
    return {"type": "VectorAffineFunction", "terms": terms, "constants": model.b[rows].tolist()}


def _terms(model: Model, row: int) -> Iterable[tuple[int, float]]:
    entries = slice(model.A.indptr[row], model.A.indptr[row + 1])
    return zip(model.A.indices[entries].tolist(), model.A.data[entries].tolist())
