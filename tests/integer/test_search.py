"""The search, against enumeration and closed forms."""

import functools
import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest

import socpcli
from socpcli import Problem
from socpcli.integer import relaxations, search
from socpcli.integer.restrictions import Answer, Restrictions
from tests.whole import (
    FAMILIES,
    assert_whole_optimum,
    by_enumeration,
    in_other_units,
    knapsacks,
    random_model,
    switched,
)


@functools.cache
def enumerated(family, count):
    models = [random_model(np.random.default_rng([FAMILIES.index(family), seed]), family) for seed in range(count)]
    return [(model, best) for model in models if (best := by_enumeration(model)) is not None]


def solve(model, **options):
    return socpcli.solve(Problem.from_model(model), **options)


def solved(c, A, b, rows, integers=(0, 1), P=None, **options):
    return socpcli.solve(Problem.from_arrays(c, A, b, constraints=rows, P=P, integers=integers), **options)


@pytest.mark.parametrize("family", FAMILIES)
def test_against_enumeration(family, engine):
    cases = enumerated(family, 20)
    finishers = set()
    for model, best in cases:
        assert_whole_optimum(model, result := solve(model), best)
        finishers.add(result.finished_by)
    assert len(cases) >= 18 and ("highs" if family == "L+" else engine) in finishers


def test_the_enumerated_problems_include_infeasible_ones():
    assert all(any(np.isinf(best) for _, best in enumerated(family, 20)) for family in FAMILIES)


@pytest.mark.parametrize("family", FAMILIES)
def test_units_do_not_matter(family, engine):
    rng = np.random.default_rng(0)
    for model, best in enumerated(family, 20)[:6]:
        other, columns, scale = in_other_units(rng, model)
        result = solve(other)
        if result.status == "optimal":
            result = replace(
                result, x=columns * result.x, objective=result.objective / scale, bound=result.bound / scale
            )
        assert_whole_optimum(model, result, best)


@pytest.mark.parametrize("family", ["L+", "Q", "EXP"])
def test_a_big_m_changes_nothing(family, engine):
    for seed, M in itertools.product(range(3), (1e6, 1e10)):
        model, _ = enumerated(family, 20)[seed]
        big = switched(np.random.default_rng(seed), model, M)
        assert_whole_optimum(big, solve(big), enumerated_with_switches(family, seed))


@functools.cache
def enumerated_with_switches(family, seed):
    return by_enumeration(switched(np.random.default_rng(seed), enumerated(family, 20)[seed][0], 1e3))


@pytest.mark.parametrize("M", [1e3, 1e7, 1e12])
def test_a_big_m_opens_no_switch_for_free(M):
    result = solved([10, 1], [[0, 1], [M, -1], [1, 0], [-1, 0]], [-1, 0, 0, 1], [("L+", 4)], [0])
    assert result.status == "optimal" and result.x == pytest.approx([1, 1])
    assert solved([-1], [[-M], [1]], [M - 0.01, 0], [("L+", 2)], [0]).x == [0]


@pytest.mark.parametrize(("slope", "end", "most"), [(0.1, 0.3, 3), (1 / 3, 1, 3), (3, 1e15 + 2, 333333333333334)])
def test_a_bound_is_rounded_as_it_was_meant(slope, end, most):
    assert solved([-1], [[-slope]], [end], [("L+", 1)], [0]).x == [most]


@pytest.mark.parametrize("is_binary", [True, False])
def test_a_ball_that_misses_every_whole_point(is_binary, engine):
    """Hijazi, Bonami and Ouorou's example, which takes 2^n cuts or nodes unless the cone is lifted and rounded."""
    n = 5 if engine == "conic-tree" else 40
    A = np.vstack([np.zeros(n), np.eye(n), *[np.eye(n), -np.eye(n)] * is_binary])
    b = np.r_[np.sqrt(n - 1) / 2, np.full(n, -0.5), np.repeat([0, 1], n * is_binary)]
    result = solved(np.ones(n), A, b, [("Q", n + 1), ("L+", 2 * n * is_binary)], range(n), max_iter=1000)
    assert result.status == "primal_infeasible" and result.y is None and "no certificate" in result.message


def test_the_nearest_whole_point_needs_no_bounds_and_few_nodes():
    target = np.random.default_rng(0).uniform(-500, 500, 60)
    result = solved(-target, None, None, None, range(60), P=np.eye(60), gap=0, max_iter=1000)
    assert result.status == "optimal" and (result.x == np.rint(target)).all()


