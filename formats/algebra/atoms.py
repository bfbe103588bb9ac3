"""The functions of the language: each one's value, sign, and cones (Kobayashi, Kim and Kojima, section 3)."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import sparse

from socpcli.formats.algebra.affine import Affine, Indices, Interval, add_up
from socpcli.formats.algebra.epigraphs import lower_bound, require_at_most, upper_bound
from socpcli.formats.algebra.expressions import CONCAVE, Atom, Expression, Square, refusal
from socpcli.formats.algebra.program import Program
from socpcli.formats.model import Vector


def magnitude(program: Program, argument: Expression, source: str) -> Affine:
    """An affine function whose size is at least the argument's, and can be as little."""
    if not argument.terms:
        return argument.affine
    low, high = argument.interval(program.box)
    is_affine = np.ones(argument.size, bool)
    for term in argument.terms:
        is_affine[term.rows[term.weights != 0]] = False
    if not (is_affine | (low >= 0) | (high <= 0)).all():
        raise refusal(source, "cannot be proved convex: its argument is not affine, and may have either sign")
    return upper_bound(program, argument * np.where(low >= 0, 1.0, -1.0))


@dataclass(frozen=True)
class Power(Square):
    """argument ** exponent, for an exponent of 2, 4, 8, ..."""

    argument: Expression
    exponent: int

    @property
    def is_quadratic(self) -> bool:
        return self.exponent == 2 and not self.argument.terms

    def at(self, x: Vector) -> Vector:
        return self.argument.at(x) ** self.exponent

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        return self.argument.gradient(x, weights * self.exponent * self.argument.at(x) ** (self.exponent - 1))

    def interval(self, box: Interval) -> Interval:
        low, high = self.argument.interval(box)
        return Interval(np.maximum(np.maximum(low, -high), 0) ** self.exponent, np.maximum(-low, high) ** self.exponent)

    def root(self, program: Program, weights: Vector) -> Affine:
        """By the chain t >= u^2, u >= v^2, ... down to the argument."""
        base = magnitude(program, self.argument, self.source) * weights ** (1 / self.exponent)
        for _ in range(self.exponent.bit_length() - 2):
            square = program.new_variables(self.size)
            program.bound_squares(square, base, np.arange(self.size))
            base = square
        return base


@dataclass(frozen=True)
class QuadraticForm(Power):
    """The squares of F times the vector, which add up to its form in F'F. An objective takes that matrix as it is."""

    vector: Affine
    matrix: sparse.csr_array


def is_sum_of_powers(expression: Expression) -> bool:
    return (
        all(isinstance(term.atom, Power) and (term.weights >= 0).all() for term in expression.terms)
        and not expression.affine.values.any()
        and bool((expression.affine.constants >= 0).all())
    )


def _roots(program: Program, powers: Expression) -> tuple[Affine, Indices]:
    """Affine functions whose squares add up to a sum of powers, and the entry that each belongs to."""
    constants = np.flatnonzero(powers.affine.constants)
    parts = [(atom.root(program, weights), rows) for atom, rows, weights in powers.terms if isinstance(atom, Power)]
    return program.stack([(Affine(np.sqrt(powers.affine.constants[constants])), constants), *parts])


@dataclass(frozen=True)
class Norm(Atom):
    """The square root of a sum of powers."""

    powers: Expression

    def at(self, x: Vector) -> Vector:
        return np.sqrt(self.powers.at(x))

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        return self.powers.gradient(x, weights / (2 * self.at(x)))

    def interval(self, box: Interval) -> Interval:
        return Interval(*map(np.sqrt, self.powers.interval(box)))

    def constrain(self, program: Program, bound: Affine) -> None:
        program.add_cones("Q", [bound], *_roots(program, self.powers))


@dataclass(frozen=True)
class Quotient(Atom):
    """A sum of powers over a concave denominator that is not negative, or that it holds so."""

    powers: Expression
    denominator: Expression
    holds_sign: bool

    def at(self, x: Vector) -> Vector:
        above = self.powers.at(x)
        return np.where(above > 0, above / np.maximum(self.denominator.at(x), 0), 0)

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        weights = weights / self.denominator.at(x)
        return self.powers.gradient(x, weights) - self.denominator.gradient(x, weights * self.at(x))

    def constrain(self, program: Program, bound: Affine) -> None:
        if not (self.holds_sign or (self.denominator.interval(program.box).low >= 0).all()):
            raise refusal(
                self.source,
                "cannot be proved convex: no bounds on its variables show that the divisor is positive; "
                "give them bounds, or write inv_pos or quad_over_lin, which hold it so",
            )
        program.add_cones("QR", [bound, lower_bound(program, self.denominator) * 0.5], *_roots(program, self.powers))


