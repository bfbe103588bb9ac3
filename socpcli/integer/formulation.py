"""The problem as polyhedra approximate it best: a linear objective, natural units, and small cones."""

from functools import partial
from typing import NamedTuple

import numpy as np

from socpcli.base.matrix import Matrix
from socpcli.base.types import Indices, Vector, cached, marked, where
from socpcli.base.vectors import largest
from socpcli.integer.box import Box, stated_bounds
from socpcli.integer.mixed import Mixed
from socpcli.integer.secants import add_secants
from socpcli.integer.tightening import tighten_coefficients
from socpcli.integer.units import rescale_around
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
BIG_M = 1e6  # In natural units. HiGHS was seen to be wrong from 1e8 on.
DECIMALS = 10**4  # Costs that are whole multiples of its inverse make an objective with steps.


class Formulation:
    """`scaled` leads to a problem that has the integers, unscaled and in their order, at the places `integers`.

    Its units and its secants suit integers `near` these values. The objective's values differ by multiples of `step`, unless that is 0.
    """

    def __init__(self, mixed: Mixed, near: Vector | None = None) -> None:
        self.near = mixed.box.nearest(np.zeros(mixed.integers.size)) if near is None else near
        chain = Chain(mixed.problem).then(conic_form, split_power_cones)
        integers = mixed.integers
        for _ in range(AGGREGATIONS):
            aggregation = aggregate(chain.problem, marked(integers, chain.problem.c.size))
            if not aggregation:
                break
            integers = aggregation.kept.searchsorted(integers)
            chain = chain.followed_by(aggregation)
        chain = chain.then(partial(tighten_coefficients, integers=integers, box=mixed.box))
        chain = chain.then(drop_idle_rows, shorten_cones, avoid_cancellation, put_constants_first, shear_for_data)
        self.scaled = chain.followed_by(rescale_around(chain.problem, integers, np.maximum(abs(self.near), 1)))
        self.integers = integers
        self.step = _step(chain.problem, integers)

    @cached
    def is_tame(self) -> bool:
        """Whether HiGHS's bounds can be trusted. Beside a big M, its tolerances let it cut off true points."""
        A = self.scaled.problem.A
        return largest(A.data[marked(self.integers, A.shape[1])[A.indices]]) <= BIG_M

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
