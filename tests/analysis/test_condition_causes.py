"""Faults planted in well-posed problems must be named, removed, and put down to the right cause."""

import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import socpcli
from socpcli.analysis.condition.dependence import drop_dependent_equalities
from socpcli.analysis.condition.patterns import patterns
from socpcli.analysis.condition.side import Feasibility
from socpcli.analysis.deadline import NO_DEADLINE
from socpcli.formats.model import Model
from tests.support import SAMPLES, dual, interior, records, socp

seeds = pytest.mark.parametrize("seed", range(3))


class Planted:
    """A small problem with named blocks, strictly feasible at `x` and `y`, to add faults to."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.variables = [("L+", 1)] * 5 + [("F", 1), ("Q", 3), ("QR", 3)]
        self.rows = [("L=", 1)] * 3 + [("L+", 1)] * 2
        self.variable_names = [f"x{j}" for j in range(12)]
        self.row_names = [f"r{i}" for i in range(5)]
        self.A = rng.normal(size=(5, 12))
        self.x = interior(rng, self.variables)
        self.b = interior(rng, self.rows) - self.A @ self.x
        self.y = interior(rng, dual(self.rows))
        self.c = interior(rng, dual(self.variables)) + self.A.T @ self.y

    def row(self, name, cone, entries, constant):
        """`entries` are those of the last variables."""
        self.A = np.vstack([self.A, np.r_[np.zeros(self.c.size - len(entries)), entries]])
        self.b = np.append(self.b, constant)
        self.rows.append((cone, 1))
        self.row_names.append(name)

    def block(self, names, cone, value):
        """New variables in the first five rows, which still hold at the value. Their costs keep `y` feasible."""
        columns = np.zeros((self.b.size, len(names)))
        columns[:5] = self.rng.normal(size=(5, len(names)))
        self.columns(names, cone, columns, interior(self.rng, dual([(cone, len(names))])) + self.y @ columns[:5])
        self.b -= columns @ value

    def columns(self, names, cone, columns, costs):
        self.A = np.c_[self.A, columns]
        self.c = np.append(self.c, costs)
        self.variables.append((cone, len(names)))
        self.variable_names += names

    def shuffled(self, cones):
        ends = np.cumsum([size for _, size in cones])
        order = self.rng.permutation(len(cones))
        return [cones[k] for k in order], np.concatenate([np.arange(ends[k] - cones[k][1], ends[k]) for k in order])

    def model(self):
        (variables, j), (rows, i) = self.shuffled(self.variables), self.shuffled(self.rows)
        names = {"variable_names": [self.variable_names[k] for k in j], "row_names": [self.row_names[k] for k in i]}
        return Model(self.c[j], sparse.csr_array(self.A[i][:, j]), self.b[i], variables, rows, **names)

    def condition(self):
        return socpcli.condition(socpcli.Problem.from_model(self.model()))


def split_variable(p):
    p.variables[5] = ("L+", 1)
    p.columns(["minus"], "L+", -3 * p.A[:, 5], -3 * p.c[5])
    return "dual", "split free variable", {"x5", "minus"}


def repeated_equality(p):
    p.row("again", "L=", -0.7 * p.A[1], -0.7 * p.b[1])
    return "primal", "repeated equality", {"r1", "again"}


def two_inequalities(p):
    p.rows[2] = ("L+", 1)
    p.row("other", "L-", 2 * p.A[2], 2 * p.b[2])
    return "primal", "equality written as two inequalities", {"r2", "other"}


def fixed_by_bounds(p):
    p.block(["z"], "F", [2])
    p.row("low", "L+", [1], -2)
    p.row("high", "L-", [1], -2)
    return "primal", "fixed variable", {"z", "low", "high"}


def fixed_at_zero(p):
    p.block(["z"], "L+", [0])
    p.row("fix", "L=", [4], 0)
    return "primal", "fixed variable", {"z", "fix"}


def empty_row(p):
    p.row("nothing", "L=", [0], 0)
    return "primal", "empty row", {"nothing"}


def unused_variable(p):
    p.columns(["idle"], "F", np.zeros(p.b.size), 0)
    return "dual", "unused variable", {"idle"}


def sum_of_equalities(p):
    p.row("sum", "L=", p.A[0] + 2 * p.A[2], p.b[0] + 2 * p.b[2])
    return "primal", "dependent equalities", {"r0", "r2", "sum"}


def hidden_face(p):
    """u >= v >= w >= u, which no one row or pair shows."""
    for name in "uvw":
        p.block([name], "L+", [1])
    for name, entries in (("uv", [1, -1, 0]), ("vw", [0, 1, -1]), ("wu", [-1, 0, 1])):
        p.row(name, "L+", entries, 0)
    return "primal", "constraints with no interior", {"uv", "vw", "wu"}


def tangent_plane(p):
    p.block(["t", "u", "v"], "Q", [5, 3, 4])
    p.row("plane", "L=", [5, -3, -4], 0)
    return "primal", "constraints with no interior", {"t to v", "plane"}


REDUNDANCIES = [
    split_variable, repeated_equality, two_inequalities, fixed_by_bounds, fixed_at_zero,
    empty_row, unused_variable, sum_of_equalities, hidden_face,
]  # fmt: skip


def named(found):
    return [(cause.side, cause.kind, {*cause.rows, *cause.variables}) for cause in found.causes]


@seeds
def test_a_sound_problem_has_no_cause(seed):
    found = Planted(seed).condition()
    assert not found.causes and not found.presolved.causes and "not near infeasibility" in found.meaning
    assert found.presolved.log10 == pytest.approx(found.log10, abs=1)


@seeds
@pytest.mark.parametrize("plant", REDUNDANCIES)
def test_redundancy_is_named_and_removed(plant, seed):
    planted = Planted(seed)
    cause = plant(planted)
    found = planted.condition()
    assert (found.status, found.ill_posed, named(found)) == ("optimal", True, [cause])
    assert found.presolved.log10 == pytest.approx(Planted(seed).condition().log10, abs=1.5)
    assert "only through redundancy" in found.meaning


@seeds
def test_several_faults_at_once(seed):
    planted = Planted(seed)
    causes = [plant(planted) for plant in (split_variable, fixed_by_bounds, hidden_face, repeated_equality)]
    found = planted.condition()
    assert all(cause in named(found) + named(found.presolved) for cause in causes) and found.presolved.log10 < 4


@seeds
@pytest.mark.parametrize("plant", [hidden_face, tangent_plane])
@pytest.mark.parametrize("is_dual", [False, True])
def test_facial_reduction_keeps_the_optimum(plant, is_dual, seed):
    planted = Planted(seed)
    plant(planted)
    model = planted.model()
    if is_dual:
        model = Model(model.b, -model.A.T.tocsr(), model.c, dual(model.constraints), dual(model.variables))
    problem = socpcli.Problem.from_model(model)
    found = socpcli.condition(problem)
    is_presolved = plant is tangent_plane  # One row exposes that face.
    assert ("facial reduction" in (found.presolved.message or "")) != is_presolved and found.presolved.log10 < 4
    assert {cause.side for cause in (found if is_presolved else found.presolved).causes} == {
        "dual" if is_dual else "primal"
    }
    assert ("half as many" in found.meaning) == (plant is tangent_plane)
    face = found.presolved._way_back.problem
    reduced = socpcli.Problem.from_arrays(face.c, face.A.scipy(), face.b, face.variables.to_list(), face.rows.to_list())
    optimum = face.objective(socpcli.solve(reduced).objective)
    assert optimum == pytest.approx(socpcli.solve(problem).objective, abs=1e-2 if plant is tangent_plane else 1e-6)


@seeds
def test_bad_units_are_told_from_nearness(seed):
    planted = Planted(seed)
    units = np.array([1e4, 1e-4, 1, 1e-3, 1e3])
    planted.A *= units[:, None]
    planted.b *= units
    found = planted.condition()
    assert found.log10 > 7 and found.presolved.log10 == pytest.approx(Planted(seed).condition().log10, abs=1)
    assert "comes from its units" in found.meaning and not found.causes


@seeds
@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize("rows", ["three", "two"])
def test_real_nearness_is_not_put_down_to_units_or_redundancy(rows, is_split, seed):
    planted = Planted(seed)
    (hidden_face if rows == "three" else fixed_by_bounds)(planted)
    planted.b[-2] += 1e-8  # The width of the feasible set.
    if is_split:
        split_variable(planted)
    found = planted.condition()
    assert found.ill_posed == is_split and "real nearness" in found.meaning
    assert any(f"about {digits} fewer" in found.meaning for digits in (8, 9, 10))


def test_rows_that_differ_only_in_tiny_entries_are_no_multiples():
    problem = socpcli.Problem.from_arrays(np.ones(50), np.eye(50), np.full(50, -1e15), [("F", 50)])
    assert not any(rows.size for _, rows in patterns(problem, Feasibility(problem).M))


def test_dependence_in_a_large_network():
    """Each of 20 separate rings has one node too many; that is more than are sought at a time."""
    ring = sparse.eye_array(30) - sparse.eye_array(30, k=1) - sparse.eye_array(30, k=-29)
    A = sparse.block_diag([ring] * 20, format="csr")
    problem = socpcli.Problem.from_arrays(np.ones(600), A, A @ np.arange(600.0), [("L+", 600)])
    dropped = drop_dependent_equalities(problem, NO_DEADLINE).dropped
    assert dropped.reshape(20, 30).sum(axis=1).tolist() == [1] * 20


def test_a_problem_that_presolve_solves():
    found = socpcli.condition(socpcli.Problem.from_arrays([1], [[1], [2]], [-1, -2], [("F", 1)]))
    assert found.ill_posed and found.presolved.log10 == 0 and "nothing to solve" in found.presolved.message


def test_the_report_keeps_names_as_text_and_ends_with_the_meaning(tmp_path):
    def affine(x, y):
        terms = [{"variable": "x", "coefficient": x}, {"variable": "y", "coefficient": y}]
        return {"type": "ScalarAffineFunction", "terms": terms, "constant": 0}

    rows = [
        {"name": name, "function": affine(k, k), "set": {"type": "EqualTo", "value": k}}
        for name, k in (("[red]a", 1), ("[/b]", 2))
    ]
    signs = [
        {"function": {"type": "Variable", "name": name}, "set": {"type": "GreaterThan", "lower": 0}} for name in "xy"
    ]
    model = {
        "version": {"major": 1, "minor": 7},
        "variables": [{"name": "x"}, {"name": "y"}],
        "objective": {"sense": "min", "function": affine(1, 2)},
        "constraints": rows + signs,
    }
    (path := tmp_path / "p.mof.json").write_text(json.dumps(model))
    (record,) = records(socp("condition", path, "--json"))
    cause = {"side": "primal", "kind": "repeated equality", "rows": ["[red]a", "[/b]"], "variables": [], "more": 0}
    assert record["causes"] == [cause] and record["log10"] is None and record["presolved"]["log10"] < 1
    assert record["presolved"].keys() == record.keys() - {"file", "presolved"}
    for command in (["condition"], ["solve", "--condition"]):
        words = " ".join(socp(*command, path).stdout.split())
        assert "repeated equality ([red]a, [/b])" in words and words.endswith(record["meaning"])


def test_later_csv_columns_follow_all_the_others(tmp_path):
    files = (SAMPLES / "facility.json", tmp_path / "missing.cbf")
    run = socp("condition", *files, "--csv", "--geometry", "--output-dir", tmp_path / "out")
    header, *rows = csv.reader(run.stdout.splitlines())
    assert header[-6:] == ["predicted_iterations", "output", "causes", "meaning", "presolved", "skipped"]
    assert [len(row) for row in rows] == [len(header)] * 2


def test_a_time_limit_holds_through_facial_reduction(clock):
    planted = Planted(0)
    hidden_face(planted)
    sum_of_equalities(planted)
    problem = socpcli.Problem.from_model(planted.model())
    started = clock()
    whole = socpcli.condition(problem, time_limit=1e9)
    cut_short = []
    for limit in np.linspace(0, 0.97 * (clock() - started), 15):
        started = clock()
        found = socpcli.condition(problem, time_limit=limit)
        assert clock() - started <= limit + 6
        assert (found.status, found.meaning) == ("time_limit", None)
        cut_short += [found] * bool(found.presolved)
    assert cut_short and whole.presolved.upper < math.inf
    for found in cut_short:
        assert found.presolved.status == "time_limit"
        assert replace(found, status="optimal", message=None, presolved=None) == replace(
            whole, message=None, presolved=None, meaning=None
        )