@dataclass(frozen=True)
class Roots(Atom):
    """A product of concave factors, each to a positive exponent; the exponents add up to 1 at most."""

    factors: tuple[tuple[Expression, Fraction], ...]
    curvature = CONCAVE
    needs_own_variable = True  # Its cones also limit the absolute value of the bound.

    def _product(self, values: list[Vector]) -> Vector:
        return np.prod(
            [value.clip(min=0) ** float(exponent) for value, (_, exponent) in zip(values, self.factors)], axis=0
        )

    def at(self, x: Vector) -> Vector:
        return self._product([factor.at(x) for factor, _ in self.factors])

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        weights = weights * self.at(x)
        return np.sum(
            [factor.gradient(x, weights * float(exponent) / factor.at(x)) for factor, exponent in self.factors], axis=0
        )

    def interval(self, box: Interval) -> Interval:
        return Interval(
            self._product([factor.interval(box).low for factor, _ in self.factors]), np.full(self.size, np.inf)
        )

    def constrain(self, program: Program, bound: Affine) -> None:
        """Write the product as a geometric mean of 2^k entries, and take means in pairs, bit by bit."""
        denominator = math.lcm(*(exponent.denominator for _, exponent in self.factors))
        slots = 1 << (denominator - 1).bit_length()
        counts = [(lower_bound(program, factor), int(exponent * denominator)) for factor, exponent in self.factors]
        counts += [
            (Affine(np.ones(self.size)), denominator - sum(count for _, count in counts)),
            (bound, slots - denominator),
        ]
        means: list[Affine] = []
        for bit in range(slots.bit_length() - 1):
            level = means + [entry for entry, count in counts if count >> bit & 1]
            means = [bound if 2 << bit == slots else program.new_variables(self.size) for _ in level[::2]]
            for mean, first, second in zip(means, level[::2], level[1::2]):
                program.add_cones("QR", [first, second * 0.5], mean, np.arange(self.size))


@dataclass(frozen=True)
class Abs(Atom):
    argument: Expression

    def at(self, x: Vector) -> Vector:
        return abs(self.argument.at(x))

    def constrain(self, program: Program, bound: Affine) -> None:
        program.add_cones("Q", [bound], magnitude(program, self.argument, self.source), np.arange(self.size))


@dataclass(frozen=True)
class Aggregate(Atom):
    """A function of the items that each entry owns, which rises with every one of them."""

    items: Expression
    owners: Indices

    def of(self, values: Vector) -> Vector:
        raise NotImplementedError

    def at(self, x: Vector) -> Vector:
        return self.of(self.items.at(x))

    def interval(self, box: Interval) -> Interval:
        return Interval(*map(self.of, self.items.interval(box)))


@dataclass(frozen=True)
class Max(Aggregate):
    def of(self, values: Vector) -> Vector:
        largest = np.full(self.size, -np.inf)
        np.maximum.at(largest, self.owners, values)
        return largest

    def constrain(self, program: Program, bound: Affine) -> None:
        require_at_most(program, self.items, program.shortened(bound)[self.owners])


@dataclass(frozen=True)
class SumLargest(Aggregate):
    """The sum of the `counts` largest."""

    counts: Vector

    def of(self, values: Vector) -> Vector:
        order = np.lexsort((-values, self.owners))
        owners = self.owners[order]
        counted = np.arange(owners.size) - np.searchsorted(owners, owners) < self.counts[owners]
        return add_up(owners[counted], values[order][counted], self.size)

    def constrain(self, program: Program, bound: Affine) -> None:
        """r t + sum u, with each item at most t + u and u >= 0. Xia's note omits u >= 0, and sums only r of the u."""
        level = program.new_variables(self.size)
        excess = program.new_variables(self.items.size)
        program.add_rows("L+", excess)
        require_at_most(program, self.items, level[self.owners] + excess)
        program.add_rows("L+", bound - level * self.counts - Affine.assemble(self.size, [(excess, self.owners)]))
