"""The one normalised problem."""

from types import EllipsisType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from socpcli.base.matrix import Matrix
from socpcli.base.types import Indices, Mask, Point, Vector, cached, marked
from socpcli.base.vectors import dot, largest
from socpcli.cones import Cones
from socpcli.formats.errors import SocpError
from socpcli.formats.limits import NO_BOUND
from socpcli.formats.model import Model
from socpcli.formats.quadratic.lifting import as_cones
from socpcli.problem import inputs
from socpcli.problem.origin import Origin
from socpcli.problem.round_off_rows import round_off_rows


class Problem:
    """A convex conic problem: minimise x'Px/2 + c'x subject to A x + b in K_rows and x in K_vars.

    Its dual is: maximise -x'Px/2 - b'y subject to P x + c - A'y in K_vars* and y in K_rows*.
    Make one with `socpcli.read` or `Problem.from_arrays`. It never changes, and its attributes are not public.
    """

    # The optimum is the saddle point of x'Px/2 + c'x - y'(A x + b) - y'Dy/2, so P and D change places in the dual.
    # Only presolve meets a D, when it works on the dual.

    def __init__(
        self,
        c: Vector,
        A: Matrix,
        b: Vector,
        variables: Cones,
        rows: Cones,
        unit: float = 1.0,
        offset: float = 0.0,
        origin: Origin | None = None,
        P: Matrix | None = None,
        D: Matrix | None = None,
    ) -> None:
        self.c = c
        self.A = A
        self.b = b
        self.variables = variables
        self.rows = rows
        self.unit = unit  # The user's objective is unit * (x'Px/2 + c'x) + offset.
        self.offset = offset
        self.origin = origin
        self.P = P
        self.D = D

    @classmethod
    def from_arrays(
        cls,
        c: ArrayLike,
        A: Any,
        b: ArrayLike,
        variables: inputs.NamedCones = None,
        constraints: inputs.NamedCones = None,
        P: Any = None,
        integers: ArrayLike = (),
        *,
        maximise: bool = False,
        offset: float = 0.0,
    ) -> "Problem":
        """Optimise x'Px/2 + c'x + offset subject to A x + b in `constraints` and x in `variables`.

        A and P are dense or sparse; P is the whole symmetric matrix, and must make the problem convex.
        Cones are (name, size) pairs with CBF's meaning: "F" is free, "L+" is >= 0,
        "L-" is <= 0, "L=" is = 0, "Q" is u0 >= |u1..| and "QR" is 2 u0 u1 >= |u2..|^2 with u0, u1 >= 0.
        ("EXP", 3) is u0 >= u1 exp(u2 / u1). ("POW", size, weights) is prod ui^ai >= |the rest|, over the first
        entries, where a is the weights over their sum. "EXP*" and "POW*" are their duals.
        ("PSD", side * side) holds every entry of a semidefinite matrix. As variables they are symmetric;
        of rows, only the symmetric part counts.
        By default the variables are free and the rows are equalities.
        `integers` lists the variables that must be whole, counted from 0, or marks them with True.
        """
        model = inputs.new_model(c, A, b, variables, constraints, P, maximise, offset)
        model.integers = inputs.packed_integers(model, integers)
        return cls.from_model(model)

    @classmethod
    def from_model(cls, model: Model) -> "Problem":
        """Raises SocpError if it is not convex."""
        origin = Origin(model)
        cones = Cones.from_list(model.variables), Cones.from_list(origin.model.constraints)
        return cls._of(origin, _matrix(origin), _hessian(origin), *cones)

    @classmethod
    def _of(cls, origin: Origin, A: Matrix, P: Matrix | None, variables: Cones, rows: Cones) -> "Problem":
        model = origin.model
        b = origin.row_signs * model.b
        if largest(b) >= NO_BOUND:
            rows = rows.renamed(rows.is_nonnegative & (b >= NO_BOUND), "F")
        b[rows.is_free] = 0
        origin.round_off_rows = round_off_rows(A, b, rows)
        if origin.round_off_rows.size:
            A = A.without(marked(origin.round_off_rows, b.size).repeat(A.lengths))
            b[origin.round_off_rows] = 0
        c = origin.sense * origin.column_signs * model.c
        return cls(c, A, b, variables, rows, origin.sense, model.offset, origin, P)

    def with_data(
        self, c: ArrayLike | None = None, b: ArrayLike | None = None, A: Any = None, P: Any = None
    ) -> "Problem":
        """The problem with other values, which are given as its file states them."""
        stated = self.source.stated
        if listings := self.source.listings:
            c, b, A, P = inputs.as_packed(listings, c, b, A, P)
        model = inputs.updated(stated, c, b, A, P)
        if model.quadratic or P is not None:
            return self.from_model(model)
        origin = self.source.with_model(model)
        rows = Cones.from_list(model.constraints) if largest(stated.b) >= NO_BOUND else self.rows
        is_same = A is None and not self.source.round_off_rows.size
        return self._of(origin, self.A if is_same else _matrix(origin), self.P, self.variables, rows)

    def standalone(self, integers: Indices | None = None) -> "Problem":
        """This problem as one of its own, for a Solver. Its answers are in its own coordinates."""
        m, n = self.A.shape
        whole = () if integers is None else integers.tolist()
        origin = Origin(Model(self.c, self.A.scipy(), self.b, [("F", n)], [("F", m)], integers=whole))
        return Problem(self.c, self.A, self.b, self.variables, self.rows, self.unit, self.offset, origin, self.P)

    def __repr__(self) -> str:
        return f"<Problem: {self.c.size} variables, {self.b.size} rows, {self.A.nnz} nonzeros>"

    def changed(
        self,
        *,
        c: Vector | None = None,
        A: Matrix | None = None,
        b: Vector | None = None,
        variables: Cones | None = None,
        rows: Cones | None = None,
        unit: float | None = None,
        offset: float | None = None,
        P: Matrix | EllipsisType | None = ...,
        D: Matrix | EllipsisType | None = ...,
    ) -> "Problem":
        changed = Problem(
            self.c if c is None else c,
            A or self.A,
            self.b if b is None else b,
            variables or self.variables,
            rows or self.rows,
            unit or self.unit,
            self.offset if offset is None else offset,
            None,
            self.P if P is ... else P,
            self.D if D is ... else D,
        )
        if not (variables or rows) and "cones" in vars(self):
            changed.cones = self.cones
        return changed

    def has_structure_of(self, other: "Problem") -> bool:
        return (
            self.variables.same_as(other.variables)
            and self.rows.same_as(other.rows)
            and self.A.same_pattern(other.A)
            and same_pattern(self.P, other.P)
        )

    def sharing(self, other: "Problem") -> "Problem":
        """This problem, made of those parts of one with the same structure that are equal, and so of their tables."""
        A = _shared(self.A, other.A)
        P = self.P and other.P and _shared(self.P, other.P)
        cones = other.variables, other.rows
        shared = Problem(self.c, A, self.b, *cones, self.unit, self.offset, self.origin, P, self.D)
        if "cones" in vars(other):
            shared.cones = other.cones
        return shared

    @cached
    def conic(self) -> "Problem | None":
        """The user's problem with cones for its quadratic functions, if it has any."""
        stated = self.source.stated
        return self.from_model(as_cones(stated)) if self.P or stated.quadratic else None

    @cached
    def dual(self) -> "Problem":
        """The dual as a minimisation of the same form, whose multipliers are this problem's x."""
        return self.transposed(self.A.dual)

    def transposed(self, A: Matrix) -> "Problem":
        """The dual, given its matrix."""
        return Problem(
            self.b, A, self.c, self.rows.dual, self.variables.dual, -self.unit, self.offset, None, self.D, self.P
        )

    def add_product(self, u: Vector, out: Vector) -> Vector:
        """out += (P x - A'y, A x) for u = (x, y). Returns out."""
        if self.P:
            self.P.add_product(u, out)
        return self.A.add_skew(u, out)

    def curvature(self, u: Vector) -> float:
        """x'Px, for x or for the stacked (x, y)."""
        return self.P.quadratic_form(u) if self.P else 0.0

    def reduced_costs(self, point: Point) -> Vector:
        """P x + c - A'y."""
        costs = point.tau * self.c - self.A.transposed_product(point.y)
        return costs + self.P @ point.x if self.P else costs

    def without_soft(self, rows: Mask) -> Mask:
        """Those of the rows that D leaves alone. The others hold y as well as x, so A and b do not describe them."""
        return rows & (self.D.lengths == 0) if self.D else rows

    @cached
    def cones(self) -> Cones:
        """The cones of the stacked (x, y)."""
        return self.variables + self.rows.dual

    @cached
    def constants(self) -> Vector:
        """The stacked (c, b)."""
        return np.concatenate((self.c, self.b))

    @cached
    def largest_b(self) -> float:
        return largest(self.b)

    @cached
    def largest_c(self) -> float:
        return largest(self.c)

    @property
    def has_objective(self) -> bool:
        """Without one, y = 0 is optimal as soon as any x is feasible."""
        return bool(self.largest_c or self.P)

    @property
    def is_homogeneous(self) -> bool:
        """Whether b = 0 under a linear objective. Then x = 0 is optimal as soon as any y is feasible."""
        return bool(self.largest_c) and not (self.largest_b or self.P)

    @property
    def source(self) -> Origin:
        assert self.origin is not None, "only a problem as the user gave it has a source"
        return self.origin

    @property
    def has_integers(self) -> bool:
        return len(self.source.stated.integers) > 0

    @property
    def integers(self) -> Indices:
        return np.unique(np.asarray(self.source.stated.integers, int))

    def require_continuous(self, what: str) -> None:
        if self.origin and self.has_integers:
            raise SocpError(
                f"{what} need a continuous problem, and this has integer variables ({self.integers.size}): "
                "--relax, or relax=True in Python, takes its relaxation"
            )

    def objective(self, value: float) -> float:
        """The user's objective when this problem's, or its dual's, has this value."""
        return float(self.unit * value + self.offset)

    def objective_at(self, x: Vector) -> float:
        return self.objective(dot(self.c, x) + self.curvature(x) / 2)

    def split(self, stacked: Vector, tau: float = 1.0) -> Point:
        return Point(stacked[: self.c.size], stacked[self.c.size :], tau)


def principal(P: Matrix | None, entries: Indices, factors: Vector | None = None) -> Matrix | None:
    """These rows and columns of a symmetric matrix, each times its factor; None if they are empty."""
    if not (P and (part := P.take(entries, entries)).nnz):
        return None
    return part if factors is None else part.scaled(factors, factors)


def same_pattern(first: Matrix | None, second: Matrix | None) -> bool:
    return first.same_pattern(second) if first and second else first is second


def _shared(ours: Matrix, theirs: Matrix) -> Matrix:
    return theirs if ours is theirs or np.array_equal(ours.data, theirs.data) else theirs.with_values(ours.data)


def _matrix(origin: Origin) -> Matrix:
    A = Matrix.from_scipy(origin.model.A)
    has_negated = (origin.row_signs < 0).any() or (origin.column_signs < 0).any()
    return A.scaled(origin.row_signs, origin.column_signs) if has_negated else A


def _hessian(origin: Origin) -> Matrix | None:
    if origin.model.P is None:
        return None
    return Matrix.from_scipy(origin.model.P).scaled(origin.sense * origin.column_signs, origin.column_signs)
