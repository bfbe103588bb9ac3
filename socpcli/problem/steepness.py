"""What the signs of the data say about the steep entries of exponential and power cones (see `cones/steep.py`)."""

from collections.abc import Callable, Iterator

import numpy as np

from socpcli.base.types import Mask, Point, Vector, where
from socpcli.base.vectors import largest
from socpcli.cones import Cones
from socpcli.cones.steep import Collapsed, bounding_entries, collapsed, steep_entries
from socpcli.problem.accuracy import slacks
from socpcli.problem.problem import Problem

ROUNDS = 4  # Modelling layers put a copy or two between a cone and its data.


def missed_faces(problem: Problem, point: Point, tol: float) -> Iterator[tuple[str, Problem]]:
    """For each side on which the point leans on a steep entry that can only be 0: what that means, and the problem
    with the faces that are left in place of those cones."""
    if problem.cones.is_symmetric:
        return
    s, r, _ = problem.split(slacks(problem, point))
    for side, values, meaning in (
        (problem, (point.x, r), "a cone has no interior, and the point is far from the face that is left of it"),
        (problem.dual, (point.y, s), "the optimum may be infinite, or not attained"),
    ):
        signs, faces, entries = _forced(side, steep_entries)
        if largest(faces.violation(signs * np.concatenate(values))[entries]) > tol * (1 + side.largest_b):
            on_faces = _on(side, signs, faces)
            yield meaning, on_faces if side is problem else on_faces.dual


def on_forced_faces(problem: Problem) -> Problem | None:
    """With their faces in place of the cones, of any kind, that the signs of the data collapse; if there are any."""
    signs, faces, entries = _forced(problem, bounding_entries)
    return _on(problem, signs, faces) if entries.any() else None


def _forced(problem: Problem, candidates: Callable[[Cones], Mask]) -> Collapsed:
    cones = problem.variables + problem.rows
    return collapsed(cones, candidates(cones) & _never_positive(problem))


def _on(problem: Problem, signs: Vector, faces: Cones) -> Problem:
    n = problem.c.size
    return turned(problem, signs[:n], signs[n:]).changed(variables=faces[:n], rows=faces[n:])


def turned(problem: Problem, of_columns: Vector, of_rows: Vector) -> Problem:
    """With these signs on its variables and rows."""
    return problem.changed(
        c=of_columns * problem.c,
        A=problem.A.scaled(of_rows, of_columns),
        b=of_rows * problem.b,
        P=problem.P and problem.P.scaled(of_columns, of_columns),
        D=problem.D and problem.D.scaled(of_rows, of_rows),
    )


def _never_positive(problem: Problem) -> Mask:
    """Of the variables and the rows. In a sum that is at least 0, one term that alone can be positive is so."""
    A = problem.A
    m, n = A.shape
    rows = np.arange(m).repeat(A.lengths)
    is_floor = problem.without_soft(problem.rows.is_nonnegative | problem.rows.is_zero | steep_entries(problem.rows))
    floors = where((is_floor & (problem.b <= 0))[rows])
    ceilings = where((problem.without_soft(problem.rows.is_zero) & (problem.b >= 0))[rows])
    sums = np.append(rows[floors], m + rows[ceilings])
    # The moves are each variable's rise and then its fall. An entry's term is positive after one of them.
    positive = A.indices + n * (A.data < 0)
    moves = np.append(positive[floors], (positive[ceilings] + n) % (2 * n))
    may_rise = ~problem.variables.is_zero
    may_move = np.append(may_rise, may_rise & ~problem.variables.is_nonnegative & ~steep_entries(problem.variables))
    for _ in range(ROUNDS):
        can_be_positive = may_move[moves]
        is_alone = np.bincount(sums, can_be_positive)[sums] == can_be_positive  # No other term can be.
        opposites = (moves[is_alone] + n) % (2 * n)
        if not may_move[opposites].any():
            break
        may_move[opposites] = False
    rising_terms = np.bincount(rows, may_move[positive], m)
    return np.concatenate((~may_move[:n], problem.without_soft((rising_terms == 0) & (problem.b <= 0))))
