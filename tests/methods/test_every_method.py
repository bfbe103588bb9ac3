"""What the methods for general cones all promise."""

import numpy as np
import pytest
from hypothesis import given, settings

import socpcli
from socpcli.base.events import Iteration
from socpcli.base.settings import Settings
from socpcli.solver import Solver
from tests.support import PLANTERS, SAMPLES, assert_as_expected, assert_solved, cases, generators, of_type

METHODS = ["alpn", "dspe"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("plant", PLANTERS)
@settings(max_examples=25)
@given(generators)
def test_planted_answers(plant, method, rng):
    planted = plant(rng)
    result = socpcli.solve(planted.problem, method)
    assert_solved(planted, result)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=15)
@given(generators)
def test_the_method_gets_there_without_the_polish(method, rng):
    planted = PLANTERS[0](rng, sizes=(2, 3, 4))
    result = socpcli.solve(planted.problem, method, polish=False, tol=1e-6)
    assert not result.polished
    assert_solved(planted, result, 1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("path", "want"), [case for case in cases("formats") if "cbf_" in case.id] + cases("hard"))
def test_known_files(method, path, want):
    result = socpcli.solve(socpcli.read(path, relax=True), method, max_iter=5000)
    if path.stem == "no_interior_touching":  # Its dual optimum is not attained, so cuts may end without a verdict.
        assert result.status in ("optimal", "inaccurate", "iteration_limit")
        assert result.objective == pytest.approx(want["objective"], rel=want["rtol"])
    else:
        assert_as_expected(result, want)


@pytest.mark.parametrize(("method", "figure"), [("ipm", "step"), ("alpn", "bound"), ("dspe", "phase")])
def test_the_method_that_is_named_does_the_iterations(method, figure):
    events = []
    result = Solver(
        socpcli.read(SAMPLES / "portfolio.cbf"), Settings(method=method, polish=False), events.append
    ).solve()
    lines = of_type(Iteration, events)
    assert (result.status, result.iterations) == ("optimal", lines[-1].number)
    assert all(getattr(line, figure) is not None for line in lines)


@pytest.mark.parametrize("method", METHODS)
def test_limits(method):
    problem = socpcli.read(SAMPLES / "antenna.mat")
    result = socpcli.solve(problem, method, max_iter=1, polish=False)
    assert (result.status, result.iterations) == ("iteration_limit", 1)
    assert np.isfinite(result.e_xy)
    assert socpcli.solve(problem, method, time_limit=0).status == "time_limit"


@given(generators)
def test_the_polish_never_makes_an_answer_worse(rng):
    problem = PLANTERS[0](rng).problem
    plain, polished = socpcli.solve(problem), socpcli.solve(problem, polish=True)
    if polished.polished:
        assert max(polished.errors) <= max(*plain.errors, 1e-13)
    else:
        assert np.array_equal(plain.x, polished.x)


def test_the_polish_reaches_rounding():
    result = socpcli.solve(socpcli.read(SAMPLES / "portfolio.cbf"), polish=True)
    assert result.polished and max(result.errors) < 1e-14
