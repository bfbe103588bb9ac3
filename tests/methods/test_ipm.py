from unittest import mock

import numpy as np
import pytest
from hypothesis import given

import socpcli
from tests.support import PLANTERS, SAMPLES, assert_solved, generators, planted_optimum


@pytest.mark.parametrize("options", [{}, {"presolve": False}, {"textbook": True}], ids=str)
@pytest.mark.parametrize("plant", PLANTERS)
@given(generators)
def test_planted_answers(plant, options, rng):
    planted = plant(rng)
    assert_solved(planted, socpcli.solve(planted.problem, **options))


@pytest.mark.parametrize("plant", PLANTERS)
@given(generators)
def test_small_problems_by_the_sparse_back_end(plant, rng):
    planted = plant(rng)
    with mock.patch("socpcli.kkt.LARGEST_DENSE", -1):
        assert_solved(planted, socpcli.solve(planted.problem))


def test_a_large_cone_gives_the_least_squares_residual():
    rng = np.random.default_rng(1)
    F, g = rng.normal(size=(3000, 5)), rng.normal(size=3000)
    A = np.block([[1, np.zeros(5)], [np.zeros((3000, 1)), F]])
    problem = socpcli.Problem.from_arrays(np.eye(6)[0], A, np.r_[0, -g], constraints=[("Q", 3001)])
    assert socpcli.solve(problem).objective == pytest.approx(np.linalg.lstsq(F, g)[1][0] ** 0.5, rel=1e-7)


def test_the_depot_of_a_rectangle_is_its_middle():
    result = socpcli.solve(socpcli.read(SAMPLES / "facility.json"))
    assert result.objective == pytest.approx(10)
    assert result.x[:2] == pytest.approx([2, 1.5], abs=1e-4)


@pytest.mark.parametrize(("limit", "status"), [({"max_iter": 2}, "iteration_limit"), ({"time_limit": 0}, "time_limit")])
def test_a_limit_gives_the_best_point_so_far(limit, status):
    result = socpcli.solve(socpcli.read(SAMPLES / "antenna.mat"), **limit)
    assert (result.status, result.iterations) == (status, limit.get("max_iter", 0))
    assert np.isfinite(result.x).all() and max(result.errors) > 1e-8


def test_a_tolerance_past_rounding_is_not_called_optimal():
    result = socpcli.solve(planted_optimum(np.random.default_rng(5)).problem, tol=1e-30)
    assert result.status == "inaccurate"
    assert max(result.errors) < 1e-9
