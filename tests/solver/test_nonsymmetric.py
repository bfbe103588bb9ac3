"""Exponential and power cones, through every method and tool that takes them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import socpcli
from socpcli.formats.solutions import Solution
from socpcli.presolve import Presolved
from tests import curved_models
from tests.presolve.test_reductions import restated
from tests.support import (
    PLANTERS,
    assert_solved,
    curved,
    dualised,
    generators,
    is_verified,
    moved,
    planted_optimum,
    shuffled,
)

from_arrays = socpcli.Problem.from_arrays
SHAPES = {
    "exponential": {"names": ("F", "L+", "L=", "EXP", "EXP", "EXP*")},
    "power": {"names": ("F", "L+", "L=", "POW", "POW", "POW*"), "sizes": (3,)},
    "mixed": {"names": ("F", "L+", "L-", "L=", "Q", "QR", "EXP", "EXP*", "POW", "POW*"), "count": 7},
}
MIXED = SHAPES["mixed"]
VERDICTS = ("optimal", "primal_infeasible", "dual_infeasible")


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("plant", PLANTERS)
@given(generators)
def test_planted_answers_and_their_verification(plant, shape, rng):
    planted = plant(rng, **SHAPES[shape])
    planted = curved(rng, planted) if rng.random() < 0.3 else planted
    planted = replace(planted, model=shuffled(planted.model, rng))
    result = socpcli.solve(planted.problem)
    assert_solved(planted, result)
    assert is_verified(planted.problem, Solution(result.x, result.y, result.status))


@pytest.mark.parametrize(
    "options", [{"presolve": False}, {"textbook": True}, {"method": "alpn"}, {"method": "dspe"}], ids=str
)
@pytest.mark.parametrize("plant", PLANTERS)
@settings(max_examples=12)
@given(generators)
def test_other_methods_and_options(plant, options, rng):
    planted = plant(rng, **MIXED | {"count": 3, "sizes": (3, 5)})
    assert_solved(planted, socpcli.solve(planted.problem, **options))


@pytest.mark.parametrize("side", [lambda planted: planted, dualised], ids=["rows", "columns"])
@given(generators)
def test_answers_survive_presolve(side, rng):
    planted = side(restated(rng, planted_optimum(rng, **MIXED)))
    assert_solved(planted, socpcli.solve(planted.problem))


@given(generators)
def test_residue_changes_nothing(rng):
    planted = planted_optimum(rng, **MIXED)
    model = planted.model
    A, b, c = (M + 1e-17 * rng.normal(size=M.shape) * (rng.random(M.shape) < 0.1) for M in (model.A, model.b, model.c))
    planted = replace(planted, model=replace(model, A=sparse.csr_array(A), b=b, c=c))
    assert_solved(planted, socpcli.solve(planted.problem))


@pytest.mark.parametrize("model", curved_models.MODELS)
@settings(max_examples=25)
@given(generators)
def test_ordinary_models_in_any_units(model, rng):
    problem, optimum = model(rng)
    result = socpcli.solve(problem)
    assert result.objective == pytest.approx(optimum, rel=2e-6, abs=0)
    # Doubles cannot hold the equations of multipliers so much larger than the costs.
    assert result.status == "optimal" or (result.status == "inaccurate" and abs(result.y).max() > 1e9)


def test_the_units_under_a_logarithm_do_not_change_the_work():
    def utility(budget):
        x, t, none = curved_models.halves(3)
        sides = (x, 0), (none, 1), (t, 0)
        return curved_models.problem(-t.sum(axis=0), [-x.sum(axis=0)], [budget], "L+", [("EXP", 3)] * 3, *sides)

    results = [socpcli.solve(utility(budget)) for budget in (3, 3e-5, 3e12)]
    assert [result.objective for result in results] == pytest.approx(-3 * np.log([1, 1e-5, 1e12]), abs=1e-6)
    assert max(result.iterations for result in results) <= results[0].iterations + 3


def test_a_large_power_cone_reaches_the_method_as_small_ones():
    problem, _ = curved_models.cobb_douglas(np.random.default_rng(0), n=300)
    assert Presolved(problem).problem.cones.block_sizes.max() == 3


@pytest.mark.parametrize("model", [curved_models.entropy, curved_models.p_norm])
def test_the_polish_gains_digits(model):
    problem, optimum = model(np.random.default_rng(1))
    result = socpcli.solve(problem, polish=True)
    assert result.finished_by == "newton"
    assert result.objective == pytest.approx(optimum, rel=1e-11)


def test_cuts_alone_close_in_on_the_optimum():
    # The least t >= exp(x) + exp(-x), as exp(x) <= s and exp(-x) <= t - s.
    A = [[0, 1, 0], [0, 0, 0], [1, 0, 0], [0, -1, 1], [0, 0, 0], [-1, 0, 0]]
    problem = from_arrays([0.5, 0, 1], A, [0, 1, 0, 0, 1, 0], None, [("EXP", 3)] * 2)
    result = socpcli.solve(problem, "alpn", polish=False, tol=1e-6)
    x = -np.arcsinh(0.25)
    assert (result.finished_by, result.objective) == ("alpn", pytest.approx(x / 2 + 2 * np.cosh(x), rel=1e-5))


@settings(max_examples=20)
@given(generators)
def test_updates_give_the_answer_of_a_fresh_solve(rng):
    planted = planted_optimum(rng, **MIXED)
    solver = socpcli.Solver(planted.problem)
    solver.solve()
    for _ in range(2):
        planted = moved(planted, rng, 1e-4)
        solver.update(c=planted.model.c, b=planted.model.b)
        result, fresh = solver.solve(), socpcli.solve(planted.problem)
        if "optimal" in (fresh.status, result.status) and {fresh.status, result.status} <= set(VERDICTS):
            assert_solved(replace(planted, objective=fresh.objective), result)


def test_a_warm_start_needs_no_iteration():
    problem, _ = curved_models.softmax(np.random.default_rng(2))
    solver = socpcli.Solver(problem)
    solver.solve()
    solver.update(b=problem.source.model.b * 1.0001)
    result = solver.solve()
    assert (result.status, result.warm_started, result.iterations) == ("optimal", True, 0)


@pytest.mark.parametrize("cone", [("EXP", 3), ("POW*", 3, [1, 2])])
def test_what_cannot_take_them_says_so(cone):
    problem = from_arrays([1, 1, 1], np.ones(3), [-1], [cone])
    with pytest.raises(socpcli.SocpError, match="use --method ipm"):
        socpcli.solve(problem, "simplex")
    with pytest.raises(socpcli.SocpError, match="condition measures take linear and second-order cones only"):
        socpcli.condition(problem)


@pytest.mark.parametrize(
    ("cone", "cause"),
    [
        (("EXP", 4), "has 3 entries"),
        (("POW", 4), "needs its weights"),
        (("POW", 4, [1, 0]), "positive and finite"),
        (("POW", 4, [1] * 5), "at least 5"),
        (("Q", 4, [1, 1]), "take weights"),
    ],
)
def test_a_bad_cone_is_refused(cone, cause):
    with pytest.raises(socpcli.SocpError, match=cause):
        from_arrays(np.ones(4), np.ones(4), [-1], [cone])


@pytest.mark.parametrize("tiny", [1e-9, 1e-12, 1e-15, 1e-20])
def test_a_tiny_bound_under_a_logarithm_is_no_residue(tiny):
    log = np.log(tiny)
    rows = [("EXP", 3), ("L+", 2)]
    problems = {
        # The greatest x with exp(x) <= tiny, stated in the cone, and then by a bound on t.
        -log: from_arrays([-1, 0], [[0, 0], [0, 0], [1, 0], [-1, 0], [0, 1]], [tiny, 1, 0, log + 3, 0], None, rows),
        -2 * log: from_arrays(
            [-2, 0], [[0, 1], [0, 0], [1, 0], [-1, 0], [0, -1]], [0, 1, 0, log + 3, tiny], None, rows
        ),
        # The least y >= 1 with exp(x) <= tiny y.
        np.exp(3): from_arrays(
            [0, 1], [[0, tiny], [0, 0], [1, 0], [1, 0], [0, 1]], [0, 1, 0, -log - 3, -1], None, rows
        ),
    }
    for optimum, problem in problems.items():
        result = socpcli.solve(problem)
        assert result.objective == pytest.approx(optimum, rel=1e-6)
        assert result.status == "optimal" or (result.status == "inaccurate" and tiny < 1e-9)


def within_divergence(gains, radius, least=0.0):
    """The best distribution within a relative entropy of (1/2, 1/2, 0), whose last entry is at least so much."""
    p, t, none = curved_models.halves(3)
    linear = [t.sum(axis=0), p.sum(axis=0), -p.sum(axis=0), p[[2]].toarray()[0]]
    sides = (none, [0.5, 0.5, 0]), (p, 0), (t, 0)
    return curved_models.problem(-np.array(gains) @ p, linear, [radius, -1, 1, -least], "L+", [("EXP", 3)] * 3, *sides)


def test_a_zero_in_a_prior_is_solved_on_the_face_that_it_leaves():
    result = socpcli.solve(problem := within_divergence([1, 0, 2], 0.8 * np.log(1.6) + 0.2 * np.log(0.4)))
    assert (result.status, result.objective, result.x[2]) == ("optimal", pytest.approx(-0.8, rel=1e-6), 0)
    assert is_verified(problem, Solution(result.x, result.y))


@pytest.mark.parametrize("presolve", [True, False])
def test_a_point_that_leans_on_a_zero_is_not_optimal(presolve):
    result = socpcli.solve(within_divergence([1, 1, 2], 40), presolve=presolve)
    assert result.status == "inaccurate" or result.objective == pytest.approx(-1)
    assert socpcli.solve(within_divergence([1, 1, 2], 1, 0.01), presolve=presolve).status != "optimal"


@pytest.mark.parametrize("weight", [0.3, 2e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("cost", [0.01, 1])
def test_a_leg_of_zero_under_a_small_weight_gives_no_wrong_verdict(weight, cost):
    cones = [("POW", 3, [weight, 1 - weight])]
    fixed = socpcli.solve(from_arrays([0, cost / 2, -1], [[1, 0, 0]], [0], cones))
    assert fixed.status == "inaccurate" or (fixed.status, fixed.objective) == ("optimal", pytest.approx(0, abs=1e-6))
    unbounded = socpcli.solve(from_arrays([0, 0, -1], [[0, 1, 0]], [-1], cones))
    assert unbounded.status == "inaccurate"
