"""Minimal conflicts and sparse rays, planted among harmless rows."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import socpcli
from socpcli.analysis.conflicts import explain
from socpcli.analysis.conflicts.subsystems import Subsystems
from socpcli.analysis.deadline import OutOfTime
from tests.support import SAMPLES, Model, distance, dual, generators, interior, random_cones, records, socp, total


def planted(rng, family, harmless=200, n=30):
    """The first rows have one dependence, with multipliers inside their cones. One variable slackens the others."""
    guilty = [*random_cones(rng, (family,), 2, (3,)), ("L=", 1), ("L+", 2)]
    others = [*random_cones(rng, (family,), 8, (3,)), ("L+", harmless)]
    count, rest = total(guilty), total(others)
    y = interior(rng, dual(guilty))
    A, b = rng.normal(size=(count + rest, n)), rng.normal(size=count + rest)
    A[:count] -= np.outer(y, y @ A[:count]) / (y @ y)
    b[:count] -= y * (1 + b[:count] @ y) / (y @ y)
    A[count:] *= rng.random((rest, n)) < 0.2
    A = np.column_stack([A, np.r_[np.zeros(count), interior(rng, others)]])
    return Model(rng.normal(size=n + 1), sparse.csr_array(A), b, [("F", n + 1)], guilty + others), y


def explained(model, time_limit=None):
    return explain(socpcli.Problem.from_model(model), time_limit)


@pytest.mark.parametrize("family", ["L+", "L-", "Q", "QR", "EXP", "EXP*", "POW", "POW*", "PSD"])
@settings(max_examples=3)
@given(generators)
def test_a_planted_conflict_is_found_exactly(family, rng):
    model, y = planted(rng, family)
    record, conflict = explained(model)
    assert (record["status"], record["minimal"]) == ("primal_infeasible", True)
    assert (record["rows"], record["variables"]) == (list(range(y.size)), [])
    assert record["members"][-1]["give"] == pytest.approx(1 / y[-1]) and record["members"][-3]["give"] == pytest.approx(
        1 / abs(y[-3])
    )
    assert socpcli.solve(socpcli.Problem.from_model(conflict)).status == "primal_infeasible"


@settings(max_examples=10)
@given(generators)
def test_of_many_conflicts_one_is_found_from_which_nothing_can_go(rng):
    A, b = rng.normal(size=(40, 5)), rng.normal(size=40) - 0.5
    record, conflict = explained(Model(np.zeros(5), sparse.csr_array(A), b, [("L+", 2), ("F", 3)], [("L+", 40)]))
    G, h = (
        np.vstack([A[record["rows"]], np.eye(5)[record["variables"]]]),
        np.r_[b[record["rows"]], [0] * len(record["variables"])],
    )
    (y,) = np.linalg.svd(G.T)[2][np.linalg.matrix_rank(G) :]
    assert record["minimal"] and (y * y[0] > 0).all() and y[0] * y @ h < 0 and conflict.b.size == len(record["rows"])


@pytest.mark.parametrize("family", ["L+", "Q", "EXP", "PSD"])
def test_an_unbounded_problem_gets_its_one_sparse_ray(family):
    model, y = planted(np.random.default_rng(0), family)
    other = Model(model.b, -model.A.T.tocsr(), np.zeros(model.c.size), dual(model.constraints), dual(model.variables))
    record, conflict = explained(other)
    assert (record["status"], record["minimal"], conflict) == ("dual_infeasible", True, None)
    assert record["ray"][: y.size] == pytest.approx(y / abs(y).max()) and record["variables"] == list(range(y.size))
    assert distance(np.array(record["ray"]), other.variables) < 1e-12


def explained_text(tmp_path, text, name="p.lp"):
    (path := tmp_path / name).write_text(text)
    record, _ = explain(socpcli.read(path))
    return record, {member["name"]: (member.get("text"), member.get("give")) for member in record["members"] or ()}


def test_bounds_and_quadratic_rows_in_the_user_s_terms(tmp_path):
    text = "min\n x\nst\n far: x + y + z >= 9\n disc: [ x^2 + y^2 ] <= 8\n idle: x - y <= 50\n"
    text += "bounds\n z <= 3\n x free\n y free\nend"
    record, members = explained_text(tmp_path, text)
    assert (record["rows"], record["variables"], record["minimal"]) == ([0, 1], [2], True)
    assert members == {
        "far": ("x + y + z >= 9", pytest.approx(2)),
        "upper bound of z": ("z <= 3", pytest.approx(2)),
        "disc": (None, pytest.approx(10)),
    }


def test_formulas_count_entry_by_entry_however_many_cones_they_become(tmp_path):
    constraints = '["x[i]**4 + abs(x[i]) <= 2 for i in range(3)", "x[0] <= 7", "x[1] + x[2] >= 3"]'
    _, members = explained_text(
        tmp_path, f'minimize = "x[0]**2"\nsubject_to = {constraints}\n[variables]\nx = {{size = 3}}'
    )
    assert members == {
        "subject_to[0][1]": ("x[i]**4 + abs(x[i]) <= 2 for i in range(3)", pytest.approx(16)),
        "subject_to[0][2]": ("x[i]**4 + abs(x[i]) <= 2 for i in range(3)", pytest.approx(16)),
        "subject_to[2]": ("x[1] + x[2] >= 3", pytest.approx(1)),
    }


def test_with_integers_the_relaxation_or_integrality_is_at_fault(tmp_path):
    text = "min\n x\nst\n low: 4 x >= 1\n high: 4 x <= {}\n other: x + y <= 8\ngeneral\n x y\nend"
    record, members = explained_text(tmp_path, text.format(3))
    assert (record["cause"], record["integers"], record["rows"], record["minimal"]) == (
        "integrality",
        [0],
        [0, 1],
        True,
    )
    assert (members["low"][1], members["high"][1]) == pytest.approx((1, 1))
    assert explained_text(tmp_path, text.format(0.5))[0]["cause"] == "relaxation"
    record, _ = explained_text(tmp_path, text.format(5))
    assert (record["status"], record["cause"], record["members"]) == ("optimal", None, None)


def test_a_problem_that_is_infeasible_on_both_sides_gets_its_conflict(tmp_path):
    assert explained_text(tmp_path, "max\n z\nst\n a: x >= 1\n b: x <= 0.5\nend")[0]["rows"] == [0, 1]


def test_a_ray_stays_flat_under_a_quadratic_objective(tmp_path):
    record, _ = explained_text(
        tmp_path, "min\n - x - y - z + [ x^2 + 2 y^2 - 4 y * z + 2 z^2 ] / 2\nst\n x + y >= 1\nend"
    )
    assert record["ray"] == pytest.approx([0, 1, 1])


@pytest.mark.parametrize(("stop", "status"), [(OutOfTime, "primal_infeasible"), (KeyboardInterrupt, "interrupted")])
def test_a_search_that_is_stopped_gives_what_it_has(monkeypatch, stop, status):
    solve = Subsystems.solve

    def stopping(self, *arguments):
        if self.solves == 3:
            raise stop
        return solve(self, *arguments)

    monkeypatch.setattr(Subsystems, "solve", stopping)
    model, y = planted(np.random.default_rng(0), "Q")
    record, _ = explained(model)
    assert (record["status"], record["minimal"]) == (status, False) and "so far" in record["message"]
    assert set(range(y.size)) <= set(record["rows"]) and len(record["rows"]) < 50
    assert explained(model, time_limit=0)[0]["status"] == "time_limit"


def test_without_a_verdict_on_some_part_it_is_not_called_minimal(monkeypatch):
    solve = Subsystems.solve

    def doubting(self, *arguments):
        result = solve(self, *arguments)
        return replace(result, status="inaccurate") if result.status == "optimal" else result

    monkeypatch.setattr(Subsystems, "solve", doubting)
    record, _ = explained(planted(np.random.default_rng(0), "L+")[0])
    assert record["minimal"] is False and "gave no verdict" in record["message"]


def test_from_the_command_line(tmp_path):
    sample, saved = SAMPLES / "out_of_range.cbf", tmp_path / "conflict.cbf"
    assert "socp explain" in socp("solve", sample).stdout
    run = socp("explain", sample, "-o", saved)
    assert run.returncode == 4 and "norm(x0 - 3, x1) <= 2" in run.stdout
    assert socpcli.read(saved).b.size == 6
    batch = sample, SAMPLES / "portfolio.cbf", "--output-dir", tmp_path / "out", "--skip-existing"
    statuses = [record["status"] for record in records(socp("explain", *batch, "--json", "-j", 2))]
    assert statuses == ["primal_infeasible", "optimal"]
    again = csv.DictReader(socp("explain", *batch, "--csv").stdout.splitlines())
    assert [row["skipped"] for row in again] == ["true", "true"]


def test_saved_explanations_are_not_taken_for_problems(tmp_path):
    (tmp_path / "far.cbf").write_bytes((SAMPLES / "out_of_range.cbf").read_bytes())
    for _ in range(2):
        found = records(socp("explain", tmp_path, "--output-dir", tmp_path, "--json"))
        assert [record["status"] for record in found] == ["primal_infeasible"]
