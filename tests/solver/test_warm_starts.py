import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings

import socpcli
from socpcli.generators.ito_hayashi import ito_hayashi, sequence
from tests.support import PLANTERS, SAMPLES, assert_solved, generators, planted_optimum, records, socp

METHODS = ["ipm", "alpn", "dspe"]


def neighbours(moving, delta):
    rng = np.random.default_rng(1)
    return map(
        socpcli.Problem.from_model, itertools.islice(sequence(ito_hayashi(8, 4, 20, rng), moving, delta, rng), 2)
    )


@pytest.mark.parametrize("moving", "bcA")
@pytest.mark.parametrize("method", METHODS)
def test_newton_alone_solves_a_nearby_problem(method, moving):
    first, second = neighbours(moving, 1e-3)
    cold, start = socpcli.solve(second), socpcli.solve(first, method)
    for warm in (
        socpcli.solve(second, method, start),
        socpcli.solve(second, method, pickle.loads(pickle.dumps(start))),
    ):
        assert (warm.status, warm.warm_started, warm.iterations) == ("optimal", True, 0)
        assert warm.e_xy < 1e-10 and warm.objective == pytest.approx(cold.objective, rel=1e-7)
    assert not cold.warm_started


def test_the_analysis_is_made_once():
    first, second = neighbours("A", 1e-3)
    start = socpcli.solve(first)
    assert socpcli.solve(second, start=start).hot_start.kkt.structure is start.hot_start.kkt.structure


@pytest.mark.parametrize(("moving", "inherits"), [("b", True), ("c", False)])
def test_the_papers_hot_start_needs_a_dual_feasible_basis(moving, inherits):
    first, second = neighbours(moving, 1e-3)
    start = socpcli.solve(first, "dspe", textbook=True)
    warm = socpcli.solve(second, "dspe", start, textbook=True)
    assert (warm.status, warm.warm_started) == ("optimal", inherits)
    assert (warm.pivots < 0.7 * start.pivots) == inherits


@pytest.mark.parametrize("method", METHODS)
def test_each_methods_own_hot_start(method, monkeypatch):
    monkeypatch.setattr("socpcli.solver.recovery.Recovery._restart_newton", lambda *_: None)
    first, second = neighbours("c", 1e-5)
    start = socpcli.solve(first, method, polish=False, tol=1e-6)
    warm = socpcli.solve(second, method, start, polish=False, tol=1e-6)
    assert warm.status == "optimal" and warm.warm_started and warm.iterations < 0.7 * start.iterations


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("plant", PLANTERS)
@settings(max_examples=10)
@given(generators)
def test_a_poor_start_costs_only_time(plant, method, rng):
    planted = plant(rng)
    x, y = (10 ** rng.uniform(-3, 8) * rng.normal(size=size) for size in planted.model.A.shape[::-1])
    assert_solved(
        planted, socpcli.solve(planted.problem, method, socpcli.Result(status="optimal", method="", x=x, y=y))
    )


def test_units_are_chosen_anew_when_the_data_has_moved_far():
    planted = planted_optimum(np.random.default_rng(3))
    start = socpcli.solve(planted.problem)
    planted.model.b *= 1e-9
    planted.objective, planted.model.offset = planted.objective - planted.model.offset, 0.0
    assert socpcli.solve(planted.problem, start=start).objective == pytest.approx(
        1e-9 * planted.objective, rel=1e-6, abs=0
    )


def test_a_sweep_from_the_shell(tmp_path):
    files = socp("generate", "ito-hayashi", "--move", "c", "--count", 3, "-o", tmp_path / "step.cbf.gz").stdout.split()
    found = records(socp("solve", *files, "--method", "dspe", "--chain", "--json"))
    assert [record["warm_started"] for record in found] == [False, True, True]
    socp("solve", files[0], "-q", "-o", saved := tmp_path / "first.sol")
    assert records(socp("solve", files[1], "--warm-start", saved, "--json"))[0]["warm_started"]
    run = socp("solve", SAMPLES / "portfolio.cbf", "--warm-start", saved)
    assert run.returncode == 3 and "wrong shape" in run.stderr
