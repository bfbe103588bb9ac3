"""Where a quadratic function was solved as one that is very near it, whether that matters at the answer.

The cone of a quadratic row holds F'F, which misses Q by rounding. A matrix that is convex only up to its printed digits
is taken for convex. Neither matters unless x lies far out along a direction in which the function is nearly flat.
"""

import numpy as np

from socpcli.base.types import Point, Vector
from socpcli.formats.model import QuadraticTerms
from socpcli.problem.origin import Origin

OF_ROUNDING, OF_PRINTED_DIGITS = 1e-6, 1e-2  # The shares of the objective that may hang on them.


def objection(origin: Origin, point: Point, objective: float) -> str | None:
    """To calling this point optimal."""
    model = origin.stated
    if not (origin.concavity or origin.quadratic_rows):
        return None
    x, y, _ = origin.to_file(point)
    scale = 1 + abs(objective - model.offset)
    if model.P is not None and origin.concavity * (abs(model.P) @ abs(x)) @ abs(x) > OF_PRINTED_DIGITS * scale:
        return "the point lies where the objective's slight nonconvexity decides it, so it may be a saddle"
    if not (rows := origin.quadratic_rows) or not model.quadratic:
        return None
    long_x: np.ndarray = x.astype(np.longdouble)  # The terms cancel.
    stated = (model.A @ long_x + model.b)[rows.rows] + _halved_forms(model.quadratic, long_x, rows.rows)
    held = rows.values(long_x)
    excess = np.maximum(-rows.signs * stated, 0) - np.maximum(-held, 0)
    effects = np.maximum(abs(y[rows.rows] * (rows.signs * stated - held)) / scale, excess / (1 + rows.sizes_at(x)))
    effects /= np.where(rows.is_rounded, OF_PRINTED_DIGITS, OF_ROUNDING)
    if effects.max() > 1:
        row = model.row_name(rows.rows[effects.argmax()])
        return f"{row} is so nearly flat there that its last digits decide the point"
    return None


def keeps_quadratic_rows(origin: Origin, ray: Point, backward_error: float) -> bool:
    """Whether no row, as stated, curves against the ray."""
    if not ((rows := origin.quadratic_rows) and (terms := origin.stated.quadratic)):
        return True
    x = origin.column_signs * ray.x
    sizes = _halved_forms(terms._replace(values=abs(terms.values)), abs(x), rows.rows)
    return bool((rows.signs * _halved_forms(terms, x, rows.rows) >= -backward_error * sizes).all())


def _halved_forms(terms: QuadraticTerms, x: Vector, rows: np.ndarray) -> Vector:
    sums = np.zeros(terms.rows.max() + 1, x.dtype)
    np.add.at(sums, terms.rows, terms.values * x[terms.first] * x[terms.second] / 2)
    return sums[rows]
