"""The semidefinite sets of MathOptFormat. Its triangles have the order of a Model's, and mostly lack the scaling."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from socpcli.formats.containers.json_values import count, member
from socpcli.formats.dialects.mathopt.functions import Function, type_of
from socpcli.formats.dialects.mathopt.rows import Rows
from socpcli.formats.dialects.mathopt.sets import check_dimension
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.matrices import Blocks, Listing, has_matrices, matrix_cone, unpacked
from socpcli.formats.model import Model

TRIANGLE, SQUARE = "PositiveSemidefiniteConeTriangle", "PositiveSemidefiniteConeSquare"
SETS = (TRIANGLE, SQUARE, f"Scaled{TRIANGLE}", "Scaled")


def add_matrix(rows: Rows, function: Function, region: dict[str, Any], name: str, where: str) -> None:
    if (kind := type_of(region, where)) == "Scaled":
        region = member(region, "set", dict, where)
        if (inner := type_of(region, where)) != TRIANGLE:
            raise SocpError(f'{where} uses the set {quoted(inner)} inside "Scaled", which is not supported')
    side = count(region, "side_dimension", where)
    cone = matrix_cone(side) if side else ("F", 0)
    check_dimension(side * side if kind == SQUARE else cone[1], len(function.constants), where)
    if kind == SQUARE:
        _require_symmetry(rows, function, side, name)
        S = Listing.of([cone], apart=True).S
        function = _mapped(function, S.indices, S.data, cone[1])
    elif kind == TRIANGLE:
        function = _mapped(function, np.arange(cone[1]), Blocks.of([cone]).factors(), cone[1])
    rows.add_rows(function, cone[0], name)


def _mapped(function: Function, places: np.ndarray, factors: np.ndarray, size: int) -> Function:
    """Each output, times its factor, is added to its place."""
    place, factor = places.tolist(), factors.tolist()
    terms = [(place[output], column, factor[output] * value) for output, column, value in function.terms]
    return Function(terms, np.bincount(places, factors * function.constants, size).tolist())


def _require_symmetry(rows: Rows, function: Function, side: int, name: str) -> None:
    """By an equality for each pair of mirrored entries that are not the same function."""
    differences: dict[tuple[int, int], dict[int, float]] = defaultdict(lambda: defaultdict(float))
    constants = ((output, -1, value) for output, value in enumerate(function.constants))
    for output, column, value in (*function.terms, *constants):
        j, i = divmod(output, side)
        if i != j and value:
            differences[min(i, j), max(i, j)][column] += value if i < j else -value
    for (i, j), difference in sorted(differences.items()):
        if any(difference.values()):
            constant = difference.pop(-1, 0.0)
            equality = Function([(0, column, value) for column, value in difference.items()], [constant])
            rows.later_rows.append((equality, "L=", f"symmetry of {name}[{i + 1},{j + 1}]"))


def with_plain_triangles(model: Model) -> Model:
    """For writing only: the rows and variables of its matrices are their entries, without the sqrt(2)."""
    if not has_matrices(model.variables + model.constraints):
        return model
    columns, rows = Blocks.of(model.variables).factors(), Blocks.of(model.constraints).factors()
    scaling = sparse.diags_array(columns)
    A = sparse.csr_array(model.A @ scaling)
    A.data = unpacked(A.data, rows.repeat(np.diff(A.indptr)))
    P = None if model.P is None else sparse.csr_array(scaling @ model.P @ scaling)
    return replace(model, c=columns * model.c, A=A, b=unpacked(model.b, rows), P=P)
