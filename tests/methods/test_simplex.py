import itertools
import json
import re
from dataclasses import replace
from types import SimpleNamespace

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import socpcli
from socpcli.analysis.blocks import count_states
from socpcli.analysis.sensitivity import Direction, sensitivity
from socpcli.base.events import Candidate, Iteration
from socpcli.base.settings import Settings
from socpcli.formats.model import Model
from socpcli.formats.registry import read_model, write_model
from socpcli.methods import Task, simplex
from socpcli.solver import Solver
from tests.support import (
    PLANTERS,
    SAMPLES,
    Planted,
    assert_solved,
    dual,
    generators,
    interior,
    of_type,
    random_cones,
    records,
    socp,
    total,
)


def solvable(rng, variables, rows):
    """Strictly feasible on both sides, and so with a unique nondegenerate vertex."""
    A = rng.normal(size=(total(rows), total(variables)))
    b, c = (
        interior(rng, rows) - A @ interior(rng, variables),
        interior(rng, dual(variables)) + A.T @ interior(rng, dual(rows)),
    )
    return Model(c, sparse.csr_array(A), b, variables, rows)


def general(rng):
    variables = [*random_cones(rng, ("F", "L+", "L-", "L=", "Q", "QR"), 2, (2,)), ("Q", 2), ("Q", 2)]
    model = solvable(
        rng, variables, [*random_cones(rng, ("F", "L+", "L-", "Q", "QR"), 3, (2,)), ("Q", 2), ("L+", 2), ("L=", 1)]
    )
    return replace(model, c=-model.c, maximise=True, offset=2.0) if rng.random() < 0.5 else model


def optimum(model):
    return socpcli.solve(Planted(model).problem, "simplex").objective


@pytest.mark.parametrize("textbook", [False, True])
@pytest.mark.parametrize("plant", PLANTERS)
@given(generators)
def test_planted_answers(plant, textbook, rng):
    planted = plant(rng, sizes=(2,))
    result = socpcli.solve(planted.problem, "simplex", textbook=textbook)
    assert_solved(planted, result)
    if planted.status == "optimal":
        assert result.e_xy < 1e-10 and result.objective == pytest.approx(
            socpcli.solve(planted.problem).objective, abs=1e-6
        )


@pytest.mark.parametrize("textbook", [False, True])
@given(generators)
def test_a_vertex_has_few_blocks_off_their_apex(textbook, rng):
    m = int(rng.integers(1, 9))
    model = solvable(rng, [("Q", 2)] * 8, [("L=", m)])
    states = count_states(model, socpcli.solve(Planted(model).problem, "simplex", textbook=textbook).x)
    assert states["boundary"] + 2 * states["interior"] == m  # At most m, with equality unless degenerate.


def test_blands_rule_ends_where_the_largest_coefficient_cycles():
    # Beale's example, with its slacks first so that the first phase ends at the cycling basis.
    A = np.c_[np.eye(3), [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]]
    c, basis, seen = np.array([0, 0, 0, -0.75, 20, -0.5, 6]), [0, 1, 2], []
    while basis not in seen:
        seen.append(list(basis))
        tableau = np.linalg.solve(A[:, basis], np.c_[A, [0, 0, 1]])
        entering = np.argmin(c - c[basis] @ tableau[:, :-1])
        rows = np.flatnonzero(tableau[:, entering] > 1e-9)
        basis[rows[np.argmin((tableau[rows, -1] / tableau[rows, entering]).round(9))]] = entering
    assert len(seen) == 6
    result = socpcli.solve(
        socpcli.Problem.from_arrays(c, A, [0, 0, -1], [("L+", 7)]), "simplex", textbook=True, max_iter=50
    )
    assert result.objective == pytest.approx(-1.25)


def test_the_log_shows_every_change_of_state_in_the_paper():
    events = []
    for seed in range(30):
        model = solvable(np.random.default_rng(seed), [("Q", 2)] * 6, [("L=", 6)])
        Solver(Planted(model).problem, Settings(method="simplex", textbook=True), events.append).solve()
    told = (line.exchange for line in of_type(Iteration, events) if line.phase == 2)
    assert {tuple(re.findall(r"\w+>\w+", line)) for line in told if "artificial" not in line} == {
        ("boundary>boundary", "boundary>boundary"),
        *itertools.product(("zero>boundary", "boundary>interior"), ("boundary>zero", "interior>boundary")),
    }


@settings(max_examples=15)
@given(generators)
def test_the_objective_is_as_predicted_just_inside_each_range_and_not_outside(rng):
    model = general(rng)
    result, found = sensitivity(Planted(model).problem)
    for name in "bc":
        for k, (ends, slope) in enumerate(zip(found[name], found["slopes"][name])):
            for end in ends:
                for t, holds in (
                    [(0.999 * end, True), (1.2 * end, False)] if np.isfinite(end) else [(100 * np.sign(end), True)]
                ):
                    value = optimum(replace(model, **{name: getattr(model, name) + t * np.eye(len(found[name]))[k]}))
                    assert (value == pytest.approx(result.objective + slope * t, rel=1e-10, abs=1e-10)) == holds


