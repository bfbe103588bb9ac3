"""The parts of a formula that are sparse matrices, and stay so."""

import ast
import contextlib
from typing import Any

import numpy as np
from scipy import sparse

from socpcli.formats.algebra.arrays import Array, check_shape
from socpcli.formats.algebra.indexing import sliced
from socpcli.formats.algebra.loops import Loops
from socpcli.formats.algebra.scopes import TOP, Scope
from socpcli.formats.algebra.syntax import names_in


def sparse_value(formula: Loops, node: ast.expr, scope: Scope) -> sparse.csr_array | None:
    """None for anything else. A sparse matrix is the same for all the items."""

    def of(part: ast.expr) -> sparse.csr_array | None:
        return sparse_value(formula, part, scope)

    def dense(part: ast.expr) -> np.ndarray | None:
        found: Array | None = None if scope.indices.keys() & names_in(part) else formula.array(part, TOP)
        return found.numbers()[0] if found and found.values.is_constant else None

    def diagonal(part: ast.expr) -> sparse.csr_array | None:
        """eye and diag, scaled or not, where they meet a sparse matrix."""
        match part:
            case ast.Call(func=ast.Name(id="eye"), args=[size]) if (side := dense(size)) is not None and not side.ndim:
                check_shape(1, (count := max(int(formula.whole(size, side)), 0),), formula.source(part))
                return sparse.eye_array(count, format="csr")
            case ast.Call(func=ast.Name(id="diag"), args=[inner]) if of(inner) is None:
                entries = dense(inner)
                return sparse.diags_array(entries, format="csr") if entries is not None and entries.ndim == 1 else None
            case ast.BinOp(factor, ast.Mult(), inner) if (matrix := diagonal(inner)) is not None:
                return _combined(part.op, dense(factor), matrix)
        return None

    match node:
        case ast.Name(id=name) if name not in scope.indices and sparse.issparse(formula.names.get(name)):
            return formula.names[name]
        case ast.Attribute(attr="T") if (matrix := of(node.value)) is not None:
            return sparse.csr_array(matrix.T)
        case ast.UnaryOp(op=ast.USub()) if (matrix := of(node.operand)) is not None:
            return -matrix
        case ast.Call(func=ast.Name(id="abs"), args=[inner]) if (matrix := of(inner)) is not None:
            return abs(matrix)
        case ast.Call(func=ast.Name(id="multiply"), args=[left_part, right_part]):
            return of(ast.BinOp(left_part, ast.Mult(), right_part))
        case ast.Call(func=ast.Name(id="hstack" | "vstack" as name), args=[ast.List(elts=[_, *_] as elements)]):
            blocks = [diagonal(part) if (block := of(part)) is None else block for part in elements]
            if all(block is not None for block in blocks) and any(of(part) is not None for part in elements):
                with contextlib.suppress(ValueError):
                    return sparse.csr_array(getattr(sparse, name)(blocks))
        case ast.Subscript() if (matrix := of(node.value)) is not None:
            parts = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
            if (
                len(parts) > 2
                or not all(isinstance(part, ast.Slice) for part in parts)
                or scope.indices.keys() & names_in(node)
            ):
                return None
            for axis, part in enumerate(parts):
                assert isinstance(part, ast.Slice)
                chosen = sliced(formula, node, part, matrix.shape[axis], TOP)[0]
                matrix = matrix[:, chosen] if axis else matrix[chosen]
            return matrix
        case ast.BinOp():
            left, right = of(node.left), of(node.right)
            if left is None and right is None:
                return None
            left, right = (
                diagonal(node.left) if left is None else left,
                diagonal(node.right) if right is None else right,
            )
            if isinstance(node.op, ast.MatMult) and (left is None or right is None):
                return None
            return _combined(
                node.op, dense(node.left) if left is None else left, dense(node.right) if right is None else right
            )
    return None


def _combined(operator: ast.operator, first: Any, second: Any) -> sparse.csr_array | None:
    """None where the result is dense, or where the shapes do not match: the dense rules then say why."""
    if first is None or second is None:
        return None
    are_both = sparse.issparse(first) and sparse.issparse(second)
    match operator:
        case ast.MatMult() if are_both and first.shape[1] == second.shape[0]:
            return first @ second
        case ast.Add() | ast.Sub() if are_both and first.shape == second.shape:
            return first + second if isinstance(operator, ast.Add) else first - second
        case ast.Div() if not sparse.issparse(second) and second.all():
            return _combined(ast.Mult(), first, np.asarray(1 / second))
        case ast.Pow() if not sparse.issparse(second) and not second.ndim and second > 0:
            return first.power(float(second)) if second % 1 == 0 or first.min() >= 0 else None
        case ast.Mult():
            matrix, factor = (first, second) if sparse.issparse(first) else (second, first)
            if factor.ndim <= 2 and all(own in (1, size) for own, size in zip(factor.shape[::-1], matrix.shape[::-1])):
                return sparse.csr_array(matrix.multiply(factor) if factor.ndim else matrix * float(factor))
    return None
