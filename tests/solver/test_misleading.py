"""No wrong verdict where small residuals mislead, and an answer wherever doubles allow one."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

import socpcli
from socpcli.base.types import Point
from socpcli.check import RayCheck
from socpcli.formats.solutions import Solution
from socpcli.generators.okuno_tanaka import okuno_tanaka
from socpcli.solver.verification import verify
from tests import misleading
from tests.support import CASES, SAMPLES, Planted, assert_as_expected, cases, packed, records, shuffled, socp

from_arrays = socpcli.Problem.from_arrays
VERDICTS = CASES / "verdicts"
by_name = {"ids": lambda value: getattr(value, "__name__", None)}
# The least shares that get a right verdict, and that get at least the right objective.
LEAST_SHARES = {
    misleading.far_well: (0.5, 0.6),  # Past a distance of 1,000 its terms leave the optimum no six digits.
    misleading.duality_gap: (0, 0.25),
    misleading.exponential_utility: (0.5, 0.9),  # Doubles cannot hold the equations of a solution of 1e17.
    misleading.huge_power: (0.3, 1),
    misleading.unattained: (0, 0),
    misleading.saddle: (0, 0),
    misleading.pure_states: (0.8, 0.9),
}


def grades(family, seeds, **options):
    found = Counter()
    for rng in map(np.random.default_rng, seeds):
        planted = family(rng)
        if planted.model.constraints:
            planted = replace(planted, model=shuffled(planted.model, rng))
        found[misleading.grade(planted, socpcli.solve(planted.problem, **options))] += 1
    return found


@pytest.mark.parametrize(("path", "want"), cases("verdicts"))
def test_known_cases(path, want):
    result = socpcli.solve(socpcli.read(path))
    assert_as_expected(result, want)
    if result.objective is not None and not want.get("any_point"):
        assert result.objective == pytest.approx(want["objective"], rel=want["rtol"], abs=1e-6 * want["floor"])


@pytest.mark.parametrize("family", misleading.FAMILIES, **by_name)
def test_the_default_method(family):
    found = grades(family, range(24))
    with_verdict, with_objective = LEAST_SHARES.get(family, (1, 1))
    assert not found["wrong"]
    assert found["right"] >= 24 * with_verdict and found["right"] + found["near"] >= 24 * with_objective


@pytest.mark.parametrize(
    "options", [{"presolve": False}, {"textbook": True}, {"method": "alpn", "max_iter": 15}], ids=str
)
def test_other_methods_and_options(options):
    found = sum((grades(family, range(2), **options) for family in misleading.FAMILIES), Counter())
    assert not found["wrong"] and found["right"] >= 10


def test_dspe_does_not_cross_a_duality_gap_by_round_off():
    found = grades(misleading.duality_gap, range(40), method="dspe")
    assert not found["wrong"] and found["right"] + found["near"] >= 8


def test_a_ray_whose_objective_is_lost_in_round_off_is_no_certificate():
    """min x0 with x0 + x1 = x2 and x1 = x2 is 0."""
    problem = from_arrays([1, 0, 0], [[1, 1, -1], [0, 1, -1]], [0, 0], None, [("L=", 2)])
    assert not RayCheck(problem, Point(np.array([-1e-20, 1, 1]), np.zeros(2), 0.0)).is_certificate(1e-8)


def test_wells_so_far_that_the_violation_is_barely_above_round_off():
    found = grades(misleading.far_well, (10, 629, 693, 873, 912, 1065, 2949))
    assert found.total() == 7 and not found["wrong"]


def test_verify_refuses_the_nearer_well():
    """The moments of a mass at the nearer well's bottom, and the sum of squares that all but proves it optimal."""
    far, tilt = 300, 0.25
    bottom = tilt / (2 * far**2)
    square = np.array([-far * bottom, far, -1])
    problem = socpcli.read(VERDICTS / "far_well_2.cbf")
    x, Y = bottom ** np.arange(1, 5), np.outer(square, square)
    result = verify(problem, Solution(x, np.zeros(0), Y=[Y]), 1e-6)
    assert result.objective == pytest.approx(1) and max(result.errors) < 1e-8
    assert result.status == "inaccurate" and "finds the optimum -7" in result.message


def test_verify_refuses_the_dual_s_value_across_a_gap():
    """min x0 with [0 x0 0; x0 x1 0; 0 0 1 + x0] semidefinite is 0. At x0 = -1 it misses by 1 / x1."""
    T = np.array([[1.0, 2, 0], [1, -1, 3], [2, 1, 1]])
    first, second, constant = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 1]]), np.diag([0, 1, 0]), np.diag([0, 0, 1])
    A, b = misleading.columns(T.T @ M @ T for M in (first, second)), packed(T.T @ constant @ T)
    problem = misleading.stated([1, 0], A, b, [misleading.matrix_cone(3)], 0.0).problem
    y = packed(np.linalg.inv(T) @ constant @ np.linalg.inv(T).T)
    result = verify(problem, Solution(np.array([-1, 1e8]), y), 1e-6)
    assert max(result.errors) < 1e-6 and result.status == "inaccurate"


def test_a_row_of_round_off_is_named():
    run = socp("solve", VERDICTS / "residue_rows_lp.cbf", "--json")
    assert "row 2 is so small that it was taken for round-off" in run.stderr
    assert "round-off" in records(run)[0]["message"]


