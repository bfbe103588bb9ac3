"""Calls of functions: their arguments, and which function each name means."""

import ast
import contextlib
import difflib
import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from socpcli.formats.algebra import functions
from socpcli.formats.algebra.arrays import Array
from socpcli.formats.algebra.expressions import Expression
from socpcli.formats.algebra.functions import OF_ARRAYS, OF_MANY
from socpcli.formats.algebra.loops import Loops
from socpcli.formats.algebra.operations import Items
from socpcli.formats.algebra.scopes import Scope
from socpcli.formats.algebra.syntax import GENERATORS
from socpcli.formats.errors import SocpError

SPECIAL = ("norm", "pnorm", "geo_mean", "sum_largest", "quad_form", "hstack", "vstack", "len", "range", "arange")
SECOND_ARGUMENTS = {"norm": "p", "pnorm": "p", "power": "p", "geo_mean": "p", "huber": "M"}
NAMED_ORDERS = {"inf": math.inf, "fro": 2.0}

Operand = Callable[[ast.expr, Scope], Any]


def call(formula: Loops, name: str, node: ast.Call, scope: Scope, operand: Operand) -> Array:
    """`operand` gives an array, or a sparse matrix."""
    known = [*OF_MANY, *OF_ARRAYS, *SPECIAL]
    if name in ("zip", "enumerate"):
        raise formula.refuse(node, "can only follow `in`, in a generator")
    if name not in known:
        close = difflib.get_close_matches(name, known, 1, 0.8)
        hint = f"is {close[0]} meant?" if close else f"there are {', '.join(known)}"
        raise formula.refuse(node, f"is an unknown function: {hint}")
    return _Call(formula, name, node, scope, operand).value()


