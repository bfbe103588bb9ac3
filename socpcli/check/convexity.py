"""Safeguards for quadratic functions that were solved as others very near them.

A matrix that is convex only up to its printed digits is taken as convex, and the cone of a quadratic row holds F'F,
which misses Q by rounding. Neither matters unless x can go far along a direction in which the function is nearly flat.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from socpcli.base.types import Point, Vector
from socpcli.base.vectors import dot
from socpcli.check.optimality import PointCheck
from socpcli.check.tolerances import CONVEXIFICATION, DEFAULT_TOL, REDUCED, ROUND_OFF
from socpcli.formats.model import QuadraticTerms
from socpcli.formats.quadratic.convexity import ROUNDING, above_round_off, negative_direction
from socpcli.problem import Problem
from socpcli.problem.origin import Origin
from socpcli.problem.slacks import slacks

NOTABLE = REDUCED * DEFAULT_TOL
PENALTY = 1e3  # On leaving an active constraint, beside P. The curvature of printed digits is far less.


def objection(problem: Problem, point: Point) -> str | None:
    """To calling this point optimal."""
    origin = problem.source
    if not (origin.is_nearly_convex or origin.quadratic_rows):
        return None
    check = PointCheck(problem, point)
    if origin.is_nearly_convex:
        fall = max(
            (_fall_along(problem, point, direction) for direction in _concave_directions(problem, point)), default=0
        )
        if fall > NOTABLE * (abs(check.objective) + min(1, check.objective_terms)):
            return (
                "the objective is not quite convex, and the point is a saddle: it falls further along a feasible line"
            )
    return _flat_row(origin, point, 1 + abs(check.objective - problem.offset))


def _concave_directions(problem: Problem, point: Point) -> Iterator[Vector]:
    """One in which the objective curves down, and one in which it does so along the active constraints, both ways.

    If there is none of the second kind, the point is a local minimum (Finsler's lemma).
    """
    assert problem.P is not None
    P = above_round_off(problem.P.scipy())
    if (direction := negative_direction(P, ROUNDING)) is None:
        return
    yield from (direction, -direction)
    s, r, _ = problem.split(slacks(problem, point))
    is_active = np.append(~problem.variables.is_free & (s > point.x), problem.rows.is_zero | (point.y > r))
    active = sparse.vstack([sparse.eye_array(point.x.size), problem.A.scipy()], format="csr")[is_active]
    lengths = active.power(2) @ (1 / np.where(P.diagonal() > 0, P.diagonal(), P.diagonal().max()))
    penalty = active.T @ sparse.diags_array(PENALTY / np.where(lengths > 0, lengths, 1)) @ active
    if (direction := negative_direction(sparse.csr_array(P + penalty), ROUNDING)) is not None:
        yield from (direction, -direction)


def _fall_along(problem: Problem, point: Point, direction: Vector) -> float:
    """How far the objective's curvature takes it down, at the longest feasible step that is a power of two."""
    assert problem.P is not None
    constraints = problem.changed(c=0 * problem.c, P=None)
    shortest, longest = -64, 64
    while longest - shortest > 1:
        middle = (shortest + longest) // 2
        moved = PointCheck(constraints, Point(point.x + math.ldexp(1, middle) * direction, 0 * point.y))
        shortest, longest = (middle, longest) if moved.backward_error <= NOTABLE else (shortest, middle)
    step = math.ldexp(1, shortest) * direction
    return -problem.curvature(step) / 2 - max(dot(problem.c + problem.P @ point.x, step), 0)


def _flat_row(origin: Origin, point: Point, scale: float) -> str | None:
    """Names a quadratic row whose value as stated differs from its cone's by enough to matter."""
    model = origin.stated
    if not (rows := origin.quadratic_rows) or not model.quadratic:
        return None
    x, y, _ = origin.to_file(point)
    long_x: np.ndarray = x.astype(np.longdouble)  # The terms cancel.
    stated = (model.A @ long_x + model.b)[rows.rows] + _halved_forms(model.quadratic, long_x, rows.rows)
    held = rows.values(long_x)
    excess = np.maximum(-rows.signs * stated, 0) - np.maximum(-held, 0)
    effects = np.maximum(abs(y[rows.rows] * (rows.signs * stated - held)) / scale, excess / (1 + rows.sizes_at(x)))
    effects /= np.where(rows.is_rounded, CONVEXIFICATION, NOTABLE)
    if effects.max() <= 1:
        return None
    return (
        f"{model.row_name(rows.rows[effects.argmax()])} is so nearly flat there that its last digits decide the point"
    )


def keeps_quadratic_rows(origin: Origin, ray: Point) -> bool:
    """Whether no row, as stated, curves against the ray."""
    if not ((rows := origin.quadratic_rows) and (terms := origin.stated.quadratic)):
        return True
    x = origin.column_signs * ray.x
    sizes = _halved_forms(terms._replace(values=abs(terms.values)), abs(x), rows.rows)
    return bool((rows.signs * _halved_forms(terms, x, rows.rows) >= -ROUND_OFF * sizes).all())


def _halved_forms(terms: QuadraticTerms, x: Vector, rows: np.ndarray) -> Vector:
    sums = np.zeros(terms.rows.max() + 1, x.dtype)
    np.add.at(sums, terms.rows, terms.values * x[terms.first] * x[terms.second] / 2)
    return sums[rows]