@pytest.mark.parametrize(
    ("row", "constant", "other_row", "optimum"),
    [
        ([1e-16, -1e-16], 0, [0, 1], -3),  # Round-off.
        ([1e-16, -1e-16], 0, [0, 1e-14], -2),  # Another row is in units as small.
        ([1e-10, -1e-10], 0, [0, 1], -2),
        ([1e-16, -1e-16], 2.0**-54, [0, 1], -3),  # So is its constant.
    ],
)
def test_a_row_in_small_units_is_kept(row, constant, other_row, optimum):
    A, b = [row, [-1, 0], [0, -1], other_row], [constant, 1, 2, other_row[1]]
    assert socpcli.solve(from_arrays([-1, -1], A, b, None, [("L=", 1), ("L+", 3)])).objective == pytest.approx(optimum)


def test_an_update_can_make_a_row_of_round_off_real():
    A, rows = np.vstack([np.full(4, 1e-16), -np.eye(4)]), [("L=", 1), ("L+", 4)]
    solver = socpcli.Solver(from_arrays(-np.ones(4), A, [0, 1, 1, 1, 1], None, rows))
    assert solver.solve().objective == pytest.approx(-4)
    solver.update(b=[-1.5e-16, 1, 1, 1, 1])
    assert solver.solve().objective == pytest.approx(-1.5)


def test_a_saddle_along_an_equality_is_no_optimum():
    """The direction that curves down most is blocked, but another is not."""
    P = np.eye(3) - (1 + 1e-6) * (np.eye(3) - 1 / 3)
    A, b = np.vstack([[1, -1, 0], np.eye(3), -np.eye(3)]), np.r_[0, np.full(6, 1e4)]
    result = socpcli.solve(from_arrays(np.zeros(3), A, b, None, [("L=", 1), ("L+", 6)], P, offset=1))
    assert result.status == "inaccurate" and "saddle" in result.message


@pytest.mark.parametrize("seed", range(5))
def test_a_singular_covariance_that_was_printed_to_six_digits_still_has_an_optimum(seed):
    rng = np.random.default_rng(seed)
    returns = rng.normal(size=(12, 30)) + rng.normal(size=(12, 1))
    exact, gains = returns.T @ returns / 12, rng.uniform(0, 1, 30)
    printed = np.vectorize(lambda value: float(f"{value:.6g}"))(exact)
    found, true = (socpcli.solve(from_arrays(-gains, np.ones(30), [-1], [("L+", 30)], P=P)) for P in (printed, exact))
    assert (found.status, found.objective) == ("optimal", pytest.approx(true.objective, rel=1e-4))


@pytest.mark.parametrize("seed", range(8))
def test_on_curved_cones_the_multipliers_have_the_digits_of_the_objective(seed):
    """min sum log(1 + exp(x)) - t'x is at expit(x) = t, where the multipliers of exp(x - s) + exp(-s) <= 1 are 1."""
    t = np.random.default_rng(seed).uniform(0.01, 0.99, 6)
    x, s, u, v, one = np.split(np.eye(25), [6, 12, 18, 24])
    cones = np.array([row for j in range(6) for row in (u[j], one[0], x[j] - s[j], v[j], one[0], -s[j])])
    rows = np.vstack([one - u - v, cones])
    c = (s.sum(axis=0) - t @ x)[:-1]
    result = socpcli.solve(from_arrays(c, rows[:, :-1], rows[:, -1], None, [("L+", 6), *[("EXP", 3)] * 12]))
    assert expit(result.x[:6]) == pytest.approx(t, abs=1e-9) and result.y[:6] == pytest.approx(1, abs=1e-9)


def test_the_accuracy_is_full_reduced_or_absent():
    def accuracy(path, **options):
        result = socpcli.solve(socpcli.read(path), **options)
        return result.status, result.accuracy, result.message is not None

    assert accuracy(SAMPLES / "portfolio.cbf") == accuracy(SAMPLES / "depots.lp") == ("optimal", "full", False)
    assert accuracy(VERDICTS / "far_well_2.cbf") == ("optimal", "reduced", True)
    assert accuracy(SAMPLES / "overbooked.lp") == ("primal_infeasible", None, False)
    assert accuracy(SAMPLES / "portfolio.cbf", max_iter=1) == ("iteration_limit", None, True)


def test_a_paper_s_wider_tolerance_is_reduced_accuracy_unless_it_was_asked_for():
    problem = Planted(okuno_tanaka(40, 8, 5, seed=1)).problem
    result = socpcli.solve(problem, "alpn", textbook=True)
    assert (result.status, result.accuracy) == ("optimal", "reduced") and "the paper's 0.0001" in result.message
    assert socpcli.solve(problem, "alpn", textbook=True, tol=1e-4).accuracy == "full"


def test_records_and_the_report_give_the_accuracy():
    files = SAMPLES / "portfolio.cbf", VERDICTS / "far_well_2.cbf", SAMPLES / "overbooked.lp"
    assert [record["accuracy"] for record in records(socp("solve", *files, "--json"))] == ["full", "reduced", None]
    assert "reduced" in socp("solve", files[1]).stdout


@pytest.mark.parametrize(("name", "advice"), [("duality_gap_1.cbf", "no interior"), ("integer_offset_2.qps", "shift")])
def test_no_verdict_comes_with_its_cause(name, advice):
    result = socpcli.solve(socpcli.read(VERDICTS / name, relax=True))
    assert result.status == "inaccurate" and advice in result.message


def test_recovery_obeys_the_time_limit(monkeypatch):
    """The clock runs out as the first attempt ends."""
    problem = socpcli.read(VERDICTS / "lag_chain_2.cbf")
    unlimited = socpcli.solve(problem)
    monkeypatch.setattr("socpcli.solver.run.Run.seconds", lambda run: 100.0 * bool(run.cause))
    result = socpcli.solve(problem, time_limit=50)
    assert result.status == "time_limit" and result.iterations < unlimited.iterations / 2 + 1