def test_an_infeasible_relaxation_has_its_certificate():
    result = solved([1, 1], [[1, 1], [-1, -1]], [-3, 2], [("L+", 2)])
    assert result.status == "primal_infeasible" and result.y == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("A", "b", "rows", "status"),
    [
        ([[-1, 2], [1, -2]], [0.5, 0.2], [("L+", 2)], "dual_infeasible"),
        ([[0, 1], [1, 0], [0, 0]], [0, 0, 1], [("Q", 3)], "dual_infeasible"),
        ([[0, 1], [0, -1]], [-0.2, 0.8], [("L+", 2)], "primal_infeasible"),
        ([[2, -2]], [-1], [("L=", 1)], "primal_infeasible"),
        ([[2**0.5, -1]], [0], [("L=", 1)], "inaccurate"),  # Only 0 is feasible, which no search can show.
    ],
)
def test_an_unbounded_relaxation(A, b, rows, status, monkeypatch):
    monkeypatch.setattr(search, "PATIENCE", 0.2)
    result = solved([-1, 0], A, b, rows)
    assert result.status == status and result.bound is None
    assert status != "dual_infeasible" or result.x[0] > 0


def test_a_search_that_would_never_end_is_given_up(monkeypatch):
    monkeypatch.setattr(search, "PATIENCE", 0.2)
    rows = [[0, 0, 0], [2, -2, 0], [1, -1, 1], [0, 0, 1]]
    result = solved([0, 0, 0], rows, [0.5, -1, 0, 0], [("Q", 4)])
    assert result.status in ("inaccurate", "primal_infeasible") and result.x is None
    assert result.status != "inaccurate" or "give the integer variables bounds" in result.message


def test_a_whole_point_that_cannot_be_judged_stays_in_the_bound(engine, monkeypatch):
    model = next(model for model, best in enumerated("Q", 20) if np.isfinite(best) and solve(model).nodes > 2)
    best = solve(model)
    working = Restrictions.solve

    def failing(self, box, time_limit):
        if box.is_fixed.all() and (box.lower == best.x[model.integers]).all():
            return Answer(socpcli.Status.INACCURATE, -np.inf, None, None)
        return working(self, box, time_limit)

    monkeypatch.setattr(Restrictions, "solve", failing)
    result = solve(model)
    assert (-1 if model.maximise else 1) * (result.bound - best.objective) <= 1e-7
    assert result.status == "inaccurate" or result.objective == pytest.approx(best.objective, rel=1e-5)


def test_nodes_on_which_the_pivots_fail_get_a_conic_solve(monkeypatch):
    monkeypatch.setattr(relaxations.Pivoted, "_pivot", lambda *_: (relaxations.Outcome.BROKEN, -np.inf))
    for model, best in enumerated("Q", 20):
        assert_whole_optimum(model, solve(model), best)


