"""The one normalised problem."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from socpcli.base.matrix import Matrix
from socpcli.base.types import Point, Vector, cached
from socpcli.base.vectors import largest
from socpcli.cones import Cones
from socpcli.formats.limits import NO_BOUND
from socpcli.formats.model import Model
from socpcli.problem import inputs
from socpcli.problem.origin import Origin


class Problem:
    """A second-order cone program: minimise c'x subject to A x + b in K_rows and x in K_vars.

    Its dual is: maximise -b'y subject to c - A'y in K_vars* and y in K_rows*.
    Make one with `socpcli.read` or `Problem.from_arrays`. It never changes, and its attributes are not public.
    """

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
    ) -> None:
        self.c = c
        self.A = A
        self.b = b
        self.variables = variables
        self.rows = rows
        self.unit = unit  # The user's objective is unit * c'x + offset.
        self.offset = offset
        self.origin = origin

    @classmethod
    def from_arrays(
        cls,
        c: ArrayLike,
        A: Any,
        b: ArrayLike,
        variables: Iterable[tuple[str, int]] | None = None,
        constraints: Iterable[tuple[str, int]] | None = None,
        *,
        maximise: bool = False,
        offset: float = 0.0,
    ) -> "Problem":
        """Optimise c'x + offset subject to A x + b in `constraints` and x in `variables`.

        A is dense or sparse. Cones are (name, size) pairs with CBF's meaning: "F" is free, "L+" is >= 0,
        "L-" is <= 0, "L=" is = 0, "Q" is u0 >= |u1..| and "QR" is 2 u0 u1 >= |u2..|^2 with u0, u1 >= 0.
        By default the variables are free and the rows are equalities.
        """
        return cls.from_model(inputs.new_model(c, A, b, variables, constraints, maximise, offset))

    @classmethod
    def from_model(cls, model: Model) -> "Problem":
        origin = Origin(model)
        return cls._of(origin, _matrix(origin), Cones.from_list(model.variables), Cones.from_list(model.constraints))

    @classmethod
    def _of(cls, origin: Origin, A: Matrix, variables: Cones, rows: Cones) -> "Problem":
        model = origin.model
        b = origin.row_signs * model.b
        if largest(b) >= NO_BOUND:
            rows = rows.renamed(rows.is_nonnegative & (b >= NO_BOUND), "F")
        b[rows.is_free] = 0
        c = origin.sense * origin.column_signs * model.c
        return cls(c, A, b, variables, rows, origin.sense, model.offset, origin)

    def with_data(self, c: ArrayLike | None = None, b: ArrayLike | None = None, A: Any = None) -> "Problem":
        """The problem with other values, which are given as its file states them."""
        model = self.source.model
        m = self.source.stated_rows
        data: dict[str, object] = {}
        if c is not None:
            data["c"] = inputs.new_vector("c", c, model.c.size)
        if b is not None:
            stated = inputs.new_vector("b", b, m)
            data["b"] = np.concatenate((-stated if model.right_hand_side else stated, model.b[m:]))
        if A is not None:
            matrix = inputs.new_matrix(A, (m, model.c.size))
            data["A"] = sparse.vstack([matrix, model.A[m:]], format="csr") if model.bound_rows else matrix
        origin = self.source.with_data(**data)
        rows = Cones.from_list(model.constraints) if largest(model.b) >= NO_BOUND else self.rows
        return self._of(origin, self.A if A is None else _matrix(origin), self.variables, rows)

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
    ) -> "Problem":
        changed = Problem(
            self.c if c is None else c,
            A or self.A,
            self.b if b is None else b,
            variables or self.variables,
            rows or self.rows,
            unit or self.unit,
            self.offset if offset is None else offset,
        )
        if not (variables or rows) and "cones" in vars(self):
            changed.cones = self.cones
        return changed

    def has_structure_of(self, other: "Problem") -> bool:
        return (
            self.variables.same_as(other.variables) and self.rows.same_as(other.rows) and self.A.same_pattern(other.A)
        )

    def sharing(self, other: "Problem") -> "Problem":
        """This problem, made of those parts of one with the same structure that are equal, and so of their tables."""
        is_equal = self.A is other.A or np.array_equal(self.A.data, other.A.data)
        A = other.A if is_equal else other.A.with_values(self.A.data)
        shared = Problem(self.c, A, self.b, other.variables, other.rows, self.unit, self.offset, self.origin)
        if "cones" in vars(other):
            shared.cones = other.cones
        return shared

    @cached
    def dual(self) -> "Problem":
        """The dual as a minimisation of the same form, whose multipliers are this problem's x."""
        return self.transposed(self.A.dual)

    def transposed(self, A: Matrix) -> "Problem":
        """The dual, given its matrix."""
        return Problem(self.b, A, self.c, self.rows.dual, self.variables.dual, -self.unit, self.offset)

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
    def source(self) -> Origin:
        assert self.origin is not None, "only a problem as the user gave it has a source"
        return self.origin

    def objective(self, value: float) -> float:
        """The user's objective when c'x, or -b'y, has this value."""
        return float(self.unit * value + self.offset)

    def split(self, stacked: Vector, tau: float = 1.0) -> Point:
        return Point(stacked[: self.c.size], stacked[self.c.size :], tau)


def _matrix(origin: Origin) -> Matrix:
    A = Matrix.from_scipy(origin.model.A)
    has_negated = (origin.row_signs < 0).any() or (origin.column_signs < 0).any()
    return A.scaled(origin.row_signs, origin.column_signs) if has_negated else A
