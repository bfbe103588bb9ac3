"""No wrong verdict on data as programs compute it: residue, tiny entries, growth and tiny optima."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import socpcli
from socpcli.formats.solutions import Solution
from tests import ordinary
from tests.support import (
    CASES,
    SAMPLES,
    assert_as_expected,
    cases,
    generators,
    is_verified,
    planted_infeasible,
    records,
    socp,
    solved_cases,
)

from_arrays = socpcli.Problem.from_arrays
by_name = {"ids": lambda family: family.__name__}


def verifies(problem, x, y, status=None):
    return is_verified(problem, Solution(x, y, status))


def chain(steps, rate):
    """Minimise the last of x(k + 1) >= rate x(k), x(0) = 1; with its optimal x and y."""
    A = np.eye(steps + 1) - rate * np.eye(steps + 1, k=-1)
    unit, powers = np.eye(steps + 1), rate ** np.arange(steps + 1.0)
    return from_arrays(unit[-1], A, -unit[0], constraints=[("L=", 1), ("L+", steps)]), powers, powers[::-1].copy()


@pytest.mark.parametrize(("path", "want"), cases("ordinary"))
def test_known_cases(path, want):
    problem = socpcli.read(path)
    result = socpcli.solve(problem)
    assert_as_expected(result, want)
    assert verifies(problem, result.x, result.y)


@pytest.mark.parametrize(("options", "least"), [({"presolve": False}, 9), ({"textbook": True}, 7)], ids=str)
def test_without_presolve_a_case_may_stall_but_is_never_wrong(options, least):
    assert solved_cases("ordinary", rtol=1e-5, **options) >= least


# The others have solutions that doubles cannot hold to the tolerance, now and then.
LEAST_SHARES = {ordinary.growth_chain: 0.7, ordinary.gaussian_tails: 0.9}


@pytest.mark.parametrize("family", ordinary.FAMILIES, **by_name)
def test_the_default_method(family):
    assert ordinary.share_solved([family], 20) >= LEAST_SHARES.get(family, 1)


@pytest.mark.parametrize(("method", "max_iter", "least"), [("alpn", 12, 0.6), ("dspe", 5000, 0.8)])
def test_other_methods_are_not_wrong(method, max_iter, least):
    assert ordinary.share_solved(ordinary.FAMILIES, 4, method=method, max_iter=max_iter) >= least


@pytest.mark.parametrize(("family", "least"), [(ordinary.residue, 1), (ordinary.growth_chain, 0.6)])
def test_the_simplex_method_is_not_wrong(family, least):
    assert ordinary.share_solved([family], 20, method="simplex") >= least


@pytest.mark.parametrize("method", ["ipm", "alpn", "dspe", "simplex"])
@pytest.mark.parametrize(("miss", "holds"), [(0.1 + 0.2 - 0.3, True), (1e-9, False)])
def test_an_empty_row_or_column_holds_only_within_rounding(method, miss, holds):
    row = from_arrays([1], [[1], [0]], [-2, -miss], constraints=[("L+", 2)])
    column = from_arrays([1, -miss], [[1, 0]], [-2], [("L+", 2)], [("L+", 1)])
    assert socpcli.solve(row, method).status == ("optimal" if holds else "primal_infeasible")
    assert socpcli.solve(column, method).status == ("optimal" if holds else "dual_infeasible")


def test_a_far_bound_does_not_excuse_a_real_miss():
    problem = from_arrays([1], [[1], [-1], [0], [1]], [-2, 1e15, -1e-3, 5], constraints=[("L+", 4)])
    assert socpcli.solve(problem).status == "primal_infeasible"


def test_a_tiny_entry_that_decides_the_answer_is_kept():
    # Maximise x with 1e-14 x + y <= 1, y >= 0 and x >= 1 + y.
    problem = from_arrays([-1, 0], [[-1e-14, -1], [0, 1], [1, -1]], [1, 0, -1], constraints=[("L+", 3)])
    result = socpcli.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1e14, rel=1e-6))


def test_a_row_in_tiny_units_is_not_residue():
    problem = from_arrays([-1, -1], [[-1.6e-19, -3.2e-19], [-1, 0]], [8e-19, 3], [("L+", 2)], [("L+", 2)])
    assert socpcli.solve(problem).objective == pytest.approx(-4)


def test_a_ray_that_proves_too_little_says_what_it_excludes():
    result = socpcli.solve(chain(40, 10.0)[0], presolve=False)
    assert result.status == "inaccurate"
    assert "no feasible x is shorter than" in result.message


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"max_iter": 2}, "iteration limit"), ({"textbook": True, "tol": 1e-30}, "Newton system|boundary|gap did not")],
)
def test_a_stall_names_its_cause(options, cause):
    assert re.search(cause, socpcli.solve(socpcli.read(SAMPLES / "portfolio.cbf"), **options).message)


@pytest.mark.parametrize(("steps", "rate"), [(200, 1.1), (50, 1.5), (90, 1.3), (100, 0.8)])
def test_verify_takes_a_chain_of_growth_and_not_its_ray(steps, rate):
    problem, x, y = chain(steps, rate)
    assert verifies(problem, x, y)
    assert not verifies(problem, None, y / y.max(), "primal_infeasible")


@pytest.mark.parametrize("name", ["power_tower_1", "power_tower_2", "inverse_tower_1", "inverse_tower_2"])
def test_verify_takes_the_closed_form_of_a_tower(name):
    problem = socpcli.read(CASES / "ordinary" / f"{name}.cbf")
    model = problem.source.model
    A = model.A.toarray()
    power = {"power_tower_1": 3, "power_tower_2": 4, "inverse_tower_1": -2, "inverse_tower_2": -2}[name]
    shares = model.c[5::2] ** (1 / (1 - power))
    x = np.r_[abs(model.b[24]) * shares / shares.sum(), np.zeros(8)]
    for cone in range(8):  # Each cone is tight, and gives its first leg.
        _, second, w = (A @ x + model.b)[3 * cone : 3 * cone + 3]
        x[4 + cone] = w**2 / (2 * second)
    r, y = A @ x + model.b, np.zeros(25)
    for cone in reversed(range(8)):  # Its multiplier is its mirror image, as large as that leg's column asks.
        first, second, w = r[3 * cone : 3 * cone + 3]
        y[3 * cone : 3 * cone + 3] = np.array([second, first, -w]) * (model.c - A.T @ y)[4 + cone] / second
    y[24] = -(A.T @ y)[0] / A[24, 0]
    assert model.c @ x == pytest.approx(
        json.loads((CASES / "ordinary/expected.json").read_text())[f"{name}.cbf"]["objective"]
    )
    assert verifies(problem, x, y)


@pytest.mark.parametrize("name", ["light_squares_1", "light_squares_2"])
def test_verify_takes_the_closed_form_of_light_squares(name):
    problem = socpcli.read(CASES / "ordinary" / f"{name}.cbf")
    *gains, cost = problem.source.model.c
    x = np.array(gains) / (-2 * cost)
    assert verifies(problem, np.r_[x, x @ x], cost * np.r_[0 * x, 0, 1, 2 * x @ x, -2 * x])


@pytest.mark.parametrize("name", ["polynomial_fit_1", "polynomial_fit_2", "tiny_entries_2"])
def test_verify_takes_the_exact_fit_and_not_a_truncated_one(name):
    problem = socpcli.read(CASES / "ordinary" / f"{name}.cbf")
    F, g = problem.source.model.A.toarray()[1:, :-1], -problem.source.model.b[1:]

    def holds(x, residual):
        length = np.linalg.norm(residual)
        return verifies(problem, np.r_[x, length], np.r_[1, -residual / length])

    assert holds(*ordinary.least_squares(F, g))
    x = np.linalg.lstsq(F, g, rcond=1e-9)[0]
    assert holds(x, F @ x - g) == (np.linalg.cond(F) < 1e9)


def test_verify_tells_a_tiny_optimum_from_zero(tmp_path):
    def verify(least):
        problem = tmp_path / "problem.json"
        problem.write_text(json.dumps({"A": [[1, -1, 0], [1, 1, 1]], "b": [least, 1], "c": [1, 0, 0], "K": {"l": 3}}))
        (tmp_path / "answer.json").write_text(json.dumps({"x": [1e-9, 1e-9 - least, 1 - 2e-9], "y": [0, 0]}))
        return records(socp("verify", problem, tmp_path / "answer.json", "--json"))[0]

    assert verify(0)["verified"]
    assert "uncertain by 1.0e-09" in verify(1e-11)["message"]


@settings(max_examples=15)
@given(generators)
def test_verify_takes_a_true_ray_of_a_peer_s_accuracy(rng):
    planted = planted_infeasible(rng)
    y = socpcli.solve(planted.problem).y
    assert verifies(planted.problem, None, y * (1 + 1e-10 * rng.normal(size=y.size)), "primal_infeasible")
    feasible = replace(planted, model=replace(planted.model, b=0 * planted.model.b))
    assert not verifies(feasible.problem, None, y, "primal_infeasible")


@pytest.mark.parametrize("miss", [1e-3, 1e-4, 1e-5])
def test_a_certificate_is_not_lost_to_the_rounding_of_its_own_check(miss):
    """No distribution on 0, 1, 2, ... has a negative mean. The signs are rows, so every column must add up to 0."""
    n = 100
    A = np.vstack([np.ones(n), np.arange(n), np.eye(n)])
    problem = socpcli.Problem.from_arrays(np.zeros(n), A, np.r_[-1, miss, np.zeros(n)], None, [("L=", 2), ("L+", n)])
    result = socpcli.solve(problem)
    assert result.status == "primal_infeasible" and result.certificate_error <= 1e-8
