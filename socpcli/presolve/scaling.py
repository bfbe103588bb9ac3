"""A choice of units for the variables, the rows, b and c that does not depend on the user's."""

from dataclasses import dataclass

import numpy as np

from socpcli.cones import NONNEGATIVE, Cones
from socpcli.formats.model import Vector
from socpcli.linalg._products import largest_entries, skew_product
from socpcli.presolve.step import Step
from socpcli.problem import Point, Problem, scaled_matrix
from socpcli.problem.accuracy import slacks

FITTING_STEPS = 40  # Long chains converge slowly, and gain little past this.
SETTLED = 0.5  # A step that moves no logarithm by more than this ends the fit.
LOOSE_WEIGHT = 1e-3  # A bound that 0 satisfies may be far away, so it has a say only where nothing else has.
EQUILIBRATIONS = 3  # Each halves the logarithm of what is left.
REFITS = 3  # Each starts from better weights; on banded matrices with long tails a fourth changes nothing.
SMALL, TOLERATED = 1e-4, 0.02  # A fit is good if it leaves no more than this share of the entries so small.
FULL_SAY = 4  # Binary orders below 1, down to which an entry keeps its whole weight.
FAR = 1e3  # Times the size of the other constants.


@dataclass(frozen=True)
class Units:
    """A becomes diag(rows) A diag(columns); b and c follow, and are then multiplied by `of_b` and `of_c`."""

    columns: Vector
    rows: Vector
    of_b: float
    of_c: float

    def __call__(self, problem: Problem) -> Step:
        scaled = problem.changed(
            c=self.of_c * self.columns * problem.c,
            A=scaled_matrix(problem.A, self.rows, self.columns),
            b=self.of_b * self.rows * problem.b,
            unit=problem.unit / (self.of_b * self.of_c),
        )
        to_x, to_y = self.columns / self.of_b, self.rows / self.of_c
        return Step(
            scaled,
            lambda point: Point(point.x * to_x, point.y * to_y, point.tau),
            lambda point: Point(point.x / to_x, point.y / to_y, point.tau),
        )


def rescale(problem: Problem) -> Step:
    return choose_units(problem)(problem)


def choose_units(problem: Problem) -> Units:
    """Throughout, a vector has an entry for each column and then one for each row, as (c, b) has."""
    cones, n = problem.cones, problem.c.size
    constants = np.concatenate([problem.c, problem.b])
    loose = (cones.kinds == NONNEGATIVE) & (constants > 0)
    weights = np.where(loose, LOOSE_WEIGHT, constants != 0)
    logs = _equilibrated(problem, _fit_logarithms(problem, np.ones(problem.A.nnz), weights))
    for _ in range(REFITS):
        factors = np.exp2(logs)
        entries = abs(scaled_matrix(problem.A, factors[n:], factors[:n]).data)
        if np.count_nonzero(entries < SMALL) <= TOLERATED * entries.size:
            break
        logs = _equilibrated(problem, _fit_logarithms(problem, _say(entries), weights))
    factors = _powers_of_two(logs, cones)
    sizes = abs(constants) * factors
    of_c, of_b = (_shrink_far_bounds(sizes[side], loose[side], factors[side]) for side in (slice(n), slice(n, None)))
    return Units(factors[:n], factors[n:], of_b, of_c)


def _say(sizes: Vector) -> Vector:
    """The weight of a scaled entry. Small ones lose their say, or tails and residue would set the units."""
    return np.maximum(-np.log2(sizes) / FULL_SAY, 1) ** -2


def _equilibrated(problem: Problem, logs: Vector) -> Vector:
    for _ in range(EQUILIBRATIONS):
        logs = logs + _equilibration(problem, np.exp2(logs))
    return logs


