"""From the text of a formula to expressions. The text is parsed as Python, and never run."""

import ast
import math
from collections.abc import Iterator, Mapping

import numpy as np

from socpcli.formats.algebra import operations
from socpcli.formats.algebra.affine import Indices
from socpcli.formats.algebra.expressions import Expression, refusal
from socpcli.formats.algebra.operations import OF_MANY, OF_ONE, Items
from socpcli.formats.algebra.scopes import Budget, NestedList, Scope
from socpcli.formats.algebra.statements import Constraint
from socpcli.formats.errors import SocpError
from socpcli.formats.indices import ranges

MAX_FORMULA_LENGTH = 1_000_000  # Characters of one formula.
QUOTED_BYTES = 200  # More of a line than any message shows.
OPERATORS = {ast.Mult: operations.multiply, ast.Div: operations.divide, ast.Pow: operations.power}
ON_CONSTANTS = {ast.FloorDiv: np.floor_divide, ast.Mod: np.mod}
TESTS = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
GENERATORS = (ast.GeneratorExp, ast.ListComp)


class Formula:
    def __init__(self, text: str, names: Mapping[str, NestedList], budget: Budget) -> None:
        self.text = text
        self.names = names
        self.budget = budget
        self.lines = f"({text}\n)".encode().splitlines()  # In brackets it may span lines, or be a bare generator.
        try:
            if len(text) > MAX_FORMULA_LENGTH:
                raise SyntaxError(f"longer than {MAX_FORMULA_LENGTH:,} characters")
            self.tree = ast.parse(b"\n".join(self.lines), mode="eval").body
        except (SyntaxError, ValueError) as error:
            raise refusal(text, f"is not a formula: {getattr(error, 'msg', error)}") from None
        except MemoryError:
            raise RecursionError from None  # The parser's word for too deep a nesting.
        self.top = Scope(np.zeros(1, int), {})

    def source(self, node: ast.expr) -> str:
        lines = self.lines[node.lineno - 1 : node.end_lineno]
        if len(lines) == 1:
            pieces = [lines[0][node.col_offset : node.end_col_offset][:QUOTED_BYTES]]
        else:
            pieces = [lines[0][node.col_offset :][:QUOTED_BYTES], *lines[1:-1], lines[-1][: node.end_col_offset]]
        return b" ".join(pieces).decode(errors="replace")

    def are_equal(self, left: ast.expr, right: ast.expr) -> bool:
        """The texts are compared first, because dumping a tree is slow."""
        return self.source(left) == self.source(right) and ast.dump(left) == ast.dump(right)

    def refuse(self, node: ast.expr, reason: str) -> SocpError:
        return refusal(self.source(node), reason)

    def scalar(self) -> Expression:
        return self.expression(self.tree, self.top)

    def values(self) -> Expression:
        """One value, or those of a list or a generator."""
        return self.items([self.tree], self.top, self.tree).values

    def comparisons(self, label: str) -> Iterator[Constraint]:
        node = self.tree
        scope = self.top
        if isinstance(node, GENERATORS):
            scope = self.loops(node.generators, scope)
            node = node.elt
        if not isinstance(node, ast.Compare) or not all(isinstance(op, ast.LtE | ast.GtE | ast.Eq) for op in node.ops):
            raise self.refuse(node, "is not a constraint: it needs <=, >= or ==")
        sides = [self.expression(side, scope) for side in (node.left, *node.comparators)]
        for operator, left, right in zip(node.ops, sides, sides[1:]):
            difference = right - left if isinstance(operator, ast.GtE) else left - right
            if isinstance(operator, ast.Eq) and difference.terms:
                raise self.refuse(node, "is not convex: both sides of == must be affine")
            sign = -1.0 if isinstance(operator, ast.GtE) else 1.0
            shape = () if scope is self.top else (scope.size,)
            yield Constraint(label, " ".join(self.text.split()), difference, isinstance(operator, ast.Eq), sign, shape)

    def expression(self, node: ast.expr, scope: Scope) -> Expression:
        self.budget.spend(work=scope.size)
        found = self._expression(node, scope)
        if not all(np.isfinite(part).all() for part in (found.affine.constants, found.affine.values)):
            raise self.refuse(node, "is not a finite number")
        return found

    def _expression(self, node: ast.expr, scope: Scope) -> Expression:
        match node:
            case ast.Constant(value=int() | float() as value):
                return Expression.constant(np.full(scope.size, float(value) if abs(value) < 1e308 else math.inf))
            case ast.Name() | ast.Subscript():
                if (nest := self.nest(node, scope)).levels:
                    raise self.refuse(node, "is a list: index it, or use a generator")
                return nest.leaves()
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return self.expression(node.operand, scope) * (-1.0 if isinstance(node.op, ast.USub) else 1.0)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self.sum(node, scope)
            case ast.BinOp(op=ast.Mult()) if self.are_equal(node.left, node.right):
                return operations.raised(2)(self.expression(node.left, scope), self.source(node))
            case ast.BinOp() if type(node.op) in OPERATORS:
                left = self.expression(node.left, scope)
                right = self.expression(node.right, scope)
                return OPERATORS[type(node.op)](left, right, self.source(node))
            case ast.BinOp() if type(node.op) in ON_CONSTANTS:
                operands = self.constant(node.left, scope), self.constant(node.right, scope)
                return Expression.constant(ON_CONSTANTS[type(node.op)](*operands))
            case ast.IfExp():
                holds = self.test(node.test, scope)
                branches = ((node.body, np.flatnonzero(holds)), (node.orelse, np.flatnonzero(~holds)))
                return Expression.assemble(
                    scope.size, [(self.expression(part, scope[items]), items) for part, items in branches]
                )
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self.call(name, node, scope)
        is_caret = isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor)
        hint = ": write ** for a power" if is_caret else ""
        raise self.refuse(node, f"is not part of the language{hint}")

    def sum(self, node: ast.expr, scope: Scope) -> Expression:
        """By a loop, since a long sum is a deep tree."""
        parts = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            parts.append(self.expression(node.right, scope) * (-1.0 if isinstance(node.op, ast.Sub) else 1.0))
            node = node.left
        parts.append(self.expression(node, scope))
        every = np.arange(scope.size)
        return Expression.assemble(scope.size, [(part, every) for part in reversed(parts)])

    def call(self, name: str, node: ast.Call, scope: Scope) -> Expression:
        if name in OF_MANY and node.args:
            return OF_MANY[name](self.items(node.args, scope, node))
        if name == "sum_largest" and len(node.args) > 1:
            return self.items(node.args[1:], scope, node).sum_largest(self.integer(node.args[0], scope))
        if name in OF_ONE and len(node.args) == 1:
            return OF_ONE[name](self.expression(node.args[0], scope), self.source(node))
        if name == "len" and len(node.args) == 1:
            return Expression.constant(self.as_list(node.args[0], scope).lengths().astype(float))
        known = [*OF_MANY, "sum_largest", *OF_ONE, "len"]
        if name in known:
            raise self.refuse(node, "has the wrong number of arguments")
        raise self.refuse(node, f"is an unknown function: there are {', '.join(known)}")

    def items(self, arguments: list[ast.expr], scope: Scope, parent: ast.expr) -> Items:
        """Arguments, with generators and lists spread out."""
        parts: list[tuple[Expression, Indices]] = []
        for node in arguments:
            if isinstance(node, GENERATORS):
                inner = self.loops(node.generators, scope.opened())
                parts.append((self.expression(node.elt, inner), inner.owners))
            elif isinstance(node, ast.List | ast.Tuple):
                listed = self.items(node.elts, scope, parent)
                parts.append((listed.values, listed.owners))
            elif self.is_list(node, scope):
                owners, nest = self.iterate(node, scope)
                while nest.levels:
                    inner_owners, nest = self.children(nest, np.zeros_like(owners), nest.lengths())
                    owners = owners[inner_owners]
                parts.append((nest.leaves(), owners))
            else:
                parts.append((self.expression(node, scope), np.arange(scope.size)))
        ends = np.cumsum([0, *(part.size for part, _ in parts)])
        values = Expression.assemble(
            ends[-1], [(part, start + np.arange(part.size)) for (part, _), start in zip(parts, ends)]
        )
        owners = np.concatenate([np.zeros(0, int), *(owners for _, owners in parts)])
        return Items(values, owners, scope.size, self.source(parent))

    def constant(self, node: ast.expr, scope: Scope) -> np.ndarray:
        if not (found := self.expression(node, scope)).is_constant:
            raise self.refuse(node, "must not depend on the variables")
        return found.affine.constants

    def integer(self, node: ast.expr, scope: Scope) -> Indices:
        values = self.constant(node, scope)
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
            if not isinstance(clause.target, ast.Name):
                raise self.refuse(clause.target, "must be one name")
            owners, nest = self.iterate(clause.iter, scope)
            scope = scope[owners].binding(clause.target.id, nest)
            for condition in clause.ifs:
                scope = scope[np.flatnonzero(self.test(condition, scope))]
        return scope

    def iterate(self, node: ast.expr, scope: Scope) -> tuple[Indices, NestedList]:
        """The items of a range, a list or a slice, with the item of the scope that each belongs to."""
        match node:
            case ast.Call(func=ast.Name(id="range"), args=[_] | [_, _] | [_, _, _], keywords=[]):
                given = [self.integer(argument, scope) for argument in node.args]
                if len(given) == 1:
                    given.insert(0, np.zeros(scope.size, np.intp))
                if len(given) == 2:
                    given.append(np.ones(scope.size, np.intp))
                start, stop, step = given
                if not step.all():
                    raise self.refuse(node, "has a step of 0")
                owners, positions = self.enumerate_items(np.maximum(-((start - stop) // step), 0))
                values = start[owners] + step[owners] * positions
                return owners, NestedList(np.arange(owners.size), numbers=values.astype(float))
            case ast.List() | ast.Tuple():
                listed = self.items(node.elts, scope, node)
                if not listed.values.is_constant:
                    raise self.refuse(node, "must not depend on the variables")
                order = np.argsort(listed.owners, kind="stable")
                return listed.owners[order], NestedList(order, numbers=listed.values.affine.constants)
            case ast.Subscript(slice=ast.Slice(lower=lower, upper=upper, step=None)):
                nest = self.as_list(node.value, scope)
                lengths = nest.lengths()
                start = np.zeros_like(lengths) if lower is None else self.position(lower, lengths, scope, node, slack=1)
                stop = lengths if upper is None else self.position(upper, lengths, scope, node, slack=1)
                return self.children(nest, start, np.maximum(stop - start, 0))
        nest = self.as_list(node, scope)
        return self.children(nest, np.zeros(scope.size, np.intp), nest.lengths())

    def enumerate_items(self, counts: Indices) -> tuple[Indices, Indices]:
        self.budget.spend(items=counts.sum(dtype=float))
        return np.repeat(np.arange(counts.size), counts), ranges(np.zeros_like(counts), counts)

    def children(self, nest: NestedList, starts: Indices, counts: Indices) -> tuple[Indices, NestedList]:
        owners, positions = self.enumerate_items(counts)
        return owners, nest[owners].child(starts[owners] + positions)

    def is_list(self, node: ast.expr, scope: Scope) -> bool:
        if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Slice):
            return True
        return isinstance(node, ast.Name | ast.Subscript) and bool(self.nest(node, scope).levels)

    def as_list(self, node: ast.expr, scope: Scope) -> NestedList:
        if not (nest := self.nest(node, scope)).levels:
            raise self.refuse(node, "is a single value, not a list")
        return nest

    def nest(self, node: ast.expr, scope: Scope) -> NestedList:
        match node:
            case ast.Name(id=name) if name in scope.indices:
                return scope.indices[name]
            case ast.Name(id=name) if name in self.names:
                return self.names[name][np.zeros(scope.size, np.intp)]
            case ast.Name():
                raise self.refuse(node, "is an unknown name: no variable, parameter or index is called so")
            case ast.Subscript():
                nest = self.nest(node.value, scope)
                for index in node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]:
                    if not nest.levels:
                        raise self.refuse(node, "has too many indices")
                    nest = nest.child(self.position(index, nest.lengths(), scope, node))
                return nest
        raise self.refuse(node, "is not a list, a variable or a parameter")

    def position(self, node: ast.expr, lengths: Indices, scope: Scope, parent: ast.expr, slack: int = 0) -> Indices:
        """Only a literal such as -1 counts from the end: x[i - 1] at i = 0 is nearly always a slip."""
        given = self.integer(node, scope)
        is_literal = isinstance(node, ast.UnaryOp) and isinstance(node.operand, ast.Constant)
        positions = np.where(is_literal & (given < 0), given + lengths, given)
        if (outside := np.flatnonzero((positions < 0) | (positions >= lengths + slack))).size:
            raise self.refuse(
                parent, f"has the index {given[outside[0]]}, which is out of range: the length is {lengths[outside[0]]}"
            )
        return positions
