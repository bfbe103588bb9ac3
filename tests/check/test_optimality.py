"""The figures of a point and of a ray, against their formulas."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import socpcli
from socpcli.base.types import Point
from socpcli.check import PointCheck, RayCheck
from socpcli.cones import Cones
from tests.support import Planted, blocks, generators, planted_infeasible, planted_optimum, random_cones, total

from_arrays = socpcli.Problem.from_arrays
EVERY = {"names": ("F", "L+", "L=", "Q", "QR", "EXP", "POW", "PSD")}


def checked(problem, x, y):
    return PointCheck(problem, Point(np.array(x, float), np.array(y, float)))


def test_the_figures_of_a_linear_program():
    # min x0 + x1 with x0 >= 2 and 100 x1 >= 300, where x0 misses by 1e-3 and y1 by 1e-5.
    problem = from_arrays([1, 1], [[1, 0], [0, 100]], [-2, -300], None, [("L+", 2)])
    check = checked(problem, [1.999, 3], [1, 0.01001])
    assert check.errors == pytest.approx((1e-3 / 301, 1e-3 / 2, 4e-3 / (1 + 4.999 + 5.003)))
    assert check.backward_error == pytest.approx(1e-3 / (1.999 + 2 + 3))
    assert check.objective_bound == pytest.approx(4e-3 + 1e-3 * 1 + 1e-3 * 3)
    assert check.objective_error == pytest.approx(8e-3 / (4.999 + 1e-4 * (4.999 + 5.003)))
    assert check.error == check.objective_error and check.feasible_sides == (False, False)


@given(generators)
def test_the_kernels_against_their_formulas(rng):
    listed = random_cones(rng, **EVERY)
    cones = Cones.from_list(listed)
    x, other = rng.normal(size=(2, total(listed)))
    listed = cones.to_list()
    violation, sizes = cones.violation(x), rng.uniform(1, 2, x.size)
    parts = [
        part
        for name, block in blocks(np.arange(x.size), listed)
        for part in (block[:, None] if name[0] in "FL" else [block])
    ]
    errors = [violation[at] @ violation[at] / (abs(violation[at]) @ sizes[at] or 1) for at in parts for _ in at]
    assert cones.backward_errors(violation, sizes) == pytest.approx(errors)
    assert cones.block_products(x, other) == pytest.approx(sum(abs(x[at] @ other[at]) for at in parts))


@given(generators)
def test_the_units_of_the_objective_and_of_the_constants_hide_nothing(rng):
    planted = planted_optimum(rng)
    model = replace(planted.model, offset=0.0)
    result = socpcli.solve(Planted(model).problem)
    x, y = (part + 1e-4 * rng.normal(size=part.size) for part in (result.x, result.y))

    def figures(of_b, of_c):
        problem = Planted(replace(model, b=of_b * model.b, c=of_c * model.c)).problem
        check = PointCheck(problem, problem.source.from_file(of_b * x, of_c * y))
        return check.backward_error, check.objective_error

    assert figures(2.0**-40, 2.0**-30) == pytest.approx(figures(1, 1))


@pytest.mark.parametrize("x", [[0, 1e30], [1e-20, 1e20]])
def test_an_infimum_of_zero_that_is_not_attained_has_no_optimal_point(x):
    problem = from_arrays([1, 0], [[1, 0], [0, 1], [0, 0]], [0, 0, 2**0.5], None, [("QR", 3)])
    check = checked(problem, x, [1, 0, 0])
    assert max(check.errors) < 1e-15 and check.error > 0.1


def test_an_optimum_of_zero_passes_only_at_zero():
    problem = from_arrays([1, 0], [[1, 0], [0, 0], [0, 1]], [0, 0.5, -3], None, [("QR", 3)])
    assert checked(problem, [0, 3], [1, 0, 0]).error == 0
    assert checked(problem, [1e-20, 3], [1, 0, 0]).error > 0.1
    assert checked(problem, [0, 3 + 1e-9], [1, 0, 0]).error > 0.1


def test_terms_that_cancel_leave_their_rounding_in_the_objective():
    problem = from_arrays([-2e8], None, None, P=[[2]], offset=1e16 + 30)
    assert checked(problem, [1e8], []).objective_error > 1e-2


@given(generators)
def test_a_ray_is_a_certificate_only_within_round_off(rng):
    planted = planted_infeasible(rng)
    model = planted.model
    # With a free variable along y, A'y = 0 is an equation that y must meet.
    column = rng.normal(size=model.b.size)
    column -= planted.y * (column @ planted.y) / (planted.y @ planted.y)
    for change, holds in ((0, True), (1e-11, False)):
        A = sparse.hstack([model.A, (column + change * planted.y)[:, None]], format="csr")
        problem = Planted(replace(model, A=A, c=np.append(model.c, 0), variables=[*model.variables, ("F", 1)])).problem
        check = RayCheck(problem, problem.source.from_file(None, planted.y, tau=0.0))
        assert check.error < 1e-8 and check.is_certificate(1e-8) == holds