def _fit_logarithms(problem: Problem, pattern: Vector, weights: Vector) -> Vector:
    """Bring the nonzeros of [A b; c 0] near 1 by least squares on their logarithms (Curtis and Reid).

    `pattern` weighs the entries of A, and `weights` those of (c, b).
    Conjugate gradients solve for a logarithm for each column and row, then one for c and one for b.
    """
    constants = np.concatenate([problem.c, problem.b])
    A, cones, n, size = problem.A, problem.cones, problem.c.size, constants.size

    def across(values: Vector, at_ends: Vector) -> Vector:
        """For each column and row, the sum over its entries of their value times that at their other end."""
        out = np.zeros(size + 2)
        skew_product(A.indptr, A.indices, values, at_ends[:size], out)
        out[:n] *= -1
        return out

    def add_constants(out: Vector, of_entry: Vector, of_side: Vector) -> Vector:
        out[:n] += of_side[0] * of_entry[:n]
        out[n:size] += of_side[1] * of_entry[n:]
        return out

    def neighbours(logs: Vector) -> Vector:
        out = add_constants(across(pattern, logs), weights, logs[size:])
        out[size:] = weights[:n] @ logs[:n], weights[n:] @ logs[n:size]
        return out

    def precondition(gradient: Vector) -> Vector:
        step = gradient / counts
        step[:size] = cones.nearest_log_scaling(step[:size], counts[:size])
        return step

    ones = np.ones(size + 2)
    counts = np.maximum(neighbours(ones), LOOSE_WEIGHT**2)
    constant_logs = weights * np.log2(np.where(constants != 0, abs(constants), 1))
    residual = -add_constants(across(pattern * np.log2(abs(A.data)), ones), constant_logs, ones)
    residual[size:] = -constant_logs[:n].sum(), -constant_logs[n:].sum()
    logs, direction, previous = np.zeros(size + 2), np.zeros(size + 2), 1.0
    for _ in range(FITTING_STEPS):
        step = precondition(residual)
        if abs(step).max() < SETTLED:
            break
        progress = float(residual @ step)
        direction = step + progress / previous * direction
        image = counts * direction + neighbours(direction)
        length, previous = progress / (direction @ image), progress
        logs += length * direction
        residual -= length * image
    return logs[:size].clip(-400, 400)


def _equilibration(problem: Problem, factors: Vector) -> Vector:
    """Ruiz's step toward a largest entry of 1 in each row and column."""
    A, cones = problem.A, problem.cones
    sizes = np.zeros(factors.size)
    largest_entries(A.indptr, A.indices, A.data, factors, sizes)
    sizes = cones.block_maxima(sizes)
    return -np.log2(np.where(sizes > 0, sizes, 1)) / 2


def _powers_of_two(logs: Vector, cones: Cones) -> Vector:
    """Powers of two scale without rounding."""
    first, second = cones.legs, cones.legs + 1
    mean, tilt = np.rint((logs[first] + logs[second]) / 2), np.rint((logs[first] - logs[second]) / 2)
    whole = np.rint(logs[cones.block_starts])
    whole[cones.block_of_entry[first]] = mean
    whole = whole[cones.block_of_entry]
    whole[first], whole[second] = mean + tilt, mean - tilt
    return np.exp2(whole)


def _shrink_far_bounds(sizes: Vector, loose: np.ndarray, factors: Vector) -> float:
    """Scale down, in place, the rows of far bounds; return the factor that brings the rest near 1.

    Such a row then reads 1 + (something tiny) >= 0. It no longer sets the scale, yet it still holds.
    """
    forcing, bounds = sizes[~loose].max(initial=0), sizes[loose]
    if not bounds.size and not forcing:
        return 1.0
    reach = FAR * (forcing or bounds.min())
    level = max(forcing, bounds[bounds <= reach].max(initial=0))
    far = sizes > reach
    factors[far] *= np.exp2(np.rint(np.log2(level / sizes[far])))
    return float(np.exp2(-np.rint(np.log2(level))))


def units_around(problem: Problem, point: Point) -> Units:
    """Units in which this point and its slacks are balanced, for a second try after a stall."""
    cones, n = problem.cones, problem.c.size
    sizes = [cones.extent(np.nan_to_num(part)) for part in (np.concatenate(point[:2]), slacks(problem, point))]
    wanted = np.log2(np.maximum(sizes[0], 1) / np.maximum(sizes[1], 1)).clip(-60, 60)
    factors = _powers_of_two(cones.nearest_log_scaling(wanted, np.ones(cones.size)), cones)
    return Units(factors[:n], factors[n:], 1.0, 1.0)
