"""Any sequence of updates gives the answer of a fresh solve."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import socpcli
from tests.presolve.test_reductions import restated
from tests.support import (
    CASES,
    Planted,
    assert_solved,
    complementary,
    dual,
    dualised,
    generators,
    interior,
    planted_optimum,
)

from_arrays = socpcli.Problem.from_arrays


def changed(rng, model):
    """New data: nearby, in other units, with a planted optimum, or strictly feasible on one side and random."""
    sense = -1 if model.maximise else 1
    A = model.A.copy()
    if rng.random() < 0.3:
        A.data *= 1 + 10 ** rng.uniform(-4, 0) * rng.uniform(-0.9, 0.9, A.nnz)
    (x, s), (r, y) = complementary(rng, model.variables), complementary(rng, model.constraints)
    inside_b = interior(rng, model.constraints) - A @ interior(rng, model.variables)
    inside_c = sense * (interior(rng, dual(model.variables)) + A.T @ interior(rng, dual(model.constraints)))
    choices = [
        (model.b + 1e-3 * inside_b, model.c + 1e-3 * inside_c),
        (inside_b * 10 ** rng.uniform(-6, 6), inside_c),
        (r - A @ x, sense * (s + A.T @ y)),
        (rng.normal(size=r.size), inside_c),
        (inside_b, rng.normal(size=x.size)),
        (0 * r, inside_c),
    ]
    b, c = choices[rng.integers(len(choices))]
    return replace(model, A=A, b=b, c=c)


@pytest.mark.parametrize(("method", "examples"), [("ipm", 80), ("dspe", 10), ("alpn", 5)])
def test_any_sequence_of_updates(method, examples):
    seen = set()
    for rng in map(np.random.default_rng, range(examples)):
        planted = planted_optimum(rng)
        model = (planted, restated(rng, planted), dualised(restated(rng, planted)))[rng.integers(3)].model
        solver = socpcli.Solver(Planted(model).problem, method)
        solver.solve()
        for _ in range(6):
            old, model = model, changed(rng, model)
            solver.update(c=model.c, b=model.b, A=None if (model.A != old.A).nnz == 0 else model.A)
            result, fresh = solver.solve(), socpcli.solve(Planted(model).problem)
            seen.add(result.status)
            if "optimal" in (result.status, fresh.status):
                assert_solved(Planted(model, fresh.status, fresh.objective), result)
            else:  # If both sides are infeasible, either certificate is right.
                assert result.status.endswith("infeasible")
                assert_solved(Planted(model, result.status), result)
    assert seen == {"optimal", "primal_infeasible", "dual_infeasible"}


@settings(max_examples=15)
@given(generators)
def test_the_simplex_method_takes_updates(rng):
    model = planted_optimum(rng, names=("F", "L+", "L=", "Q"), sizes=(2,)).model
    solver = socpcli.Solver(Planted(model).problem, "simplex")
    for _ in range(4):
        model = changed(rng, model)
        solver.update(c=model.c, b=model.b, A=model.A)
        result, fresh = solver.solve(), socpcli.solve(Planted(model).problem)
        assert result.objective == (fresh.objective and pytest.approx(fresh.objective, rel=1e-6, abs=1e-9))


@pytest.mark.parametrize(
    ("b", "objective"),
    [
        ([0, 0, 1, -1, -1], -1),  # x0 + x1 <= 0 forces both to 0; two bounds fix x2.
        ([2, 0, 1, -1, -1], -5),  # No longer forcing.
        ([2, 0, 3, -1, -1], -7),  # The bounds no longer meet.
        ([2, -1, 3, -1, -1], None),  # The constant row no longer holds.
        ([2, -1e-17, 3, -1, -1], -7),  # It holds within rounding.
        ([2, 0, 3, -1, 1], None),  # x3 is fixed at -1, against its sign.
        ([1e20, 0, 3, -1, -1], -np.inf),  # No bound.
    ],
)
def test_an_update_that_undoes_a_reduction_is_noticed(b, objective):
    A = [[-1, -1, 0, 0], [0, 0, 0, 0], [0, 0, -1, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    first = [0, 0, 1, -1, -1]
    solver = socpcli.Solver(from_arrays([-2, -1, -1, 0], A, first, [("L+", 4)], [("L+", 4), ("L=", 1)]))
    solver.solve()
    solver.update(b=b)
    result = solver.solve()
    assert result.status == {None: "primal_infeasible", -np.inf: "dual_infeasible"}.get(objective, "optimal")
    assert result.objective is None or result.objective == pytest.approx(objective)
    solver.update(b=first)
    assert solver.solve().objective == pytest.approx(-1)


def test_the_set_up_and_the_last_optimum_are_kept():
    rng = np.random.default_rng(0)
    A = sparse.vstack([np.zeros((1, 30)), rng.normal(size=(60, 30))])
    b = np.r_[10, rng.normal(size=60)]
    solver = socpcli.Solver(from_arrays(rng.normal(size=30), A, b, constraints=[("Q", 61)]))
    first = solver.solve()
    solver.update(b=-b)
    assert solver.solve().status == "primal_infeasible"
    solver.update(b=b * 1.001)
    again = solver.solve()
    assert (again.warm_started, again.iterations) == (True, 0)
    assert again.objective == pytest.approx(1.001 * first.objective)
    assert again.hot_start.kkt.structure is first.hot_start.kkt.structure
    assert not solver.solve(warm=False).warm_started
    assert pickle.loads(pickle.dumps(solver)).solve().warm_started


def test_data_is_given_as_the_file_states_it(tmp_path):
    (path := tmp_path / "lp.json").write_text('{"A": [[1, 1]], "b": [1], "c": [1, 2], "K": {"l": 2}}')
    solver = socpcli.Solver(socpcli.read(path))
    solver.update(b=[3], A=[[0, 1]])
    assert solver.solve().x == pytest.approx([0, 3], abs=1e-7)
    with_bounds = socpcli.read(CASES / "formats" / "mat_netlib_bounds.mat")
    origin = with_bounds.source
    solver = socpcli.Solver(with_bounds)
    solver.update(b=-origin.model.b[: origin.stated_rows], A=origin.model.A[: origin.stated_rows])
    assert solver.solve().objective == pytest.approx(socpcli.solve(with_bounds).objective)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"c": [1]}, "c must keep its 2 entries"),
        ({"b": [np.nan]}, "b holds a value that is not finite"),
        ({"c": [5, 5], "A": np.ones((2, 2))}, r"A must keep its shape \(1, 2\)"),
        ({"b": ["one"]}, "must hold numbers"),
        ({"c": [1j, 0]}, "complex"),
    ],
)
def test_a_bad_update_is_refused_and_changes_nothing(data, cause):
    solver = socpcli.Solver(from_arrays([1, 2], [[1, 1]], [-1], [("L+", 2)]))
    with pytest.raises(socpcli.SocpError, match=cause):
        solver.update(**data)
    assert solver.solve().objective == pytest.approx(1)
