"""The functions that need exponential, power or semidefinite cones (MOSEK's Modeling Cookbook, chapters 4 to 6)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from socpcli.formats.algebra.affine import Affine, Indices, Interval, add_up
from socpcli.formats.algebra.atoms import Abs, Aggregate, Power, magnitude
from socpcli.formats.algebra.epigraphs import lower_bound, require_at_most, upper_bound
from socpcli.formats.algebra.expressions import CONCAVE, CONVEX, Atom, Expression, refusal
from socpcli.formats.algebra.program import Program
from socpcli.formats.cones import power_name
from socpcli.formats.matrices import largest_eigenvalues
from socpcli.formats.model import Vector


def _ones(size: int) -> Affine:
    return Affine(np.ones(size))


def _affine(argument: Expression, source: str) -> Affine:
    if argument.terms:
        raise refusal(source, "cannot be proved convex: it is not monotone, so its argument must be affine")
    return argument.affine


def _unbounded(size: int) -> Interval:
    return Interval(np.full(size, -np.inf), np.full(size, np.inf))


@dataclass(frozen=True)
class Exponential(Atom):
    argument: Expression

    def at(self, x: Vector) -> Vector:
        return np.exp(self.argument.at(x))

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        return self.argument.gradient(x, weights * self.at(x))

    def interval(self, box: Interval) -> Interval:
        return Interval(*map(np.exp, self.argument.interval(box)))

    def constrain(self, program: Program, bound: Affine) -> None:
        program.add_cones("EXP", [bound, _ones(self.size), upper_bound(program, self.argument)])


@dataclass(frozen=True)
class Entropy(Atom):
    """u log(v / u). With u = 1 it is the logarithm."""

    u: Expression
    v: Expression
    curvature = CONCAVE

    def at(self, x: Vector) -> Vector:
        u, v = self.u.at(x), self.v.at(x)
        if self.u.is_constant and self.v.is_constant:
            return -special.rel_entr(u, v)
        return -special.rel_entr(u.clip(min=0), v.clip(min=np.finfo(float).tiny))  # An answer may be just outside.

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        ratios = self.u.at(x) / self.v.at(x)
        return self.v.gradient(x, weights * ratios) - self.u.gradient(x, weights * (1 + np.log(ratios)))

    def interval(self, box: Interval) -> Interval:
        if not self.u.is_constant:
            return _unbounded(self.size)
        return Interval(*(-special.rel_entr(self.u.affine.constants, end.clip(min=0)) for end in self.v.interval(box)))

    def constrain(self, program: Program, bound: Affine) -> None:
        program.add_cones("EXP", [lower_bound(program, self.v), _affine(self.u, self.source), bound])


@dataclass(frozen=True)
class LogSumExp(Aggregate):
    def of(self, values: Vector) -> Vector:
        total = np.full(self.size, -np.inf)
        np.logaddexp.at(total, self.owners, values)
        return total

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        return self.items.gradient(x, weights[self.owners] * np.exp(self.items.at(x) - self.at(x)[self.owners]))

    def constrain(self, program: Program, bound: Affine) -> None:
        """The exp(item - bound) add up to 1 at most."""
        shares = program.new_variables(self.items.size)
        exponents = upper_bound(program, self.items) - program.shortened(bound)[self.owners]
        program.add_cones("EXP", [shares, _ones(shares.size), exponents])
        program.add_rows("L+", _ones(self.size) - Affine.assemble(self.size, [(shares, self.owners)]))


@dataclass(frozen=True)
class RealPower(Atom):
    """To any exponent. Unless that is even, and so the power is `of_size`, it holds its argument >= 0."""

    argument: Expression
    exponent: float
    of_size: bool

    @property
    def curvature(self) -> int:  # type: ignore[override]
        return CONCAVE if 0 < self.exponent < 1 else CONVEX

    @property
    def needs_own_variable(self) -> bool:  # type: ignore[override]
        return self.curvature == CONCAVE

    def _base(self, x: Vector) -> Vector:
        return abs(self.argument.at(x)) if self.of_size else self.argument.at(x).clip(min=0)

    def at(self, x: Vector) -> Vector:
        return self._base(x) ** self.exponent

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        slopes = self.exponent * self._base(x) ** (self.exponent - 1) * np.sign(self.argument.at(x))
        return self.argument.gradient(x, weights * slopes)

    def constrain(self, program: Program, bound: Affine) -> None:
        p = self.exponent
        one = _ones(self.size)
        if p < 0:
            program.add_cones(power_name("POW", [1, -p]), [bound, lower_bound(program, self.argument), one])
        elif p < 1:
            program.add_cones(power_name("POW", [p, 1 - p]), [lower_bound(program, self.argument), one, bound])
        else:
            is_signed = self.of_size | (self.argument.interval(program.box).low >= 0)
            if self.argument.terms and not is_signed.all():
                raise refusal(self.source, "cannot be proved convex: its argument is not affine, and may be negative")
            base = magnitude(program, self.argument, self.source)
            program.add_rows("L+", base[np.flatnonzero(~is_signed)])
            program.add_cones(power_name("POW", [1, p - 1]), [bound, one, base])


@dataclass(frozen=True)
class PNorm(Atom):
    """Of the items that each entry owns. For p < 1 it is concave, and holds them >= 0."""

    items: Expression
    owners: Indices
    p: float

    @property
    def curvature(self) -> int:  # type: ignore[override]
        return CONCAVE if self.p < 1 else CONVEX

    @property
    def needs_own_variable(self) -> bool:  # type: ignore[override]
        return self.p < 1

    def at(self, x: Vector) -> Vector:
        return add_up(self.owners, abs(self.items.at(x)) ** self.p, self.size) ** (1 / self.p)

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        values = self.items.at(x)
        slopes = np.sign(values) * (abs(values) / self.at(x)[self.owners]) ** (self.p - 1)
        return self.items.gradient(x, weights[self.owners] * slopes)

    def constrain(self, program: Program, bound: Affine) -> None:
        """Each item has a share r of the bound t, which is item^p t^(1 - p) or beyond it."""
        p = self.p
        shares = program.new_variables(self.items.size)
        bound = program.shortened(bound)
        t = bound[self.owners]
        if p > 1:
            program.add_cones(power_name("POW", [1, p - 1]), [shares, t, magnitude(program, self.items, self.source)])
        elif p > 0:
            program.add_cones(power_name("POW", [p, 1 - p]), [lower_bound(program, self.items), t, shares])
        else:
            program.add_cones(power_name("POW", [1, -p]), [shares, lower_bound(program, self.items), t])
        room = bound - Affine.assemble(self.size, [(shares, self.owners)])
        program.add_rows("L+", room * (-1.0 if 0 < p < 1 else 1.0))


@dataclass(frozen=True)
class GeometricMean(Atom):
    """Each entry has as many items as there are weights, in turn. The weights are positive and add up to 1."""

    items: Expression
    weights: Vector
    curvature = CONCAVE
    needs_own_variable = True  # Its cone also limits the absolute value of the bound.

    def at(self, x: Vector) -> Vector:
        return np.prod(self.items.at(x).clip(min=0).reshape(self.size, self.weights.size) ** self.weights, axis=1)

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        return self.items.gradient(x, np.outer(weights * self.at(x), self.weights).ravel() / self.items.at(x))

    def constrain(self, program: Program, bound: Affine) -> None:
        owners = np.arange(self.size).repeat(self.weights.size)
        entries, owners = program.stack([(lower_bound(program, self.items), owners), (bound, np.arange(self.size))])
        program.add_cones(power_name("POW", self.weights), [], entries, owners)


@dataclass(frozen=True)
class Huber(Atom):
    """The square up to the `threshold`, and its tangent from there on."""

    argument: Expression
    threshold: Vector

    def at(self, x: Vector) -> Vector:
        return 2 * special.huber(self.threshold, self.argument.at(x))

    def gradient(self, x: Vector, weights: Vector) -> Vector:
        return self.argument.gradient(x, 2 * weights * self.argument.at(x).clip(-self.threshold, self.threshold))

    def constrain(self, program: Program, bound: Affine) -> None:
        inner = program.new_variables(self.size)
        outer = Expression(magnitude(program, self.argument, self.source) - inner)
        square = Expression.of(Power(self.source, self.size, Expression(inner), 2))
        tangent = Expression.of(Abs(self.source, self.size, outer)) * (2 * self.threshold)
        require_at_most(program, square + tangent, bound)


@dataclass(frozen=True)
class LargestEigenvalue(Atom):
    """Each entry has a matrix of this side, which it holds symmetric."""

    matrices: Expression
    side: int

    def at(self, x: Vector) -> Vector:
        matrices = self.matrices.at(x).reshape(self.size, self.side, self.side)
        return largest_eigenvalues(matrices) if np.isfinite(matrices).all() else np.full(self.size, np.nan)

    def interval(self, box: Interval) -> Interval:
        return _unbounded(self.size)

    def constrain(self, program: Program, bound: Affine) -> None:
        matrices = _affine(self.matrices, self.source)
        places = np.arange(matrices.size).reshape(self.size, self.side, self.side)
        i, j = np.triu_indices(self.side, 1)
        skew = (matrices[places[:, i, j].ravel()] - matrices[places[:, j, i].ravel()]).collected()
        rounding = 1e-12 * abs(matrices.constants).max(initial=0)
        program.add_rows("L=", skew[np.flatnonzero((skew.lengths() > 0) | (abs(skew.constants) > rounding))])
        diagonal = bound[np.arange(self.size).repeat(self.side)], places.diagonal(0, 1, 2).ravel()
        program.add_matrices(Affine.assemble(matrices.size, [diagonal]) - matrices, self.side)
