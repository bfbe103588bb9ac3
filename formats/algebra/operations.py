"""Arithmetic and functions on expressions: which atom each one makes, or why it cannot be allowed."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from socpcli.formats.algebra.affine import Indices
from socpcli.formats.algebra.atoms import Abs, Max, Norm, Power, Quotient, Roots, SumLargest, is_sum_of_powers
from socpcli.formats.algebra.curves import Exponential, RealPower
from socpcli.formats.algebra.expressions import Atom, Expression, refusal

LARGEST_EXPONENT = 1024  # Also the largest denominator of a root's.
NO_VARIABLES = np.zeros(0)
NONCONVEX_PRODUCT = (
    "multiplies variables, and cannot be proved convex. These can: quad_form(w, S) for w'Sw; x**2; -entr(x) for "
    "x log(x); and to maximise a product or hold it above a bound, geo_mean([a, b]) or a**0.5 * b**0.5"
)


def folded(atom: Atom, *arguments: Expression) -> Expression:
    """The atom, or its value if the arguments are constant."""
    if all(argument.is_constant for argument in arguments):
        return Expression.constant(atom.at(NO_VARIABLES))
    return Expression.of(atom)


def _as_roots(expression: Expression) -> tuple[Roots, np.ndarray] | None:
    """The product of roots that an expression is a multiple of."""
    if len(expression.terms) != 1 or expression.affine.values.size or expression.affine.constants.any():
        return None
    atom, rows, weights = expression.terms[0]
    return (atom, weights) if isinstance(atom, Roots) and np.array_equal(rows, np.arange(expression.size)) else None


def multiply(left: Expression, right: Expression, source: str) -> Expression:
    if left.is_constant or right.is_constant:
        return right * left.affine.constants if left.is_constant else left * right.affine.constants
    if not ((first := _as_roots(left)) and (second := _as_roots(right))):
        raise refusal(source, NONCONVEX_PRODUCT)
    left_roots, left_weights = first
    right_roots, right_weights = second
    factors = left_roots.factors + right_roots.factors
    if sum(exponent for _, exponent in factors) > 1:
        raise refusal(source, "is not concave: its exponents add up to more than 1")
    return Expression.of(Roots(source, left.size, factors)) * (left_weights * right_weights)


def divide(above: Expression, below: Expression, source: str, holds_sign: bool = False) -> Expression:
    if below.is_constant:
        if not below.affine.constants.all():
            raise refusal(source, "divides by zero")
        return above * (1 / below.affine.constants)
    for sign in (1.0, -1.0):
        if is_sum_of_powers(above * sign):
            return Expression.of(Quotient(source, above.size, above * sign, below, holds_sign)) * sign
    raise refusal(source, "cannot be proved convex: only a sum of even powers may be divided by variables")


def power(base: Expression, exponents: Expression, source: str) -> Expression:
    values = exponents.affine.constants
    if base.is_constant and exponents.is_constant:
        return Expression.constant(base.affine.constants**values)
    if base.is_constant and (base.affine.constants > 0).all():
        return Expression.of(Exponential(source, base.size, exponents * np.log(base.affine.constants)))
    if not exponents.is_constant or np.unique(values).size > 1:
        raise refusal(source, "needs one constant exponent")
    exponent = float(values[0]) if values.size else 1.0
    if exponent in (0, 1):
        return base if exponent else Expression.constant(np.ones(base.size))
    if exponent == -1:
        return divide(Expression.constant(np.ones(base.size)), base, source, holds_sign=True)
    if 1 < exponent <= LARGEST_EXPONENT and math.frexp(exponent)[0] == 0.5:
        return Expression.of(Power(source, base.size, base, int(exponent)))
    if exponent == 0.5 and is_sum_of_powers(base):
        return Expression.of(Norm(source, base.size, base))
    if 0 < exponent < 1 and math.isclose(root := Fraction(exponent).limit_denominator(LARGEST_EXPONENT), exponent):
        return Expression.of(Roots(source, base.size, ((base, root),)))
    if not 1e-6 <= min(abs(exponent), abs(exponent - 1)) <= LARGEST_EXPONENT:
        raise refusal(source, f"has the exponent {exponent:g}, which is too large, or too near to 0 or 1")
    return Expression.of(RealPower(source, base.size, base, exponent, exponent > 0 and not exponent % 2))


def absolute(argument: Expression, source: str) -> Expression:
    return folded(Abs(source, argument.size, argument), argument)


def raised(exponent: float) -> Callable[[Expression, str], Expression]:
    return lambda base, source: power(base, Expression.constant(np.full(base.size, exponent)), source)


class Items:
    """The arguments of a function of many: entry k of `values` belongs to entry owners[k] of the result."""

    def __init__(self, values: Expression, owners: Indices, size: int, source: str) -> None:
        self.values = values
        self.owners = owners
        self.size = size
        self.source = source

    def mapped(self, function: Callable[[Expression, str], Expression]) -> "Items":
        return Items(function(self.values, self.source), self.owners, self.size, self.source)

    def sum(self) -> Expression:
        return Expression.assemble(self.size, [(self.values, self.owners)])

    def nonempty(self) -> "Items":
        if not np.bincount(self.owners, minlength=self.size).all():
            raise refusal(self.source, "has nothing to choose from")
        return self

    def max(self) -> Expression:
        return folded(Max(self.source, self.size, self.nonempty().values, self.owners), self.values)

    def sum_largest(self, counts: Indices) -> Expression:
        if not ((counts >= 1) & (counts <= np.bincount(self.owners, minlength=self.size))).all():
            raise refusal(self.source, "needs a count between 1 and the number of its items")
        return folded(SumLargest(self.source, self.size, self.values, self.owners, counts.astype(float)), self.values)
