"""The problem as polyhedra approximate it best: a linear objective, natural units, and small cones."""

from functools import partial
from typing import NamedTuple

import numpy as np

from socpcli.base.matrix import Matrix
from socpcli.base.types import Indices, Vector, cached, marked, spread, where
from socpcli.base.vectors import largest, smallest
from socpcli.integer.box import Box, stated_bounds
from socpcli.integer.mixed import Mixed
from socpcli.integer.secants import add_secants
from socpcli.integer.tightening import tighten_coefficients
from socpcli.integer.units import Shift, rescale_around
from socpcli.presolve import Chain
from socpcli.presolve.aggregation import aggregate
from socpcli.presolve.coordinates import avoid_cancellation, put_constants_first
from socpcli.presolve.forms import conic_form
from socpcli.presolve.idle import drop_idle_rows
from socpcli.presolve.lifting import lift_cones, name_long_rows, shorten_cones
from socpcli.presolve.shears import shear_for_data
from socpcli.presolve.towers import split_power_cones
from socpcli.problem import Problem

AGGREGATIONS = 6  # Each removes about half of a chain of copies.
LARGE = 30  # An integer that is larger in the relaxation is counted from there, since its steps of 1 are what matters.
BIG_M, FAINT = 1e6, 1e-4  # For an integer's largest entry, in natural units. Beyond them HiGHS was seen to be wrong.
DECIMALS = 10**4  # Costs that are whole multiples of its inverse make an objective with steps.


class Formulation:
    """`scaled` leads to a problem that has the integers at the places `integers`: in their order, unscaled, and
    counted from `origin`. That origin and the secants suit the relaxation's optimum, `root`, once it is known.

    The objective's values differ by multiples of `step`, unless that is 0.
    """

    def __init__(self, mixed: Mixed, root: Vector | None = None) -> None:
        integers = mixed.integers
        self.root = np.zeros(mixed.problem.c.size) if root is None else root
        values = self.root[integers].clip(mixed.box.lower, mixed.box.upper - 0.5)
        self.origin = np.where(abs(values) > LARGE, np.rint(values), 0)
        self.near = values - self.origin
        self.box = Box(mixed.box.lower - self.origin, mixed.box.upper - self.origin)
        shift = Shift(mixed.problem, spread(self.origin, integers, self.root.size))
        chain = Chain(mixed.problem).followed_by(shift).then(conic_form, split_power_cones)
        for _ in range(AGGREGATIONS):
            aggregation = aggregate(chain.problem, marked(integers, chain.problem.c.size))
            if not aggregation:
                break
            integers = aggregation.kept.searchsorted(integers)
            chain = chain.followed_by(aggregation)
        chain = chain.then(partial(tighten_coefficients, integers=integers, box=self.box))
        chain = chain.then(drop_idle_rows, shorten_cones, avoid_cancellation, put_constants_first, shear_for_data)
        self.scaled = chain.followed_by(rescale_around(chain.problem, integers))
        self.integers = integers
        self.step = _step(chain.problem, integers)

    @cached
    def is_tame(self) -> bool:
        """Whether HiGHS's bounds can be trusted. Far from 1, its tolerances let it cut off true points."""
        problem = self.scaled.problem
        sizes = problem.A.largest_entries(np.ones(problem.cones.size))[self.integers]
        return smallest(sizes) >= FAINT and largest(sizes) <= BIG_M

    def lift(self, problem: Problem) -> Chain:
        """The scaled problem, or a part of its rows, with small cones. The variables keep their places."""
        secants = partial(add_secants, integers=self.integers, near=self.near)
        return Chain(problem).then(name_long_rows, lift_cones, secants)

    @cached
    def lifted(self) -> Chain:
        return self.scaled.followed_by(self.lift(self.scaled.problem))


def _step(problem: Problem, integers: Indices) -> float:
    costs = problem.c[integers] * DECIMALS
    whole = np.rint(costs)
    is_whole = (abs(costs - whole) <= 1e-15 * abs(costs)).all() and (abs(whole) < 1e13).all()
    if not is_whole or np.count_nonzero(costs) < np.count_nonzero(problem.c):
        return 0.0
    return float(np.gcd.reduce(whole.astype(np.int64))) / DECIMALS


class LinearPart(NamedTuple):
    """x lies in `columns`, and A x in `rows`."""

    A: Matrix
    columns: Box
    rows: Box


def linear_part(problem: Problem, integers: Indices) -> LinearPart:
    """The integers are left without bounds."""
    columns, is_bound = stated_bounds(problem, ~marked(integers, problem.c.size))
    rows = where(problem.rows.is_linear & ~is_bound)
    ends = -problem.b[rows]
    return LinearPart(problem.A.take(rows), columns, Box(ends, np.where(problem.rows.is_zero[rows], ends, np.inf)))
