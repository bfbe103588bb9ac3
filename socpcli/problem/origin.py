"""The way between a Problem's coordinates and its file's."""

import copy

import numpy as np

from socpcli.base.types import Point, Vector
from socpcli.formats.errors import SocpError
from socpcli.formats.model import ConeList, Model


class Origin:
    """L- entries and a maximised objective are negated, and bounds that the file states apart are rows."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.sense = -1.0 if model.maximise else 1.0
        self.column_signs = _signs(model.variables)
        self.row_signs = _signs(model.constraints)
        self.stated_rows = model.b.size - model.bound_rows

    def with_data(self, **data: object) -> "Origin":
        """For a model with other values of c, b or A, which the caller has checked."""
        changed = copy.copy(self)
        changed.model = copy.copy(self.model)
        vars(changed.model).update(data, evaluate=None)  # Formulas no longer describe it.
        return changed

    def to_file(self, point: Point) -> tuple[Vector, Vector]:
        y = self.sense * self.row_signs * point.y
        return self.column_signs * point.x + 0.0, y[: self.stated_rows] + 0.0  # Adding 0 turns -0.0 into 0.0.

    def fits(self, x: Vector | None, y: Vector | None) -> bool:
        return (x is None or x.shape == self.model.c.shape) and (y is None or y.shape == (self.stated_rows,))

    def from_file(self, x: Vector | None, y: Vector | None, tau: float = 1.0) -> Point:
        """A point in the file's terms as the Problem's; a part that is absent is taken as 0."""
        model = self.model
        m = self.stated_rows
        x = np.zeros(model.c.size) if x is None else x
        y = np.zeros(m) if y is None else y
        if not self.fits(x, y):
            raise SocpError(
                f"the solution has the wrong shape: its x and y have {x.size} and {y.size} entries, "
                f"but the problem has {model.c.size} variables and {m} rows"
            )
        y = self.sense * y
        if model.bound_rows:  # A bound's multiplier is the part of the reduced cost that it can bear.
            y = np.append(y, np.zeros(model.bound_rows))
            reduced = tau * self.sense * model.c - model.A.T @ y
            y[m:] = self.row_signs[m:] * np.maximum(self.row_signs[m:] * (model.A[m:] @ reduced), 0)
        return Point(self.column_signs * x, self.row_signs * y, tau)


def _signs(cones: ConeList) -> Vector:
    signs = np.array([-1.0 if name == "L-" else 1.0 for name, _ in cones])
    return signs.repeat(np.array([size for _, size in cones], int))
