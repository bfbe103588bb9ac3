"""Subscripts of arrays, as in NumPy. A slice may not reach past the end."""

import ast

import numpy as np

from socpcli.formats.algebra.affine import Indices
from socpcli.formats.algebra.arrays import Shape, broadcast, check_shape
from socpcli.formats.algebra.loops import Loops, is_structural
from socpcli.formats.algebra.scopes import Scope


def chosen_places(formula: Loops, node: ast.Subscript, shape: Shape, scope: Scope) -> list[Indices]:
    """For each axis of this shape, its index at each entry of the result, whose first axis is the items'."""
    indices = _in_full(formula, node, len(shape))
    is_number = [not is_structural(index) for index in indices]
    arrays = [formula.array(index, scope) for index, chosen in zip(indices, is_number) if chosen]
    arrays = broadcast(arrays, formula.source(node)) if arrays else []
    if arrays and arrays[0].shape and np.ptp(np.flatnonzero(is_number)) >= len(arrays):
        raise formula.refuse(node, "has a slice between lists of indices: index it in two steps")
    result: list[int] = []
    placed: list[tuple[int, Indices]] = []  # Where each index's own axes begin in the result.
    numbered = None
    for index in indices:
        if isinstance(index, ast.Slice):
            places = sliced(formula, node, index, shape[len(placed)], scope)
            placed.append((len(result), places))
            result.append(places.shape[1])
        elif is_structural(index):
            result.append(1)
        else:
            places = formula.checked_position(index, arrays.pop(0), shape[len(placed)], node)
            if numbered is None:
                numbered = len(result)
                result += places.shape[1:]
            placed.append((numbered, places))
    check_shape(scope.size, tuple(result), formula.source(node))
    return [
        np.broadcast_to(
            places.reshape(scope.size, *[1] * first, *places.shape[1:], *[1] * (len(result) + 1 - first - places.ndim)),
            (scope.size, *result),
        )
        for first, places in placed
    ]


def _in_full(formula: Loops, node: ast.Subscript, axes: int) -> list[ast.expr]:
    """With a slice for each axis that is left out."""
    indices = list(node.slice.elts) if isinstance(node.slice, ast.Tuple) else [node.slice]
    marks = [index.value if isinstance(index, ast.Constant) else 0 for index in indices]
    missing = axes - sum(mark not in (None, ...) for mark in marks)
    if missing < 0 or marks.count(...) > 1 or not axes:
        raise formula.refuse(node, "has too many indices")
    gap = marks.index(...) if ... in marks else len(marks)
    return [*indices[:gap], *[ast.Slice()] * missing, *indices[gap + 1 :]]


def sliced(formula: Loops, node: ast.Subscript, part: ast.Slice, length: int, scope: Scope) -> Indices:
    step = np.ones(scope.size, np.intp) if part.step is None else formula.integer(part.step, scope)
    if not step.all():
        raise formula.refuse(node, "has a step of 0")
    start, stop = (
        default if end is None else formula.position(end, np.array(length), scope, node, slack=1)
        for end, default in ((part.lower, np.where(step > 0, 0, length)), (part.upper, np.where(step > 0, length, -1)))
    )
    start = np.where(step > 0, start, np.minimum(start, length - 1))
    if (counts := np.unique(np.maximum(-((start - stop) // step), 0))).size > 1:
        raise formula.refuse(
            node,
            f"has the lengths {counts[0]} and {counts[1]} by turns: only a function of many, such as sum, takes that",
        )
    return start[:, None] + step[:, None] * np.arange(counts[0] if counts.size else length)
