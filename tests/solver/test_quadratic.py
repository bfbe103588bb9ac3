"""Quadratic objectives."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import socpcli
from socpcli.formats.solutions import Solution
from tests.presolve.test_reductions import restated
from tests.support import (
    PLANTERS,
    assert_solved,
    curved,
    dualised,
    generators,
    is_verified,
    moved,
    planted_infeasible,
    planted_optimum,
    shuffled,
)

from_arrays = socpcli.Problem.from_arrays
LINEAR = {"names": ("F", "L+", "L-", "L=")}
VERDICTS = ("optimal", "primal_infeasible", "dual_infeasible")


@pytest.mark.parametrize("shape", [LINEAR, {}, {"count": 12}], ids=["linear", "cones", "sparse"])
@pytest.mark.parametrize("plant", PLANTERS)
@given(generators)
def test_planted_answers(plant, shape, rng):
    planted = curved(rng, plant(rng, **shape))
    planted = replace(planted, model=shuffled(planted.model, rng))
    result = socpcli.solve(planted.problem)
    assert_solved(planted, result)
    assert is_verified(planted.problem, Solution(result.x, result.y, result.status))


@pytest.mark.parametrize("options", [{"presolve": False}, {"textbook": True}, {"polish": True}], ids=str)
@given(generators)
def test_options(options, rng):
    planted = curved(rng, planted_optimum(rng))
    assert_solved(planted, socpcli.solve(planted.problem, **options))


@pytest.mark.parametrize("method", ["alpn", "dspe"])
@pytest.mark.parametrize("plant", PLANTERS)
@given(generators)
def test_other_methods_take_the_conic_form_and_say_so(method, plant, rng):
    planted = curved(rng, plant(rng, count=3, sizes=(2, 3, 4)))
    result = socpcli.solve(planted.problem, method)
    assert_solved(planted, result)
    assert (f"{method} took the quadratic objective as a cone" in (result.message or "")) == bool(planted.problem.P)


@pytest.mark.parametrize("plant", PLANTERS)
@given(generators)
def test_reductions_of_rows(plant, rng):
    planted = restated(rng, curved(rng, plant(rng)))
    assert_solved(planted, socpcli.solve(planted.problem))


@given(generators)
def test_reductions_of_columns_pass_over_those_that_are_curved(rng):
    planted = dualised(restated(rng, planted_optimum(rng)))
    planted = curved(rng, replace(planted, x=socpcli.solve(planted.problem, polish=True).x))
    assert_solved(planted, socpcli.solve(planted.problem))
    planted = dualised(restated(rng, dualised(planted_infeasible(rng))))
    assert_solved(planted := curved(rng, planted), socpcli.solve(planted.problem))


@given(generators)
def test_shifted_and_fixed_variables(rng):
    """The nearest point of a box, in a diagonal metric, is found by clipping."""
    lower = rng.normal(size=8)
    upper = lower + rng.choice([0, 1, 1e9], 8)
    weights, target = rng.uniform(0.1, 10, 8), 3 * rng.normal(size=8)
    A = np.vstack([np.eye(8), -np.eye(8)])
    problem = from_arrays(-weights * target, A, np.r_[-lower, upper], None, [("L+", 16)], np.diag(weights))
    assert socpcli.solve(problem, polish=True).x == pytest.approx(target.clip(lower, upper), abs=1e-7)


@given(generators)
def test_the_answer_does_not_depend_on_units(rng):
    planted = curved(rng, planted_optimum(rng, **LINEAR))
    model = planted.model
    columns, rows = (sparse.diags_array(10 ** rng.uniform(-5, 5, size)) for size in model.A.shape[::-1])
    cost = 10 ** rng.uniform(-9, 9)
    P = None if model.P is None else (cost * columns @ model.P @ columns).tocsr()
    A = (rows @ model.A @ columns).tocsr()
    scaled = replace(model, c=cost * columns @ model.c, A=A, b=rows @ model.b, P=P, offset=cost * model.offset)
    result = socpcli.solve(socpcli.Problem.from_model(scaled))
    assert result.status == "optimal"
    assert result.objective / cost == pytest.approx(planted.objective, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("weight", [1e-6, 1e-10, 1e-14, 1e-18])
def test_a_light_square_is_not_taken_for_none(weight):
    result = socpcli.solve(from_arrays([-1, 1], [[1, 1]], [1], [("L+", 2)], [("L+", 1)], np.diag([weight, 1])))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-0.5 / weight, rel=1e-6)


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9, 1e-12])
def test_a_nearly_flat_direction_gives_no_wrong_verdict(gap):
    P = np.array([[1, 1 - gap], [1 - gap, 1]])
    result = socpcli.solve(from_arrays([-1, 1], [[1, 0]], [0], None, [("L+", 1)], P))
    if gap >= 1e-6 or result.status in VERDICTS:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(-1 / (1 - P[0, 1]), rel=max(1e-6, 2e-16 / gap))  # P's rounding.


@pytest.mark.parametrize("degree", [3, 5, 7, 9])
def test_a_fit_by_its_normal_equations_gives_no_wrong_optimum(degree):
    """The Hilbert matrix, with an optimum of -(degree + 1)^2 / 2."""
    P = 1 / (1 + np.add.outer(*[np.arange(degree + 1)] * 2))
    result = socpcli.solve(from_arrays(-np.ones(degree + 1), [[1] + [0] * degree], [1e3], None, [("L+", 1)], P))
    if degree <= 5 or result.status in VERDICTS:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(-((degree + 1) ** 2) / 2, rel=1e-5)


@given(generators)
def test_residue_in_the_data(rng):
    planted = curved(rng, planted_optimum(rng, **LINEAR))
    model, n = planted.model, planted.model.c.size
    noise = 1e-17 * rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.2)
    if model.P is not None:
        c = model.c + 1e-17 * rng.normal(size=n)
        planted = replace(planted, model=replace(model, c=c, P=sparse.csr_array(model.P + noise + noise.T)))
    assert_solved(planted, socpcli.solve(planted.problem))


@given(generators)
def test_updates_give_the_answer_of_a_fresh_solve(rng):
    planted = curved(rng, planted_optimum(rng, count=8))
    solver = socpcli.Solver(planted.problem)
    assert_solved(planted, solver.solve())
    for step in range(3):
        model = moved(planted, rng, 1e-3).model
        changes = {"P": 1.01 * model.P} if step == 1 and model.P is not None else {}
        planted = replace(planted, model=replace(model, **changes))
        solver.update(c=model.c, b=model.b, **changes)
        result, fresh = solver.solve(), socpcli.solve(planted.problem)
        if "optimal" in (fresh.status, result.status) and {fresh.status, result.status} <= set(VERDICTS):
            assert_solved(replace(planted, objective=fresh.objective), result)


def test_a_warm_start_and_the_polish():
    rng = np.random.default_rng(0)
    F = rng.normal(size=(40, 60))
    solver = socpcli.Solver(from_arrays(c := rng.normal(size=60), np.ones(60), [-1], [("L+", 60)], P=F.T @ F))
    solver.solve()
    solver.update(c=c * 1.001)
    result = solver.solve()
    assert (result.warm_started, result.iterations, result.finished_by) == (True, 0, "newton")
    assert result.e_xy < 1e-12


def test_what_cannot_take_it_says_so():
    problem = from_arrays([1], [[1]], [1], P=[[1]])
    with pytest.raises(socpcli.SocpError, match="simplex method takes no quadratic objective: use --method ipm"):
        socpcli.solve(problem, "simplex")
    with pytest.raises(socpcli.SocpError, match="simplex method takes no quadratic objective"):
        socpcli.Solver(from_arrays([1], [[1]], [1]), "simplex").update(P=[[1]])


@pytest.mark.parametrize(
    ("c", "diagonal", "least"), [([-1e6, -1e-6], [1e12, 1e-12], -1), ([1e9, -1e-4], [0, 1e-8], -0.5)]
)
def test_a_variable_in_small_units_is_not_taken_for_residue(c, diagonal, least):
    result = socpcli.solve(from_arrays(c, None, None, [("L+", 2)], P=np.diag(diagonal)))
    assert (result.status, result.objective) == ("optimal", pytest.approx(least))


def test_a_saddle_of_a_nearly_convex_objective_is_no_optimum():
    P = [[1, 1 + 1e-6], [1 + 1e-6, 1]]
    result = socpcli.solve(problem := from_arrays([1, -1], None, None, P=P))
    assert result.status == "inaccurate" and "saddle" in result.message
    assert not is_verified(problem, Solution(result.x, result.y))
    result = socpcli.solve(from_arrays([1, -1], np.eye(2), [1, 1], None, [("L+", 2)], P))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-2.5, rel=1e-5))


def test_the_condition_is_that_of_the_conic_form():
    found = socpcli.condition(from_arrays([1, 1], [[1, 1]], [-1], [("L+", 2)], P=2 * np.eye(2)))
    root = 2**0.5
    A = [[1, 1, 0], [0, 0, 1], [0, 0, 0], [root, 0, 0], [0, root, 0]]
    conic = socpcli.condition(
        from_arrays([1, 1, 1], A, [-1, 0, 1, 0, 0], [("L+", 2), ("F", 1)], [("L=", 1), ("QR", 4)])
    )
    assert found.log10 == pytest.approx(conic.log10)
    assert "conic form" in found.message


@pytest.mark.parametrize(
    ("P", "cause"),
    [
        ([[1, 1], [0, 1]], "whole symmetric matrix"),
        ([[1e10, 0], [1e-3, 1e-8]], "whole symmetric matrix"),
        ([[1]], r"P must have the shape \(2, 2\)"),
        ([[1, 0], [0, np.nan]], "not finite"),
        ([[1, 2], [2, 1]], "not convex: .* along variable 0 = 1, variable 1 = -1"),
    ],
)
def test_a_bad_matrix_is_refused(P, cause):
    with pytest.raises(socpcli.SocpError, match=cause):
        from_arrays([1, 1], [[1, 1]], [1], P=P)