@given(generators)
def test_along_a_direction_the_objective_is_quadratic(rng):
    model = general(rng)
    b, c = rng.normal(size=model.b.size), rng.normal(size=model.c.size)
    result, found = sensitivity(Planted(model).problem, Direction(b, c))
    along = found["direction"]
    for t in np.clip(along["range"], -50, 50) * 0.999:
        predicted = result.objective + t * along["slope"] + t * t * along["curvature"]
        assert optimum(replace(model, b=model.b + t * b, c=model.c + t * c)) == pytest.approx(predicted, abs=1e-8)


def test_ranges_are_in_the_files_own_signs(tmp_path):
    # SeDuMi's A x = b: minimise x0 with x1 = 3 and (x0, x1) in the cone. b may fall to 0; the slope is 1.
    (path := tmp_path / "p.json").write_text('{"A": [[0, 1]], "b": [3], "c": [1, 0], "K": {"q": [2]}}')
    (move := tmp_path / "move.json").write_text('{"b": [-2]}')
    record = records(socp("sensitivity", path, "--json", "--direction", move))[0]
    assert (record["states"], record["b"], record["c"]) == (
        ["boundary"],
        [[pytest.approx(-3), None]],
        [[pytest.approx(-1), None], [None, None]],
    )
    assert record["direction"] == {"range": [None, pytest.approx(1.5)], "slope": pytest.approx(-2), "curvature": 0}
    move.write_text(json.dumps({"c": [1]}))
    assert socp("sensitivity", path, "--direction", move).returncode == 3


def test_the_table_is_cut_and_names_degeneracy():
    short, whole = (socp("sensitivity", SAMPLES / "largest_norm.toml", *flag).stdout for flag in ([], ["--all"]))
    assert "more: --all" in short and "more: --all" not in whole and "degenerate" in short


def test_a_larger_cone_is_refused_by_name():
    with pytest.raises(socpcli.SocpError, match=r"rows 1 to 8 has dimension 8: use --method ipm"):
        socpcli.solve(socpcli.read(SAMPLES / "portfolio.cbf"), "simplex")


@pytest.mark.parametrize(("b_size", "c_size"), [(1e25, 1), (1, 1e25)])
def test_highs_takes_no_finite_number_for_infinity(b_size, c_size):
    problem = socpcli.Problem.from_arrays(
        c_size * np.array([1, 2]), [[1, 1], [1, -1]], b_size * np.array([-3, 1]), [("L+", 2)]
    )
    result = socpcli.solve(problem, "simplex", presolve=False)
    assert (result.status, result.objective) == ("optimal", pytest.approx(5e25))


def test_a_model_that_highs_rejects_is_refused_with_the_cause():
    problem = socpcli.Problem.from_arrays([1, 2], [[1e35, 1e35], [1, -1]], [-3e35, 1], [("L+", 2)])
    with pytest.raises(socpcli.SocpError, match=r"HiGHS refused .* 1\.0e\+35"):
        socpcli.solve(problem, "simplex", presolve=False)
    assert socpcli.solve(problem, "simplex").objective == pytest.approx(5)


def test_highs_stops_by_itself_when_no_time_is_left():
    problem = Planted(solvable(np.random.default_rng(0), [("L+", 80)], [("L=", 30)])).problem
    for limit, is_solved in ((None, True), (0, False)):
        events = of_type(Candidate, simplex.iterate(Task(problem, Settings(max_iter=1000, time_limit=limit))))
        assert any(event.error < 1e-8 for event in events) == is_solved


def test_each_run_of_highs_gets_the_time_that_is_left(monkeypatch):
    run, clock, limits = highspy.Highs.run, [0.0], []

    def run_for_100_seconds(highs):
        limits.append(highs.getOptions().time_limit - highs.getRunTime())
        clock[0] += 100
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", run_for_100_seconds)
    monkeypatch.setattr("socpcli.methods.simplex.highs.time", SimpleNamespace(perf_counter=lambda: clock[0]))
    problem = socpcli.Problem.from_arrays([1, 1], [[1, 1], [1, 2]], [1, -1], [("L+", 2)])
    list(simplex.iterate(Task(problem, Settings(max_iter=1000, time_limit=1000))))
    # At each of two tolerances: the infeasible LP, and one for each side's certificate.
    assert limits == pytest.approx([1000, 900, 800, 700, 600, 500], abs=1e-6)


def test_a_chain_starts_from_the_last_basis(tmp_path):
    model = solvable(np.random.default_rng(0), [("Q", 2)] * 40, [("L=", 30)])
    write_model(model, tmp_path / "1.cbf")
    write_model(replace(model, b=model.b * 1.0001), tmp_path / "2.cbf")
    first, second = records(socp("solve", tmp_path, "--method", "simplex", "--chain", "--json"))
    assert first["pivots"] > 10 and (second["pivots"], second["warm_started"]) == (0, True)
    assert sum(second["states"].values()) == 40


@pytest.mark.parametrize("name", ["weighted_norms", "largest_norm", "sum_of_largest"])
def test_the_papers_applications(name):
    model = read_model(SAMPLES / f"{name}.toml")
    result = socpcli.solve(Planted(model).problem, "simplex", textbook=True)
    assert model.statements.evaluate(result.x)["objective"] == pytest.approx(
        socpcli.solve(Planted(model).problem).objective
    )
