"""An expression is an affine part plus weighted atoms, such as powers and norms, of further expressions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from socpcli.formats.algebra.affine import Affine, Indices, Interval, add_up
from socpcli.formats.algebra.program import Program
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import Vector

CONVEX = 1
CONCAVE = -1


def refusal(source: str, reason: str) -> SocpError:
    return SocpError(f"{quoted(' '.join(source.split()), 80)} {reason}")


@dataclass(frozen=True)
class Atom:
    """A vector of `size` values of one convex or concave function. `source` is its text."""

    source: str
    size: int
    curvature: ClassVar[int] = CONVEX
    needs_own_variable: ClassVar[bool] = False  # Its bound must be a new variable, not any affine function.

    def at(self, x: Vector) -> Vector:
        raise NotImplementedError

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        """Of the weighted sum of the values; NaN for a function that is not smooth."""
        return np.full(x.size, np.nan)

    def interval(self, box: Interval) -> Interval:
        """Bounds on the values, from those on the variables."""
        return Interval(np.zeros(self.size), np.full(self.size, np.inf))

    def constrain(self, program: Program, bound: Affine) -> None:
        """Add cones that hold a convex atom below the bound, or a concave one above it."""
        raise NotImplementedError

    def bounded(self, program: Program) -> Affine:
        """New variables that bound the values."""
        self.constrain(program, bound := program.new_variables(self.size))
        return bound


@dataclass(frozen=True)
class Square(Atom):
    """An atom that is bounded through its square root, so that a sum of them can share one cone."""

    @property
    def is_quadratic(self) -> bool:
        """Whether it is the square of an affine function."""
        raise NotImplementedError

    def root(self, program: Program, weights: Vector) -> Affine:
        """An affine function whose square bounds the weighted values."""
        raise NotImplementedError

    def constrain(self, program: Program, bound: Affine) -> None:
        program.bound_squares(bound, self.root(program, np.ones(self.size)), np.arange(self.size))


@dataclass(frozen=True)
class Mixture(Atom):
    """Sums of another atom's values, with weights >= 0. Each value is bounded once for all its uses."""

    inner: Atom
    weights: sparse.csr_array

    @property
    def curvature(self) -> int:  # type: ignore[override]
        return self.inner.curvature

    def at(self, x: Vector) -> Vector:
        return self.weights @ self.inner.at(x)

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        return self.inner.gradient(x, weights @ self.weights)

    def interval(self, box: Interval) -> Interval:
        return Interval(*(self.weights @ end for end in self.inner.interval(box)))

    def constrain(self, program: Program, bound: Affine) -> None:
        program.add_rows("L+", (bound - self.inner.bounded(program).mapped(self.weights)) * float(self.curvature))


class Term(NamedTuple):
    """Value k of the atom, times weights[k], is added to entry rows[k] of the expression."""

    atom: Atom
    rows: Indices
    weights: Vector


@dataclass(frozen=True)
class Expression:
    affine: Affine
    terms: tuple[Term, ...] = ()

    @classmethod
    def constant(cls, values: Vector) -> "Expression":
        return cls(Affine(np.asarray(values, float)))

    @classmethod
    def of(cls, atom: Atom) -> "Expression":
        return cls(Affine(np.zeros(atom.size)), (Term(atom, np.arange(atom.size), np.ones(atom.size)),))

    @classmethod
    def assemble(cls, size: int, parts: Sequence[tuple["Expression", Indices]]) -> "Expression":
        """A vector of this size, to which each part adds its entries at the places that it names."""
        terms = tuple(term._replace(rows=places[term.rows]) for part, places in parts for term in part.terms)
        return cls(Affine.assemble(size, [(part.affine, places) for part, places in parts]), terms)

    @property
    def size(self) -> int:
        return self.affine.size

    @property
    def is_constant(self) -> bool:
        return not self.terms and not self.affine.values.size

    def __add__(self, other: "Expression") -> "Expression":
        every = np.arange(self.size)
        return Expression.assemble(self.size, [(self, every), (other, every)])

    def __sub__(self, other: "Expression") -> "Expression":
        return self + other * -1.0

    def __mul__(self, factors: Vector | float) -> "Expression":
        factors = np.broadcast_to(factors, self.size)
        terms = tuple(term._replace(weights=term.weights * factors[term.rows]) for term in self.terms)
        return Expression(self.affine * factors, terms)

    def mapped(self, M: sparse.csr_array) -> "Expression":
        """M times the entries."""
        return Expression(self.affine.mapped(M), self._mapped_terms(M))

    def take(self, chosen: Indices) -> "Expression":
        if not self.terms:
            return Expression(self.affine[chosen])
        selection = sparse.csr_array(
            (np.ones(chosen.size), chosen, np.arange(chosen.size + 1)), (chosen.size, self.size)
        )
        return Expression(self.affine[chosen], self._mapped_terms(selection))

    def _mapped_terms(self, M: sparse.csr_array) -> tuple[Term, ...]:
        terms = []
        for atom, rows, weights in self.terms:
            uses = sparse.csc_array(
                M @ sparse.csc_array((weights, rows, np.arange(rows.size + 1)), (self.size, rows.size))
            )
            if not uses.nnz:
                continue
            if np.diff(uses.indptr).max() == 1:
                is_used = np.diff(uses.indptr) > 0
                rows, weights = np.zeros(atom.size, np.intp), np.zeros(atom.size)
                rows[is_used], weights[is_used] = uses.indices, uses.data
                terms.append(Term(atom, rows, weights))
                continue
            for sign in (1.0, -1.0):
                part = sparse.csr_array((sign * uses).maximum(0))
                if (rows := np.flatnonzero(np.diff(part.indptr))).size:
                    terms.append(
                        Term(Mixture(atom.source, rows.size, atom, part[rows]), rows, np.full(rows.size, sign))
                    )
        return tuple(terms)

    def sizes(self, x: Vector) -> Vector:
        """For each entry, the largest of the terms that make it up."""
        sizes = abs(self.affine.constants)
        np.maximum.at(sizes, self.affine.rows, abs(self.affine.values * x[self.affine.columns]))
        for atom, rows, weights in self.terms:
            np.fmax.at(sizes, rows, abs(weights * atom.at(x)))
        return sizes

    def at(self, x: Vector) -> Vector:
        values = self.affine.at(x)
        for atom, rows, weights in self.terms:
            values += add_up(rows, np.where(weights != 0, weights * atom.at(x), 0), self.size)
        return values

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        """Of the weighted sum of the entries."""
        total = add_up(self.affine.columns, self.affine.values * weights[self.affine.rows], x.size)
        for term in self.terms:
            total += term.atom.gradient(x, term.weights * weights[term.rows])
        return total

    def interval(self, box: Interval) -> Interval:
        affine = self.affine
        low = affine.constants.copy()
        high = affine.constants.copy()
        parts = [(affine.rows, affine.values, Interval(box.low[affine.columns], box.high[affine.columns]))]
        parts += [(rows, weights, atom.interval(box)) for atom, rows, weights in self.terms]
        for rows, weights, ends in parts:
            low += add_up(rows, _weighted_end(weights, ends.low, ends.high), self.size)
            high += add_up(rows, _weighted_end(weights, ends.high, ends.low), self.size)
        return Interval(low, high)


def _weighted_end(weights: Vector, if_positive: Vector, if_negative: Vector) -> Vector:
    """A weight of 0 gives 0, even where the ends are infinite."""
    return weights * np.select([weights > 0, weights < 0], [if_positive, if_negative], 0)