class _Call:
    def __init__(self, formula: Loops, name: str, node: ast.Call, scope: Scope, operand: Operand) -> None:
        self.formula = formula
        self.name = name
        self.node = node
        self.scope = scope
        self.operand = operand
        self.source = formula.source(node)
        self.options = {keyword.arg: keyword.value for keyword in node.keywords}
        self.arguments = list(node.args)
        if len(node.args) == 1 and (second := SECOND_ARGUMENTS.get(name, "")) in self.options:
            self.arguments.append(self.options.pop(second))
        allowed = ("axis", "keepdims") if name in OF_MANY or name in ("norm", "pnorm", "diff", "cumsum") else ()
        if unknown := [option for option in self.options if option not in allowed]:
            raise formula.refuse(node, f"has the option {unknown[0]}, which {name} does not take")

    def _array(self, node: ast.expr) -> Array:
        return self.formula.array(node, self.scope)

    def _scalars(self, values: Expression) -> Array:
        return Array(values, (), self.scope.size)

    def _items(self, arguments: list[ast.expr]) -> Items:
        return self.formula.items(arguments, self.scope, self.node)

    def value(self) -> Array:
        formula, scope, source = self.formula, self.scope, self.source
        match self.name, self.arguments:
            case "sum", [ast.GeneratorExp() | ast.ListComp() as listed] if not self.options:
                return self._sum_of_elements(listed)
            case "sum" | "mean", [matrix] if formula.has_sparse_parts and not isinstance(
                found := self.operand(matrix, scope), Array
            ):
                return self._sum_of_sparse(found)
            case name, [_, *_] if name in OF_MANY:
                self._doubt_an_axis()
                return self._reduced(OF_MANY[name], self.arguments)
            case "diff" | "cumsum", [matrix] if self._one("axis") in (1, -1):
                return OF_ARRAYS[self.name](source, self._array(matrix).T).T
            case name, arguments if name in OF_ARRAYS and _takes(OF_ARRAYS[name], len(arguments)):
                return OF_ARRAYS[name](source, *map(self._array, arguments))
            case "norm" | "pnorm", [_] | [_, _]:
                return self._norm()
            case "geo_mean", [items, *rest] if len(rest) < 2:
                return self._scalars(functions.geometric_mean(self._items([items]), *map(self._array, rest)))
            case "sum_largest", [first, *others] if others:
                if len(others) == 1 and (isinstance(first, GENERATORS) or self._array(first).shape):  # CVXPY's order.
                    first, others = others[0], [first]
                return self._scalars(self._items(others).sum_largest(formula.integer(first, scope)))
            case "quad_form", [vector, matrix]:
                return functions.quad_form(source, self._array(vector), self.operand(matrix, scope))
            case "hstack" | "vstack", [ast.List(elts=[_, *_] as parts) | ast.Tuple(elts=[_, *_] as parts)]:
                return functions.stacked(self.name, list(map(self._array, parts)), source)
            case "hstack" | "vstack", [parts]:
                if (array := self._array(parts)).shape[:1] > (0,):
                    rows = [array.at(array.places()[:, k]) for k in range(array.shape[0])]
                    return functions.stacked(self.name, rows, source)
            case "len", [listed]:
                return Array.constant(self._lengths(listed).astype(float))
        raise formula.refuse(self.node, "has the wrong number of arguments")

    def _doubt_an_axis(self) -> None:
        """To NumPy the 1 of sum(X, 1) is an axis. Here it is one more item."""
        if len(self.arguments) != 2 or self.formula.source(self.arguments[1]) not in ("0", "1", "-1"):
            return
        with contextlib.suppress(SocpError):  # Lists of different lengths are no matrix.
            if len(self._array(self.arguments[0]).shape) > 1:
                self.formula.warn(self.node, "takes its last argument as one more item: for an axis, write axis=")

    def _lengths(self, node: ast.expr) -> np.ndarray:
        if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Slice):
            return np.bincount(self.formula.entries(node, self.scope)[0], minlength=self.scope.size)
        if not self.formula.nest(node, self.scope) and (shape := self.operand(node, self.scope).shape):
            return np.full(self.scope.size, shape[0])
        return self.formula.as_list(node, self.scope).lengths()

    def _one(self, option: str) -> int | None:
        if option not in self.options or getattr(self.options[option], "value", 0) is None:
            return None
        return int(functions.one_number(self._array(self.options[option]), self.source, option))

    def _reduced(self, function: Callable[[Items], Expression], arguments: list[ast.expr]) -> Array:
        if (axis := self._one("axis")) is None:
            return self._scalars(function(self._items(arguments)))
        if len(arguments) > 1:
            raise self.formula.refuse(self.node, "has an axis, and so takes one array")
        array = self._array(arguments[0])
        items, shape = array.items(axis, self.source)
        return Array(function(items), self._kept(shape, axis), array.count)

    def _kept(self, shape: tuple[int, ...], axis: int) -> tuple[int, ...]:
        axis %= len(shape) + 1
        return (*shape[:axis], 1, *shape[axis:]) if self._one("keepdims") else shape

    def _sum_of_elements(self, node: ast.GeneratorExp | ast.ListComp) -> Array:
        """As in Python, arrays add up entry by entry."""
        inner = self.formula.loops(node.generators, self.scope.opened())
        element = self.formula.array(node.elt, inner)
        places = (inner.owners[:, None] * element.size + np.arange(element.size)).ravel()
        total = Expression.assemble(self.scope.size * element.size, [(element.values, places)])
        return Array(total, element.shape, self.scope.size)

    def _sum_of_sparse(self, matrix: Any) -> Array:
        if (axis := self._one("axis")) not in (None, -2, -1, 0, 1):
            raise self.formula.refuse(self.node, f"has the axis {axis}, but the shape is {matrix.shape}")
        total = np.asarray(getattr(matrix, self.name)(axis=axis))
        found = Array.constant(total[None]).spread(total.shape, self.scope.size)
        return found if axis is None else found.reshaped(self._kept(found.shape, axis))

    def _norm(self) -> Array:
        subject, *rest = self.arguments
        word = rest and (
            getattr(rest[0], "id", None) or getattr(rest[0], "attr", None) or getattr(rest[0], "value", None)
        )
        if isinstance(word, str) and word in NAMED_ORDERS and word not in self.formula.names:
            p = NAMED_ORDERS[word]
        elif rest and isinstance(rest[0], ast.Constant) and isinstance(word, str):
            raise self.formula.refuse(self.node, 'has an unknown norm: p may be a number, "inf" or "fro"')
        else:
            p = functions.one_number(self._array(rest[0]), self.source, "p") if rest else 2.0
        array = None
        if self.name == "norm" and word != "fro" and "axis" not in self.options:
            with contextlib.suppress(SocpError):  # Lists of different lengths are taken item by item.
                array = self._array(subject)
        if array:
            if len(array.shape) == 2 and 1 not in array.shape:
                return functions.matrix_norm(self.source, array, p)
            return self._scalars(functions.p_norm(array.items(None, self.source)[0], p))
        return self._reduced(lambda items: functions.p_norm(items, p), [subject])


def _takes(function: Callable[..., Any], count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(1 + count))
    except TypeError:
        return False
    return True
