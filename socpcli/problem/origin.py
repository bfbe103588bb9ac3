"""The way between a Problem's coordinates and its file's."""

import copy
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from socpcli.base.types import Indices, Mask, Point, Vector, cached
from socpcli.cones import Cones
from socpcli.formats.cones import ConeList
from socpcli.formats.errors import SocpError
from socpcli.formats.matrices import Listing, has_matrices, joined
from socpcli.formats.model import Model
from socpcli.formats.quadratic.lifting import check_objective, rows_as_cones
from socpcli.formats.ranged import variable_ends
from socpcli.formats.row_order import file_rows
from socpcli.problem.quadratic_rows import QuadraticRows


class Answer(Protocol):
    """A point as users see it: a Result, or a saved solution."""

    @property
    def x(self) -> Vector | None: ...
    @property
    def y(self) -> Vector | None: ...
    @property
    def y_cones(self) -> Vector | None: ...
    @property
    def X(self) -> list[np.ndarray] | None: ...
    @property
    def Y(self) -> list[np.ndarray] | None: ...


class Origin:
    """L- entries and a maximised objective are negated, and exponential cones put in CBF's order.

    `model` is the `stated` one with its quadratic rows as cones. The file has a multiplier for each of its own rows
    alone. Those of the rows that follow, for ranges, bounds and cones, can be worked out from them and x.
    """

    def __init__(self, stated: Model) -> None:
        self.stated = stated
        self.model, cones = rows_as_cones(stated)
        self.sense = -1.0 if stated.maximise else 1.0
        of_objective = check_objective(stated)
        self._warnings = [*of_objective, *self.model.warnings[len(stated.warnings) :]]
        self.is_nearly_convex = bool(of_objective)  # The objective is convex only up to its printed digits.
        self.round_off_rows: Indices = np.zeros(0, np.intp)  # The Problem leaves them empty.
        self.quadratic_rows = QuadraticRows(self.model, cones) if cones else None
        self.column_signs = _signs(stated.variables)
        self.row_signs = _signs(self.model.constraints)
        self.stated_rows = stated.b.size - stated.bound_rows
        self.file_rows = file_rows(stated) if stated.reverses_exponentials else slice(self.stated_rows)
        self.ranged = np.asarray(stated.ranged_rows, int)
        self.upper_ends = slice(self.stated_rows, self.stated_rows + self.ranged.size)

    @property
    def warnings(self) -> list[str]:
        return [*self._warnings, *filter(None, [self.round_off_note])]

    @property
    def round_off_note(self) -> str | None:
        if not (count := self.round_off_rows.size):
            return None
        rows = self.model.row_name(int(self.round_off_rows[0])) + (f" and {count - 1:,} more" if count > 1 else "")
        return f"every entry of {rows} is so small that it was taken for round-off, and read as 0"

    def with_model(self, model: Model) -> "Origin":
        """For other values of c, b or A, where no row is quadratic."""
        changed = copy.copy(self)
        changed.stated = changed.model = model
        return changed

    @cached
    def added_cones(self) -> Cones:
        """Of the rows after the file's own."""
        return Cones.from_list(self.model.constraints)[self.stated_rows :]

    @cached
    def first_cone_row(self) -> int:
        """From here on the rows are those of cones that the file states apart, or as quadratic rows."""
        if not self.model.bound_rows or self.added_cones.is_linear.all():
            return self.model.b.size
        return self.stated_rows + int(self.added_cones.is_linear.argmin())

    @cached
    def listings(self) -> tuple[Listing, Listing] | None:
        """Of x and y, where users do not see the model's own vectors."""
        model = self.stated
        sides = model.variables, model.constraints
        if model.listings or model.matrices == "packed" or not any(map(has_matrices, sides)):
            return model.listings
        return Listing.of(sides[0], model.matrices == "apart"), Listing.of(sides[1], model.matrices == "apart")

    def answer(self, point: Point) -> tuple[dict[str, Any], dict[str, Any]]:
        """The fields of a Result that hold its primal side, and those that hold its dual side."""
        x, y, y_cones = self.to_file(point)
        if not self.listings:
            return {"x": x}, {"y": y, "y_cones": y_cones}
        primal, dual = self.listings[0].show(x), self.listings[1].show(y)
        return dict(zip("xX", primal)), dict(zip("yY", dual), y_cones=y_cones)

    def suits(self, answer: Answer) -> bool:
        return self._misfit(answer) is None

    def point_of(self, answer: Answer, tau: float = 1.0) -> Point:
        """A side that is absent is taken as 0. The matrices may also follow x and y, entry by entry."""
        if misfit := self._misfit(answer):
            raise SocpError(f"the solution has the wrong shape: {misfit}")
        x, y = joined(answer.x, answer.X), joined(answer.y, answer.Y)
        if self.listings:
            x, y = (None if part is None else listing.packed(part) for listing, part in zip(self.listings, (x, y)))
        x, y = (None if part is None else part.real for part in (x, y))
        return self.from_file(x, y, None if y is None else answer.y_cones, tau)

    def _misfit(self, answer: Answer) -> str | None:
        listings = self.listings or (None, None)
        sizes = [listing.size for listing in self.listings] if self.listings else [self.model.c.size, self.stated_rows]
        found = []
        for listing, size, name in zip(listings, sizes, "xy"):
            vector, matrices = getattr(answer, name), getattr(answer, name.upper()) or []
            sides, wanted = [len(matrix) for matrix in matrices], list(listing.sides) if listing else []
            if sides and sides != wanted:
                return f"the sides of its {name.upper()} are {sides[:8]}, but the problem's are {wanted[:8]}"
            is_complex = any(np.iscomplexobj(part) and part.imag.any() for part in (vector, *matrices))
            if is_complex and not self.stated.listings:
                return "it is complex, and the problem is real"
            found.append(size if vector is None else np.size(vector) + sum(side * side for side in sides))
        if found == sizes:
            return None
        counted = ", counting every entry of each matrix" * bool(self.listings)
        return (
            f"its x and y have {found[0]} and {found[1]} entries, "
            f"but the problem has {sizes[0]} variables and {sizes[1]} rows{counted}"
        )

    def to_file(self, point: Point) -> tuple[Vector, Vector, Vector | None]:
        """The model's x and y, and the multipliers of the cones that are not rows of the file."""
        x = self.column_signs * point.x + 0.0  # Adding 0 turns -0.0 into 0.0.
        y = self.sense * self.row_signs * point.y + 0.0
        if self.ranged.size:
            y[self.ranged] += y[self.upper_ends]
        if self.quadratic_rows:
            y[self.quadratic_rows.rows] = self.quadratic_rows.multipliers(x, y, point.tau)
        return x, y[self.file_rows], y[self.first_cone_row :] if self.first_cone_row < y.size else None

    def fits(self, x: Vector | None, y: Vector | None) -> bool:
        return (x is None or x.shape == self.model.c.shape) and (y is None or y.shape == (self.stated_rows,))

    def from_file(self, x: Vector | None, y: Vector | None, y_cones: Vector | None = None, tau: float = 1.0) -> Point:
        """A point in the model's terms as the Problem's; an x or y that is absent is taken as 0."""
        model = self.model
        m = self.stated_rows
        is_certificate = not tau and y is not None
        x = np.zeros(model.c.size) if x is None else x
        y = np.zeros(m) if y is None else y
        y = self.sense * y[self.file_rows]
        if model.bound_rows:
            y = self._completed(x, y, None if y_cones is None else self.sense * y_cones, tau)
            if is_certificate:
                y += self.row_signs * self._are_crossed()
        return Point(self.column_signs * x, self.row_signs * y, tau)

    def _completed(self, x: Vector, stated: Vector, y_cones: Vector | None, tau: float) -> Vector:
        """The multipliers of all rows, as for a minimisation."""
        model = self.model
        y = np.append(stated, np.zeros(model.bound_rows))
        y[self.upper_ends] = np.minimum(y[self.ranged], 0)
        y[self.ranged] -= y[self.upper_ends]
        cones = slice(self.first_cone_row, self.stated.b.size)
        if y_cones is not None and y_cones.size == y.size - cones.start:
            y[cones.start :] = self._agreeing(y_cones, x, stated, tau)
        else:
            if self.quadratic_rows:
                y[cones.stop :] = self.quadratic_rows.cone_multipliers(x, stated)
            y[cones] = self._borne(cones, x, y, tau)
        if self.quadratic_rows:
            y[self.quadratic_rows.rows] = 0
        bounds = slice(self.upper_ends.stop, cones.start)
        y[bounds] = self._borne(bounds, x, y, tau)
        return y

    def _are_crossed(self) -> Mask:
        """The ends of the ranges and bounds that no number meets. Their multipliers cancel in the file's y."""
        model = self.stated
        crossed = np.zeros(self.model.b.size, bool)
        crossed[self.ranged] = crossed[self.upper_ends] = model.b[self.ranged] < model.b[self.upper_ends]
        bounds = slice(self.upper_ends.stop, self.first_cone_row)
        crossed[bounds] = np.greater(*variable_ends(model))[model.A[bounds].indices]
        return crossed

    def _agreeing(self, y_cones: Vector, x: Vector, stated: Vector, tau: float) -> Vector:
        """The cones' multipliers, if they give those of the quadratic rows. Otherwise those would go unchecked."""
        rows = self.quadratic_rows
        if not rows or np.allclose(rows.multipliers(x, y_cones, tau), stated[rows.rows], rtol=1e-9, atol=0):
            return y_cones
        return np.append(y_cones[: -rows.size], rows.cone_multipliers(x, stated))

    def _borne(self, rows: slice, x: Vector, y: Vector, tau: float) -> Vector:
        """The part of the reduced costs that these rows, each of which selects one variable, can bear."""
        model = self.model
        gradient = tau * model.c if model.P is None or not tau else model.c + model.P @ x
        reduced = model.A[rows] @ (self.sense * gradient - model.A.T @ y)
        cones = self.added_cones[rows.start - self.stated_rows : rows.stop - self.stated_rows]
        return self.row_signs[rows] * cones.dual.project(self.row_signs[rows] * reduced)


def suited_to(answer: Answer) -> Callable[[Model], bool]:
    return lambda model: Origin(model).suits(answer)


def _signs(cones: ConeList) -> Vector:
    signs = np.array([-1.0 if name == "L-" else 1.0 for name, _ in cones])
    return signs.repeat(np.array([size for _, size in cones], int))