@pytest.mark.parametrize("has_cone", [True, False])
def test_limits_leave_a_point_and_a_valid_bound_and_the_same_ones_each_time(has_cone):
    model = knapsacks(np.random.default_rng(0), 25, has_cone)
    best = solve(model)
    first, second = (solve(model, max_iter=best.nodes // 3, threads=threads) for threads in (1, 2))
    assert first.status == "iteration_limit" and first.objective <= best.objective * (1 + 1e-5) < first.bound
    assert (first.x == second.x).all() and (first.bound, first.nodes) == (second.bound, second.nodes)
    rough = solve(model, gap=0.05)
    assert rough.status == "optimal" and rough.nodes < best.nodes and 1e-5 < rough.gap <= 0.05
    assert rough.gap == pytest.approx(rough.bound / rough.objective - 1)
    kept = solve(model, start=best, time_limit=0)
    assert (kept.status, kept.objective, kept.warm_started) == ("time_limit", best.objective, True)


@pytest.mark.parametrize("method", ["alpn", "dspe"])
def test_other_methods_solve_the_continuous_problems(method):
    for model, best in enumerated("Q", 20)[:8]:
        assert_whole_optimum(model, solve(model, method=method), best)


def test_a_solver_follows_updates():
    solver = socpcli.Solver(Problem.from_arrays([-0.3, -1.2], None, None, P=np.eye(2), integers=[True, False]))
    assert solver.solve().x == pytest.approx([0, 1.2])
    solver = pickle.loads(pickle.dumps(solver))
    solver.update(c=[-2.7, 0.4])
    result = solver.solve()
    assert result.x == pytest.approx([3, -0.4]) and result.warm_started


@pytest.mark.parametrize("integers", [[2], [-1], [0.5], "a", 1, [True], [1, 1], [[0], [0, 1]]])
def test_bad_lists_of_integers(integers):
    with pytest.raises(socpcli.SocpError, match="integers must list"):
        Problem.from_arrays([1, 1], None, None, integers=integers)


@pytest.mark.parametrize("penalty", [1e4, 1e8])
def test_a_penalty_does_not_hide_the_other_costs(penalty):
    A = np.vstack([[6e4, 5e4, 7e4, 1], np.eye(4), -np.eye(4)[:3]])
    result = solved([3, 2, 4, penalty], A, [-1e5, 0, 0, 0, 0, 1, 1, 1], [("L+", 8)], range(3))
    assert result.status == "optimal" and result.objective == pytest.approx(5)


def test_decimals_that_add_up_but_for_rounding():
    A = np.vstack([[-0.1, -0.2], np.eye(2), -np.eye(2)])
    assert solved([-1, -1], A, [0.3, 0, 0, 1, 1], [("L+", 5)]).x.tolist() == [1, 1]


@pytest.mark.parametrize("seed", range(4))
def test_large_integers_that_track_a_target(seed, engine):
    rng = np.random.default_rng(seed)
    target = rng.uniform(1e5, 1e6, 3)
    F = rng.normal(size=(6, 3)) * rng.uniform(10, 200, 3)
    best = min(
        np.linalg.norm(F @ (np.floor(target) + step - target)) for step in itertools.product(range(-6, 8), repeat=3)
    )
    A = np.block([[np.zeros(3), 1], [F, np.zeros((6, 1))]])
    result = solved([0, 0, 0, 1], A, np.append(0, -F @ target), [("Q", 7)], range(3))
    assert result.status == "optimal" and result.objective == pytest.approx(best, rel=2e-5)


def test_ordinary_constants_beside_a_big_m_are_no_residue():
    """The least |t - 0.4|, where t <= 0 or t >= 1."""
    M = 1e13
    A = [[M, -1, 0], [-M, 1, 0], [1, 0, 0], [-1, 0, 0], [0, 0, 1], [0, 1, 0]]
    result = solved([0, 0, 1], A, [0, M - 1, 0, 1, 0, -0.4], [("L+", 4), ("Q", 2)], [0])
    assert result.status == "optimal" and result.objective == pytest.approx(0.4)


def test_the_logarithm_of_an_integer_that_may_be_zero(engine):
    result = solved([30, -1], [[1, 0], [0, 0], [0, 1], [1, 0]], [0, 1, 0, 0], [("EXP", 3), ("L+", 1)], [0])
    assert result.status == "optimal" and result.x == pytest.approx([1, 0], abs=1e-6)


def test_a_loose_tolerance_still_closes_the_gap():
    for model, best in enumerated("Q", 20)[:8]:
        assert solve(model, tol=1e-2).status == ("optimal" if np.isfinite(best) else "primal_infeasible")


def test_a_tiny_optimum_is_not_taken_for_zero():
    rng = np.random.default_rng(0)
    F = rng.normal(size=(5, 3)) * [1e-5, 1e-6, 2e-6]
    target = rng.uniform(0, 5, 3)
    best = min(np.sum((F @ (whole - target)) ** 2) for whole in itertools.product(range(-5, 11), repeat=3))
    P = np.diag([0.0] * 3 + [2] * 5)
    result = solved(np.zeros(8), np.hstack([F, -np.eye(5)]), -F @ target, [("L=", 5)], range(3), P)
    assert result.status == "optimal" and result.objective == pytest.approx(best, rel=2e-5, abs=0)


def test_a_switch_at_zero_leaves_a_cone_with_no_interior(engine):
    """w = 1 and w^2 <= 2 z p, with z too dear to be worth it: at z = 0 the problem is infeasible, but has no ray."""
    A = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1], [-1, 0, 0]]
    result = solved([1e6, 1, 0], A, [0, 0, 0, -1, 1], [("QR", 3), ("L=", 1), ("L+", 1)], [0])
    assert result.status == "optimal" and result.objective == pytest.approx(1e6 + 0.5)
    assert (
        solved([1, 1, 0], A, [0, 0, 0, -1, 0.5], [("QR", 3), ("L=", 1), ("L+", 1)], [0]).status == "primal_infeasible"
    )
