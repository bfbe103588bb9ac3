"""Derivatives of an optimum with respect to the data, in the terms of the file."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from socpcli.analysis.linearisation import Linearisation
from socpcli.base import machine
from socpcli.base.status import Status
from socpcli.base.types import Point, Vector, cached
from socpcli.formats.errors import SocpError
from socpcli.problem import Problem
from socpcli.problem.inputs import new_matrix, new_vector
from socpcli.solver import Result


class Move(NamedTuple):
    dx: Vector
    dy: Vector
    message: str | None  # Why there is NaN in them.


class Derivative:
    """Made by `socpcli.derivative`. Vectors and matrices are as `Solver.update` takes them.

    `message` is None if every derivative exists, and otherwise says what is degenerate. An entry of a product that
    does not exist is NaN, with a warning.
    """

    # The file's Lagrangian is x'Px/2 + c'x - y'(A x + b). A change of the data changes its gradient, and the optimum
    # moves by a symmetric matrix times that. So `forward` and `backward` make the same solve.

    _x: Vector
    _y: Vector

    def __init__(self, problem: Problem, result: Result) -> None:
        problem.require_continuous("derivatives")
        if not isinstance(result, Result) or result.status != Status.OPTIMAL:
            raise SocpError("a derivative needs an optimal Result of this problem")
        if problem.source.stated.listings:
            raise SocpError("a complex problem has no derivatives here: convert it, which gives its real form")
        self._problem = problem
        self._origin = problem.source
        with machine.threads(), np.errstate(all="ignore"):
            self._system = system = Linearisation(problem, self._origin.point_of(result))
        x, y, _ = self._origin.to_file(system.point)
        listings = self._origin.listings
        self._x, self._y = (listings[0].S @ x, listings[1].S @ y) if listings else (x, y)
        self._b_sign = -1.0 if self._origin.stated.right_hand_side else 1.0
        declared = statements.declared if (statements := self._origin.stated.statements) else x.size
        self._loose_x = abs(self._to_x) @ system.loose_x > 0
        self._loose_y = abs(self._to_y) @ system.loose_y > 0
        causes = {
            "the solution x is not unique": system.loose_x[:declared].any(),
            "the multipliers y are not unique": self._loose_y.any(),
            "a constraint binds with a price of 0": system.corners.any(),
        }
        self.message: str | None = "; ".join(cause for cause, holds in causes.items() if holds) or None
        if not system.is_settled:
            self.message = "Newton's method cannot settle the optimum, so it is degenerate or is not this problem's"

    def forward(self, dc: Any = None, db: Any = None, dA: Any = None, dP: Any = None) -> tuple[Vector, Vector]:
        """(dx, dy): the rates at which x and y move as the data moves in this direction."""
        x, y = self._x, self._y
        unsure_x, unsure_y = np.where(self._loose_x, np.nan, x), np.where(self._loose_y, np.nan, y)
        ds = np.zeros(x.size) if dc is None else new_vector("dc", dc, x.size)
        dr = np.zeros(y.size) if db is None else self._b_sign * new_vector("db", db, y.size)
        if dA is not None:
            dA = new_matrix("dA", dA, (y.size, x.size))
            dA.eliminate_zeros()
            ds -= unsure_y @ dA
            dr += dA @ unsure_x
        if dP is not None:
            dP = new_matrix("dP", dP, (x.size, x.size))
            ds += (dP + dP.T) @ unsure_x / 2
        return self._announced(self._move(ds, -dr))

    def backward(self, dx: Any, dy: Any = None) -> tuple[Vector, Vector, sparse.csr_array]:
        """(dc, db, dA): the gradient of dx'x + dy'y. dA has the pattern of A. That in P is (dc x' + x dc') / 2."""
        x, y = self._x, self._y
        dy = np.zeros(y.size) if dy is None else new_vector("dy", dy, y.size)
        dc, q = self._announced(self._move(new_vector("dx", dx, x.size), dy))
        rows, columns = self._pattern
        dA = sparse.csr_array((-y[rows] * dc[columns] - q[rows] * x[columns], (rows, columns)), (y.size, x.size))
        return dc, -self._b_sign * q, dA

    def _announced(self, move: Move) -> tuple[Vector, Vector]:
        if move.message:
            warnings.warn(move.message, stacklevel=3)
        return move.dx, move.dy

    def _move(self, of_x: Vector, of_y: Vector) -> Move:
        """For a change of the Lagrangian's gradient."""
        ds = of_x @ self._to_x + of_y @ self._x_to_y
        move = self._respond(Point(self._origin.sense * ds, -self._origin.sense * (of_y @ self._to_y), 0.0))
        return move._replace(dy=move.dy + self._own_effect * of_y)

    def _respond(self, dv: Point) -> Move:
        """For a change of the Problem's own slack."""
        with machine.threads(), np.errstate(all="ignore"):
            du = self._system.response(dv) if np.isfinite(dv.stacked()).all() else str(self.message)
        if isinstance(du, str):
            return self._none(f"there is no derivative in this direction: {du}")
        dx = np.where(self._loose_x, np.nan, self._to_x @ du.x + 0.0)
        dy = np.where(self._loose_y, np.nan, self._to_y @ du.y + self._x_to_y @ du.x + 0.0)
        is_partial = self.message and (self._loose_x.any() or self._loose_y.any())
        return Move(dx, dy, f"some entries have no derivative: {self.message}" if is_partial else None)

    def _none(self, message: str) -> Move:
        return Move(np.nan * self._x, np.nan * self._y, message)

    def _listed(self, side: int, matrix: sparse.sparray) -> sparse.csr_array:
        return sparse.csr_array(self._origin.listings[side].S @ matrix if self._origin.listings else matrix)

    @cached
    def _to_x(self) -> sparse.csr_array:
        return self._listed(0, sparse.diags_array(self._origin.column_signs))

    @cached
    def _to_y(self) -> sparse.csr_array:
        """The derivative of the file's y with respect to the Problem's. That of a quadratic row has two more parts."""
        origin = self._origin
        m = self._problem.b.size
        rows = np.append(np.arange(origin.stated_rows), origin.ranged)
        matrix = sparse.csr_array((np.ones(rows.size), (rows, np.arange(rows.size))), (origin.stated_rows, m))
        if quadratic := origin.quadratic_rows:
            places = quadratic.rows, m - quadratic.size + quadratic.heads
            matrix += sparse.csr_array((quadratic.signs / self._partners, places), matrix.shape)
        return self._listed(1, matrix[origin.file_rows] @ sparse.diags_array(origin.sense * origin.row_signs))

    @cached
    def _partners(self) -> Vector:
        """A quadratic row's multiplier is that of its cone's head over this: the other leg, or the head itself."""
        assert self._origin.quadratic_rows
        rows = self._origin.quadratic_rows
        values = (rows.A @ (self._origin.column_signs * self._system.point.x) + rows.b)[rows.partners]
        return np.where(values > 0, values, 1.0)

    def _on_quadratic_rows(self, factors: Vector) -> sparse.csr_array:
        """With a column for each quadratic row, which holds its multiplier times its factor."""
        origin = self._origin
        assert origin.quadratic_rows
        rows = origin.quadratic_rows.rows
        placed = sparse.csr_array((factors, (rows, np.arange(rows.size))), (origin.stated_rows, rows.size))
        return sparse.diags_array(self._y) @ self._listed(1, placed[origin.file_rows])

    @cached
    def _x_to_y(self) -> sparse.csr_array:
        if not (rows := self._origin.quadratic_rows):
            return sparse.csr_array((self._y.size, self._problem.c.size))
        slopes = rows.A[rows.partners] @ sparse.diags_array(self._origin.column_signs)
        return self._on_quadratic_rows(-1 / self._partners) @ slopes

    @cached
    def _own_effect(self) -> Vector:
        """In a Lorentz cone, a quadratic row's constant is part of the head that its multiplier is divided by."""
        if not (rows := self._origin.quadratic_rows):
            return np.zeros(self._y.size)
        return self._on_quadratic_rows(rows.signs / self._partners**2) @ (1.0 * (rows.partners == rows.heads))

    @cached
    def _pattern(self) -> tuple[np.ndarray, np.ndarray]:
        origin = self._origin
        stated = abs(origin.stated.A[: origin.stated_rows][origin.file_rows])
        return (self._listed(1, stated) @ abs(self._to_x).T).nonzero()
