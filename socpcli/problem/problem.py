"""The one normalised problem, and the way back to the file's rows and variables."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from socpcli.base.vectors import largest
from socpcli.cones import FREE, NONNEGATIVE, Cones
from socpcli.formats.errors import SocpError
from socpcli.formats.limits import NO_BOUND
from socpcli.formats.model import ConeList, Model, Vector, entry_cones
from socpcli.linalg._products import scale_entries


class Point(NamedTuple):
    """Variables x and multipliers y. With tau = 0 they are rays, to which b and c do not apply."""

    x: Vector
    y: Vector
    tau: float = 1.0

    def swapped(self) -> "Point":
        """The same point, as the dual problem sees it."""
        return Point(self.y, self.x, self.tau)


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A second-order cone program: minimise c'x subject to A x + b in K_rows and x in K_vars.

    Its dual is: maximise -b'y subject to c - A'y in K_vars* and y in K_rows*.
    Make one with `socpcli.read` or `Problem.from_arrays`; the attributes are not public.
    """

    c: Vector
    A: sparse.csr_array
    b: Vector
    variables: Cones
    rows: Cones
    unit: float = 1.0  # The user's objective is unit * c'x + offset.
    offset: float = 0.0
    origin: "Origin | None" = field(default=None)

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
        try:
            if any(np.iscomplexobj(array) for array in (c, A, b)):
                raise SocpError("complex data is not supported")
            costs, constants = (np.array(vector, float).ravel() for vector in (c, b))
            if not sparse.issparse(A):
                A = np.atleast_2d(A) if np.size(A) else np.zeros((constants.size, costs.size))
            matrix = sparse.csr_array(A, dtype=float, copy=True)
            cones = _cone_list(variables, "F", costs.size), _cone_list(constraints, "L=", constants.size)
        except (TypeError, ValueError) as error:
            raise SocpError(f"c, A and b must hold numbers, and cones are (name, size) pairs: {error}") from None
        return cls.from_model(Model(costs, matrix, constants, *cones, maximise, float(offset)))

    @classmethod
    def from_model(cls, model: Model) -> "Problem":
        origin = Origin(model)
        A, b = compact(model.A), origin.row_signs * model.b
        if (origin.row_signs < 0).any() or (origin.column_signs < 0).any():
            A = scaled_matrix(A, origin.row_signs, origin.column_signs)
        rows = Cones.from_list(model.constraints)
        unbounded = (rows.kinds == NONNEGATIVE) & (b >= NO_BOUND)
        rows = rows.with_kinds(unbounded, FREE)
        b[rows.kinds == FREE] = 0
        c = origin.sense * origin.column_signs * model.c
        return cls(c, A, b, Cones.from_list(model.variables), rows, origin.sense, model.offset, origin)

    def __repr__(self) -> str:
        return f"<Problem: {self.c.size} variables, {self.b.size} rows, {self.A.nnz} nonzeros>"

    @cached_property
    def dual(self) -> "Problem":
        """The dual as a minimisation of the same form, whose multipliers are this problem's x."""
        transposed = self.A.T.tocsr()
        np.negative(transposed.data, out=transposed.data)
        return Problem(self.b, transposed, self.c, self.rows.dual, self.variables.dual, -self.unit, self.offset)

    @cached_property
    def cones(self) -> Cones:
        """The cones of the stacked (x, y)."""
        return self.variables + self.rows.dual

    @cached_property
    def absolute_A(self) -> sparse.csr_array:
        return abs(self.A)

    @cached_property
    def largest_b(self) -> float:
        return largest(self.b)

    @cached_property
    def largest_c(self) -> float:
        return largest(self.c)

    @property
    def source(self) -> "Origin":
        assert self.origin is not None, "only a problem as the user gave it has a source"
        return self.origin

    def objective(self, value: float) -> float:
        """The user's objective when c'x, or -b'y, has this value."""
        return float(self.unit * value + self.offset)

    def changed(self, **changes: Any) -> "Problem":
        return replace(self, origin=None, **changes)

    def split(self, stacked: Vector, tau: float = 1.0) -> Point:
        return Point(stacked[: self.c.size], stacked[self.c.size :], tau)


class Origin:
    """How a Problem's coordinates relate to its file's: L- entries and a maximised objective are negated."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.sense = -1.0 if model.maximise else 1.0
        self.column_signs, self.row_signs = _signs(model.variables), _signs(model.constraints)
        self.stated_rows = model.b.size - model.bound_rows

    def to_file(self, point: Point) -> tuple[Vector, Vector]:
        y = self.sense * self.row_signs * point.y
        return self.column_signs * point.x + 0.0, y[: self.stated_rows] + 0.0  # Adding 0 turns -0.0 into 0.0.

    def fits(self, x: Vector | None, y: Vector | None) -> bool:
        return (x is None or x.shape == self.model.c.shape) and (y is None or y.shape == (self.stated_rows,))

    def from_file(self, x: Vector | None, y: Vector | None, tau: float = 1.0) -> Point:
        """A point in the file's terms as the Problem's; a part that is absent is taken as 0."""
        n, m = self.model.c.size, self.stated_rows
        x, y = np.zeros(n) if x is None else x, np.zeros(m) if y is None else y
        if not self.fits(x, y):
            raise SocpError(
                f"the solution has the wrong shape: its x and y have {x.size} and {y.size} entries, "
                f"but the problem has {n} variables and {m} rows"
            )
        y = self.sense * np.concatenate([y, np.zeros(self.model.bound_rows)])
        if self.model.bound_rows:  # A bound's multiplier is the part of the reduced cost that it can bear.
            reduced = tau * self.sense * self.model.c - self.model.A.T @ y
            y[m:] = self.row_signs[m:] * np.maximum(self.row_signs[m:] * (self.model.A[m:] @ reduced), 0)
        return Point(self.column_signs * x, self.row_signs * y, tau)


def _signs(cones: ConeList) -> Vector:
    return np.where(entry_cones(cones) == "L-", -1.0, 1.0)


def _cone_list(cones: Iterable[tuple[str, int]] | None, default: str, size: int) -> ConeList:
    return [(default, size)] if cones is None else [(str(name).upper(), operator.index(k)) for name, k in cones]


def compact(matrix: Any) -> sparse.csr_array:
    """Compressed rows as the kernels want them: 32-bit indices, in order, with no zeros or repeats."""
    A = sparse.csr_array(matrix)
    if not (A.has_canonical_format and A.data.all()):
        A = A.copy()
        A.sum_duplicates()
        A.eliminate_zeros()
    A.indices, A.indptr = A.indices.astype(np.int32, copy=False), A.indptr.astype(np.int32, copy=False)
    return A


def scaled_matrix(A: sparse.csr_array, row_factors: Vector, column_factors: Vector) -> sparse.csr_array:
    starts, columns = A.indptr.astype(np.int32, copy=False), A.indices.astype(np.int32, copy=False)
    values = np.empty(A.nnz)
    scale_entries(starts, columns, A.data, row_factors, column_factors, values)
    return sparse.csr_array((values, columns, starts), A.shape)
