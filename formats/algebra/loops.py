"""Generators, and the lists that they run through. Those may be ragged, so each is kept as places in a nested list."""

import ast
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from socpcli.formats.algebra.affine import Indices
from socpcli.formats.algebra.arrays import Array
from socpcli.formats.algebra.expressions import Expression
from socpcli.formats.algebra.operations import Items
from socpcli.formats.algebra.scopes import TOP, Budget, NestedList, Scope
from socpcli.formats.algebra.syntax import GENERATORS, Syntax, names_in
from socpcli.formats.indices import ranges

TESTS = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}

Binding = NestedList | tuple[Any, ...]  # What a loop gives its names: `zip` and `enumerate` give several.


class Loops(Syntax):
    """`names` has nested lists and sparse matrices. A subclass evaluates the formulas."""

    def __init__(self, text: str, names: Mapping[str, Any], budget: Budget, warnings: list[str]) -> None:
        super().__init__(text, names)
        self.names = names
        self.budget = budget
        self.warnings = warnings

    def warn(self, node: ast.expr, doubt: str) -> None:
        if (warning := str(self.refuse(node, doubt))) not in self.warnings:
            self.warnings.append(warning)

    @cached_property
    def has_sparse_parts(self) -> bool:
        matrices = {name for name, value in self.names.items() if not isinstance(value, NestedList)}
        return bool(matrices and matrices & names_in(self.tree))

    def array(self, node: ast.expr, scope: Scope) -> Array:
        raise NotImplementedError

    def shared(self, node: ast.expr, scope: Scope) -> Array:
        """Once for all the items, if it is the same for all."""
        return self.array(node, scope if scope.indices.keys() & names_in(node) or not scope.size else TOP)

    def single(self, node: ast.expr, scope: Scope) -> Expression:
        if (found := self.array(node, scope)).size != 1:
            raise self.refuse(node, f"is a list of shape {found.shape}, not a single value: index it, or take its sum")
        return found.values

    def constant(self, node: ast.expr, scope: Scope) -> np.ndarray:
        if not (found := self.single(node, scope)).is_constant:
            raise self.refuse(node, "must not depend on the variables")
        return found.affine.constants

    def integer(self, node: ast.expr, scope: Scope) -> Indices:
        return self.whole(node, self.constant(node, scope))

    def whole(self, node: ast.expr, values: np.ndarray) -> Indices:
        if (values != np.rint(values)).any() or (abs(values) > 2**53).any():
            raise self.refuse(node, "must be a whole number of ordinary size")
        return values.astype(np.intp)

    def test(self, node: ast.expr, scope: Scope) -> np.ndarray:
        match node:
            case ast.BoolOp():  # Later parts see only the items that are still open, as in Python.
                settles = isinstance(node.op, ast.Or)
                holds = np.full(scope.size, not settles)
                for part in node.values:
                    items = np.flatnonzero(holds != settles)
                    holds[items] = self.test(part, scope[items])
                return holds
            case ast.UnaryOp(op=ast.Not()):
                return ~self.test(node.operand, scope)
            case ast.Compare() if all(type(op) in TESTS for op in node.ops):
                sides = [self.constant(side, scope) for side in (node.left, *node.comparators)]
                return np.all([TESTS[type(op)](*pair) for op, *pair in zip(node.ops, sides, sides[1:])], axis=0)
        return self.constant(node, scope) != 0

    def loops(self, clauses: list[ast.comprehension], scope: Scope) -> Scope:
        for clause in clauses:
            owners, binding = self.iterate(clause.iter, scope)
            scope = self._bound(scope[owners], clause.target, binding)
            for condition in clause.ifs:
                scope = scope[np.flatnonzero(self.test(condition, scope))]
        return scope

    def _bound(self, scope: Scope, target: ast.expr, binding: Binding) -> Scope:
        if isinstance(target, ast.Name) and isinstance(binding, NestedList):
            return scope.binding(target.id, binding)
        if not isinstance(target, ast.Tuple | ast.List):
            raise self.refuse(
                target, f"must be {len(binding)} names" if isinstance(binding, tuple) else "must be a name"
            )
        count = len(target.elts)
        if isinstance(binding, NestedList) and binding.levels and (binding.lengths() == count).all():
            binding = tuple(binding.child(np.full(scope.size, k)) for k in range(count))
        if not isinstance(binding, tuple) or len(binding) != count:
            raise self.refuse(
                target, f"has {count} names, and the items that it runs through do not have {count} parts"
            )
        for name, part in zip(target.elts, binding):
            scope = self._bound(scope, name, part)
        return scope

    def iterate(self, node: ast.expr, scope: Scope) -> tuple[Indices, Binding]:
        """The items that a loop runs through, with the item of the scope that each belongs to."""
        match node:
            case ast.Call(func=ast.Name(id="zip"), args=[_, *_], keywords=[]):
                parts = [self.iterate(argument, scope) for argument in node.args]
                first = np.bincount(parts[0][0], minlength=scope.size)
                for owners, _ in parts:
                    if (differs := np.flatnonzero((counts := np.bincount(owners, minlength=scope.size)) != first)).size:
                        lengths = f"{first[differs[0]]} and {counts[differs[0]]}"
                        raise self.refuse(node, f"has lists of the lengths {lengths}, which do not match")
                return parts[0][0], tuple(binding for _, binding in parts)
            case ast.Call(func=ast.Name(id="enumerate"), args=[listed] | [listed, _], keywords=[]):
                owners, binding = self.iterate(listed, scope)
                start = self.integer(node.args[1], scope)[owners] if node.args[1:] else 0
                numbers = start + np.arange(owners.size) - owners.searchsorted(owners)
                return owners, (NestedList.of_each(numbers), binding)
        return self.entries(node, scope)

    def entries(self, node: ast.expr, scope: Scope) -> tuple[Indices, NestedList]:
        """Those of a range, a list, a slice or an array."""
        match node:
            case ast.Call(func=ast.Name(id="range" | "arange"), args=[_] | [_, _] | [_, _, _], keywords=[]):
                given = [self.integer(argument, scope) for argument in node.args]
                if len(given) == 1:
                    given.insert(0, np.zeros(scope.size, np.intp))
                if len(given) == 2:
                    given.append(np.ones(scope.size, np.intp))
                start, stop, step = given
                if not step.all():
                    raise self.refuse(node, "has a step of 0")
                owners, positions = self._counted(np.maximum(-((start - stop) // step), 0))
                return owners, NestedList.of_each(start[owners] + step[owners] * positions)
            case ast.List() | ast.Tuple() if not self._is_unpacked(node):
                listed = self.items(node.elts, scope, node)
                if listed.owners.size > scope.size * len(node.elts):
                    self.warn(node, "gives a loop its entries one by one: for whole rows, write vstack([...])")
                order = np.argsort(listed.owners, kind="stable")
                return listed.owners[order], NestedList(order, listed.values)
            case ast.Subscript(slice=ast.Slice(lower=lower, upper=upper, step=None)):
                nest = self.as_list(node.value, scope)
                lengths = nest.lengths()
                start = np.zeros_like(lengths) if lower is None else self.position(lower, lengths, scope, node, slack=1)
                stop = lengths if upper is None else self.position(upper, lengths, scope, node, slack=1)
                return self._children(nest, start, np.maximum(stop - start, 0))
        nest = self.as_list(node, scope)
        return self._children(nest, np.zeros(scope.size, np.intp), nest.lengths())

    def _is_unpacked(self, node: ast.List | ast.Tuple) -> bool:
        """Whether a loop gives several names to a literal list of lists. With one, it runs through every number."""
        if not any(isinstance(part, ast.List | ast.Tuple) for part in node.elts):
            return False
        loops = (part for part in ast.walk(self.tree) if isinstance(part, ast.comprehension))
        return any(loop.iter is node and not isinstance(loop.target, ast.Name) for loop in loops)

    def _counted(self, counts: Indices) -> tuple[Indices, Indices]:
        self.budget.spend(items=counts.sum(dtype=float))
        return np.repeat(np.arange(counts.size), counts), ranges(np.zeros_like(counts), counts)

    def _children(self, nest: NestedList, starts: Indices, counts: Indices) -> tuple[Indices, NestedList]:
        owners, positions = self._counted(counts)
        return owners, nest[owners].child(starts[owners] + positions)

    def items(self, arguments: list[ast.expr], scope: Scope, parent: ast.expr) -> Items:
        """Arguments, with generators, lists and arrays spread out."""
        parts: list[tuple[Expression, Indices]] = []
        for node in arguments:
            if isinstance(node, GENERATORS):
                inner = self.loops(node.generators, scope.opened())
                element = self.array(node.elt, inner)
                parts.append((element.values, inner.owners.repeat(element.size)))
            elif isinstance(node, ast.List | ast.Tuple):
                listed = self.items(node.elts, scope, parent)
                parts.append((listed.values, listed.owners))
            elif self._may_be_ragged(node, scope):
                owners, nest = self.entries(node, scope)
                while nest.levels:
                    inner_owners, nest = self._children(nest, np.zeros_like(owners), nest.lengths())
                    owners = owners[inner_owners]
                parts.append((nest.values(), owners))
            else:
                array = self.array(node, scope)
                parts.append((array.values, np.arange(scope.size).repeat(array.size)))
        ends = np.cumsum([0, *(part.size for part, _ in parts)])
        placed = [(part, start + np.arange(part.size)) for (part, _), start in zip(parts, ends)]
        values = parts[0][0] if len(parts) == 1 else Expression.assemble(ends[-1], placed)
        owners = np.concatenate([np.zeros(0, int), *(owners for _, owners in parts)])
        return Items(values, owners, scope.size, self.source(parent))

    def _may_be_ragged(self, node: ast.expr, scope: Scope) -> bool:
        match node:
            case ast.Subscript(slice=ast.Slice(step=None)) | ast.Call(func=ast.Name(id="range")):
                return True
        return bool((nest := self.nest(node, scope)) and nest.levels)

    def as_list(self, node: ast.expr, scope: Scope) -> NestedList:
        if not (nest := self.nest(node, scope)):
            array = self.shared(node, scope)
            nest = NestedList.of_shape(array.shape, array.values, array.count)
            nest = nest if array.count == scope.size else nest[np.zeros(scope.size, np.intp)]
        if not nest.levels:
            raise self.refuse(node, "is a single value, not a list")
        return nest

    def nest(self, node: ast.expr, scope: Scope) -> NestedList | None:
        """For a name, with any indices that are single numbers."""
        match node:
            case ast.Name(id=name) if name in scope.indices:
                return scope.indices[name]
            case ast.Name(id=name) if name in self.names:
                named = self.names[name]
                return named[np.zeros(scope.size, np.intp)] if isinstance(named, NestedList) else None
            case ast.Name():
                raise self.refuse(node, "is an unknown name: no variable, parameter or index is called so")
            case ast.Subscript() if nest := self.nest(node.value, scope):
                for index in node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]:
                    if is_structural(index) or (given := self.array(index, scope)).shape:
                        return None
                    if not nest.levels:
                        raise self.refuse(node, "has too many indices")
                    nest = nest.child(self.checked_position(index, given, nest.lengths(), node))
                return nest
        return None

    def position(self, node: ast.expr, lengths: Indices, scope: Scope, parent: ast.expr, slack: int = 0) -> Indices:
        return self.checked_position(node, Array(self.single(node, scope), (), scope.size), lengths, parent, slack)

    def checked_position(self, node: ast.expr, index: Array, lengths: Any, parent: ast.expr, slack: int = 0) -> Indices:
        """Only an index with a minus in front counts from the end: x[i - 1] at i = 0 is nearly always a slip."""
        if not index.values.is_constant:
            raise self.refuse(node, "must not depend on the variables")
        given = self.whole(node, index.numbers())
        lengths = np.broadcast_to(lengths, given.shape)
        positions = np.where((given < 0) & isinstance(node, ast.UnaryOp | ast.List), given + lengths, given)
        if (outside := (positions < 0) | (positions >= lengths + slack)).any():
            found = f"has the index {given[outside][0]}, which is out of range: the length is {lengths[outside][0]}"
            raise self.refuse(parent, found)
        return positions


def is_structural(index: ast.expr) -> bool:
    """A slice, None or `...`."""
    return isinstance(index, ast.Slice) or (isinstance(index, ast.Constant) and index.value in (None, ...))
