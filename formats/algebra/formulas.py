"""From the tree of a formula to arrays of expressions."""

import ast
import functools
import math
from collections.abc import Callable, Iterator
from typing import TypeGuard

import numpy as np
from scipy import sparse

from socpcli.formats.algebra import functions, operations
from socpcli.formats.algebra.arrays import Array, broadcast, check_shape, concatenated, matrix_product
from socpcli.formats.algebra.calls import call
from socpcli.formats.algebra.expressions import Expression
from socpcli.formats.algebra.indexing import chosen_places
from socpcli.formats.algebra.loops import Loops
from socpcli.formats.algebra.scopes import TOP, NestedList, Scope
from socpcli.formats.algebra.sparse_parts import sparse_value
from socpcli.formats.algebra.statements import Constraint
from socpcli.formats.algebra.syntax import GENERATORS

OPERATORS: dict[type, Callable[[Expression, Expression, str], Expression]] = {
    ast.Mult: operations.multiply,
    ast.Div: operations.divide,
    ast.Pow: operations.power,
}
ON_CONSTANTS = {ast.FloorDiv: np.floor_divide, ast.Mod: np.mod}


class Formula(Loops):
    def scalar(self) -> Expression:
        return self.single(self.tree, TOP)

    def values(self) -> Expression:
        """One value, or those of a list, a generator or an array."""
        return self.items([self.tree], TOP, self.tree).values

    def comparisons(self, label: str) -> Iterator[Constraint]:
        node = self.tree
        scope = TOP
        if isinstance(node, GENERATORS):
            scope = self.loops(node.generators, scope)
            node = node.elt
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.LShift | ast.RShift):
            sides, operators = [node.left, node.right], [ast.GtE() if isinstance(node.op, ast.RShift) else ast.LtE()]
        elif isinstance(node, ast.Compare) and all(isinstance(op, ast.LtE | ast.GtE | ast.Eq) for op in node.ops):
            sides, operators = [node.left, *node.comparators], list(node.ops)  # type: ignore[arg-type]
        else:
            raise self.refuse(node, "is not a constraint: it needs <=, >= or ==, or between matrices << or >>")
        arrays = broadcast([self.array(side, scope) for side in sides], self.source(node))
        own = arrays[0].shape
        shape = own if scope is TOP else (scope.size, *own)
        for k, (operator, left, right) in enumerate(zip(operators, arrays, arrays[1:])):
            is_turned = isinstance(operator, ast.GtE)
            excess = right.values - left.values if is_turned else left.values - right.values
            cone = "L=" if isinstance(operator, ast.Eq) else "L+" if isinstance(node, ast.Compare) else "PSD"
            if cone != "L+" and excess.terms:
                raise self.refuse(
                    node, f"is not convex: both sides of {'==' if cone == 'L=' else '<< or >>'} must be affine"
                )
            if cone == "PSD" and (len(own) != 2 or own[0] != own[1] or not own[0]):
                raise self.refuse(node, f"needs square matrices, and the shape is {own}")
            has_end_left = k == 0 and len(operators) > 1  # Both ends of a range rise together.
            text = self.text
            if len(operators) > 1:
                sign = "==" if cone == "L=" else ">=" if is_turned else "<="
                text = f"{self.source(sides[k])} {sign} {self.source(sides[k + 1])}"
            yield Constraint(label, text, excess, cone, -1.0 if is_turned != has_end_left else 1.0, shape)

    def operand(self, node: ast.expr, scope: Scope) -> Array | sparse.csr_array:
        """A sparse matrix, or an array that may stand for all the items."""
        matrix = sparse_value(self, node, scope) if self.has_sparse_parts else None
        return self.shared(node, scope) if matrix is None else matrix

    def array(self, node: ast.expr, scope: Scope) -> Array:
        found = self._array(node, scope)
        self.budget.spend(work=found.values.size)
        if not all(np.isfinite(part).all() for part in (found.values.affine.constants, found.values.affine.values)):
            raise self.refuse(node, "is not a finite number")
        return found

    def _array(self, node: ast.expr, scope: Scope) -> Array:
        if self.has_sparse_parts and (matrix := sparse_value(self, node, scope)) is not None:
            check_shape(scope.size, matrix.shape, f"{self.source(node)}, as a dense matrix,")
            return Array.constant(matrix.toarray()[None]).spread(matrix.shape, scope.size)
        match node:
            case ast.Constant(value=int() | float() as value):
                return Array.constant(np.full(scope.size, float(value) if abs(value) < 1e308 else math.inf))
            case ast.Name() | ast.Subscript() if nest := self.nest(node, scope):
                return self._rectangle(node, nest)
            case ast.Subscript():
                return self._subscript(node, scope)
            case ast.Attribute(attr="T"):
                return self.array(node.value, scope).T
            case ast.Attribute(attr="shape"):
                shape = self.operand(node.value, scope).shape
                return Array.constant(np.tile(np.array(shape, float), (scope.size, 1)))
            case ast.Attribute(attr="size"):
                return Array.constant(np.full(scope.size, float(math.prod(self.operand(node.value, scope).shape))))
            case ast.List(elts=[_, *_]) | ast.Tuple(elts=[_, *_]):
                parts = [self.array(part, scope) for part in node.elts]
                return concatenated([part.reshaped((1, *part.shape)) for part in parts], 0, self.source(node))
            case ast.GeneratorExp() | ast.ListComp():
                inner = self.loops(node.generators, scope.opened())
                return self._listed(node, self.array(node.elt, inner), inner.owners, scope)
            case ast.Call(func=ast.Name(id="range" | "arange"), args=[_] | [_, _] | [_, _, _], keywords=[]):
                owners, numbers = self.entries(node, scope)
                return self._listed(node, Array(numbers.values(), (), owners.size), owners, scope)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                operand = self.array(node.operand, scope)
                return operand.like(operand.values * (-1.0 if isinstance(node.op, ast.USub) else 1.0))
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self._sum(node, scope)
            case ast.BinOp(op=ast.MatMult()):
                return self._matrix_product(node, scope)
            case ast.BinOp(op=ast.Mult()) if self.are_equal(node.left, node.right):
                return functions.OF_ARRAYS["square"](self.source(node), self.array(node.left, scope))
            case ast.BinOp(ast.BinOp(factor, ast.Mult(), twin), ast.Mult(), last) if self.are_equal(twin, last):
                square = functions.OF_ARRAYS["square"](self.source(node), self.array(last, scope))
                return functions.OF_ARRAYS["multiply"](self.source(node), self.array(factor, scope), square)
            case ast.Call(func=ast.Name(id="multiply"), args=[twin, last]) if self.are_equal(twin, last):
                return functions.OF_ARRAYS["square"](self.source(node), self.array(last, scope))
            case ast.BinOp() if type(node.op) in OPERATORS or type(node.op) in ON_CONSTANTS:
                return self._binary(node, scope)
            case ast.IfExp():
                return self._choice(node, scope)
            case ast.Call(func=ast.Name(id=name)):
                return call(self, name, node, scope, self.operand)
        raise self.refuse(node, f"is not part of the language{_hint(node)}")

    def _rectangle(self, node: ast.expr, nest: NestedList) -> Array:
        count = nest.nodes.size
        shape: list[int] = []
        while nest.levels:
            lengths = nest.lengths() if nest.nodes.size else np.diff(nest.levels[0])[:1]
            if (lengths != lengths[:1]).any():
                raise self.refuse(node, "has lists of different lengths: index it, or use a generator")
            shape.append(int(lengths[0]) if lengths.size else 0)
            check_shape(count, tuple(shape), self.source(node))
            nest = nest.all_children(shape[-1])
        return Array(nest.values(), tuple(shape), count)

    def _subscript(self, node: ast.Subscript, scope: Scope) -> Array:
        base = self.operand(node.value, scope)
        indices = chosen_places(self, node, base.shape, scope)
        if not isinstance(base, Array):
            rows, columns = (index.ravel() for index in indices)
            return Array.constant(np.reshape(base[rows, columns] if rows.size else rows, indices[0].shape))
        items = np.arange(scope.size).reshape(-1, *[1] * (indices[0].ndim - 1)) if base.count == scope.size else 0
        return base.at(items * base.size + np.ravel_multi_index(indices, base.shape) if indices[0].size else indices[0])

    def _listed(self, node: ast.expr, elements: Array, owners: np.ndarray, scope: Scope) -> Array:
        if np.unique(counts := np.bincount(owners, minlength=scope.size)).size > 1:
            raise self.refuse(node, "has different lengths by turns: only a function of many, such as sum, takes that")
        return Array(elements.values, (int(counts.max(initial=0)), *elements.shape), scope.size)

    def _sum(self, whole: ast.expr, scope: Scope) -> Array:
        """By a loop, since a long sum is a deep tree."""
        parts = []
        node = whole
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            part = self.array(node.right, scope)
            parts.append(part.like(part.values * -1.0) if isinstance(node.op, ast.Sub) else part)
            node = node.left
        parts = broadcast([self.array(node, scope), *reversed(parts)], self.source(whole))
        every = np.arange(parts[0].values.size)
        return parts[0].like(Expression.assemble(every.size, [(part.values, every) for part in parts]))

    def _binary(self, node: ast.BinOp, scope: Scope) -> Array:
        source = self.source(node)
        left, right = broadcast([self.array(node.left, scope), self.array(node.right, scope)], source)
        if type(node.op) in OPERATORS:
            return left.like(OPERATORS[type(node.op)](left.values, right.values, source))
        if not (left.values.is_constant and right.values.is_constant):
            raise self.refuse(node, "must not depend on the variables")
        return Array.constant(ON_CONSTANTS[type(node.op)](left.numbers(), right.numbers()))

    def _matrix_product(self, node: ast.BinOp, scope: Scope) -> Array:
        source = self.source(node)
        left, right = self.operand(node.left, scope), self.operand(node.right, scope)
        if not all(isinstance(part, Array) and not part.values.is_constant for part in (left, right)):
            return matrix_product(left, right, scope.size, source)
        first, last = node.left, node.right
        middle: list[ast.expr] = []
        factors = []
        while _is_product(first) and not self._is_twin(first, last):
            middle.insert(0, first.right)
            first = first.left
        if _is_product(last) and not (middle or _is_product(first)):  # x @ (S @ x)
            middle.append(last.left)
            last = last.right
        vector = self.array(last, scope)
        while isinstance(first, ast.BinOp) and isinstance(first.op, ast.Mult) and not self._is_twin(first, last):
            factors.append(first.left)  # 0.5 * w @ S @ w is parsed as ((0.5 * w) @ S) @ w.
            first = first.right
        sign = 1.0
        if isinstance(first, ast.UnaryOp) and isinstance(first.op, ast.USub) and not self._is_twin(first, last):
            first, sign = first.operand, -1.0
        if not (self._is_twin(first, last) and vector.size in vector.shape[:1]):
            raise self.refuse(node, operations.NONCONVEX_PRODUCT)
        matrix: Array | sparse.csr_array = sparse.eye_array(vector.size, format="csr")
        if middle:
            product = functools.reduce(lambda a, b: ast.copy_location(ast.BinOp(a, ast.MatMult(), b), node), middle)
            matrix = self.operand(product, scope)
        form = functions.quad_form(source, vector, matrix)
        return form.like(form.values * (sign * np.prod([self.constant(factor, scope) for factor in factors], axis=0)))

    def _is_twin(self, left: ast.expr, right: ast.expr) -> bool:
        return self.are_equal(left.value if isinstance(left, ast.Attribute) and left.attr == "T" else left, right)

    def _choice(self, node: ast.IfExp, scope: Scope) -> Array:
        holds = self.test(node.test, scope)
        chosen = [np.flatnonzero(holds), np.flatnonzero(~holds)]
        arrays = [self.array(part, scope[items]) for part, items in zip((node.body, node.orelse), chosen)]
        arrays = broadcast(arrays, self.source(node))
        places = np.arange(scope.size * arrays[0].size).reshape(scope.size, arrays[0].size)
        parts = [(array.values, places[items].ravel()) for array, items in zip(arrays, chosen)]
        return Array(Expression.assemble(places.size, parts), arrays[0].shape, scope.size)


def _is_product(node: ast.expr) -> TypeGuard[ast.BinOp]:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.MatMult)


def _hint(node: ast.expr) -> str:
    match node:
        case ast.Compare():
            return ": a test stands after `if`, as in sum(x[i] for i in range(n) if b[i] > 0)"
        case ast.BinOp(op=ast.BitXor()):
            return ": write ** for a power"
        case ast.Call(func=ast.Attribute(value=ast.Name(id="np" | "cp" | "math"), attr=name)):
            return f": write {name}(...) without the prefix"
        case ast.Call(func=ast.Attribute(attr=name)) if name in functions.OF_MANY or name in functions.OF_ARRAYS:
            return f": write it as a function, {name}(...)"
    return ""
