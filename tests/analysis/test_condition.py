import json
import math
import time

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from scipy import sparse

import socpcli
from benchmarks.common import time_peer
from socpcli.analysis.condition.perturbation import perturbed
from socpcli.cli import main
from socpcli.formats.model import Model
from socpcli.formats.registry import read_model, write_model
from socpcli.generators.cai_freund import SHAPES, cai_freund
from tests.support import SAMPLES, dual, generators, interior, project, random_cones, records, socp, total

from_arrays = socpcli.Problem.from_arrays


def strictly_feasible(rng, variables, rows):
    A = rng.normal(size=(total(rows), total(variables)))
    b = interior(rng, rows) - A @ interior(rng, variables)
    c = interior(rng, dual(variables)) + A.T @ interior(rng, dual(rows))
    return Model(c, sparse.csr_array(A), b, variables, rows)


def distance_on_the_circle(model):
    """The exact distance for two rows, by searching the unit vectors of their dual cone."""
    M, cones = np.c_[model.A.toarray(), model.b], [*model.variables, ("L+", 1)]

    def value(angle):
        y = project(np.array([np.cos(angle), np.sin(angle)]), dual(model.constraints))
        return np.linalg.norm(project(M.T @ y, cones)) / np.linalg.norm(y) if np.linalg.norm(y) > 1e-6 else np.inf

    best, width = 0.0, np.pi
    for count in (720, 41, 41, 41):
        angles = np.linspace(best - width, best + width, count)
        best, width = min(angles, key=value), angles[1] - angles[0]
    return value(best)


@pytest.mark.parametrize("rows", [[("L=", 2)], [("L+", 1), ("L=", 1)], [("Q", 2)]], ids=str)
@settings(max_examples=8)
@given(generators)
def test_two_rows_on_either_side(rows, rng):
    model = strictly_feasible(rng, [*random_cones(rng, ("F", "L+", "L-", "Q", "QR"), 3, (3, 4)), ("L+", 2)], rows)
    other = Model(model.b, -model.A.T.tocsr(), model.c, dual(model.constraints), dual(model.variables))
    exact = distance_on_the_circle(model)
    for bounds in (
        socpcli.condition(socpcli.Problem.from_model(model)).primal,
        socpcli.condition(socpcli.Problem.from_model(other)).dual,
    ):
        assert 0 < bounds.lower <= exact <= bounds.upper * (1 + 1e-6) <= 1.5 * exact


@pytest.mark.parametrize("thickness", [1e-2, 1e-6, 1e-9, 1e-12])
def test_a_thin_set_in_turned_coordinates(thickness):
    # x0 + x1 = thickness and x2 = x3 with x >= 0, the two rows mixed by a rotation, which keeps distances.
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    found = socpcli.condition(
        from_arrays(np.ones(4), turn @ [[1, 1, 0, 0], [0, 0, 1, -1]], turn @ [-thickness, 0], [("L+", 4)])
    )
    exact = thickness / math.hypot(1, thickness)
    assert (
        exact / 3 < found.primal.lower <= exact * (1 + 1e-3) and exact * (1 - 1e-3) <= found.primal.upper < 1.5 * exact
    )
    assert found.lower <= found.norm / exact * (1 + 1e-3) and found.norm / exact <= found.upper
    assert (found.status, found.ill_posed, found.nearer) == ("optimal", False, "primal")


def test_the_norm_is_that_of_the_data_as_given():
    model = cai_freund("sm2_3", 0)
    A = model.A.toarray()
    norm = max(np.linalg.norm(np.c_[A, model.b], 2), np.linalg.norm(np.c_[A.T, model.c], 2))
    assert socpcli.condition(socpcli.Problem.from_model(model)).norm == pytest.approx(norm)


@pytest.mark.parametrize(
    ("problem", "finding"),
    [
        (
            from_arrays([1, 2], [[1, 1], [3, 3]], [-1, -3], [("L+", 2)]),
            "primal side is ill-posed: its equalities are dependent",
        ),
        (
            from_arrays([1, 2, 1], [[1, 1, 0]], [0], [("L+", 3)]),
            "primal side is ill-posed: it has no strictly feasible point",
        ),
        (
            from_arrays([1, -1], [[1, -1]], [-1], [("L+", 2)]),
            "dual side is ill-posed: it has no strictly feasible point",
        ),
    ],
)
def test_ill_posed_data_is_a_finding(problem, finding):
    found = socpcli.condition(problem)
    assert (found.status, found.ill_posed, found.upper) == ("optimal", True, math.inf)
    assert finding in found.message


@settings(max_examples=12)
@given(generators)
def test_the_perturbation_leads_to_infeasibility(rng):
    names = ("F", "L+", "L-", "Q", "QR")
    model = strictly_feasible(
        rng, [*random_cones(rng, names, 3, (3, 4)), ("Q", 6)], [("L=", 2), *random_cones(rng, names[1:], 2, (3,))]
    )
    if rng.random() < 0.5:
        model.c, model.maximise = -model.c, True
    problem = socpcli.Problem.from_model(model)
    found = socpcli.condition(problem)
    if found.ill_posed:
        return
    assert time_peer("clarabel", perturbed(problem, found, 1.05))[1] == f"{found.nearer}_infeasible"
    nearly = socpcli.condition(socpcli.Problem.from_model(perturbed(problem, found, 0.999)))
    assert getattr(nearly, found.nearer).upper <= 1.5e-3 * getattr(found, found.nearer).upper


def test_c_grows_as_the_inverse_of_one_less_alpha():
    problem = socpcli.Problem.from_model(cai_freund("sm2_3", 0))
    found = socpcli.condition(problem)
    logs = [
        socpcli.condition(socpcli.Problem.from_model(perturbed(problem, found, 1 - 10.0**-k))).log10 for k in (2, 5, 8)
    ]
    assert np.diff(logs) == pytest.approx([3, 3], abs=0.1)


def test_the_shapes_are_those_of_table_1():
    sizes = [cai_freund(shape, 0).c.size for shape in SHAPES]
    assert sizes == [913, 228, 54, 912, 409, 512, 733, 1297, 1060, 2010, 3010, 2010]


def test_from_the_command_line(tmp_path):
    socp("generate", "cai-freund", "--shape", "sm2_3", "-o", problem := tmp_path / "p.cbf")
    record = records(socp("condition", problem, "--json", "--geometry", "--perturb", 0.5, "-o", tmp_path / "half.cbf"))[
        0
    ]
    assert record["log10"] == pytest.approx(math.log10(record["lower"] * record["upper"]) / 2)
    assert record["predicted_iterations"] == pytest.approx(record["iterations"], abs=2)
    before, after = read_model(problem), read_model(tmp_path / "half.cbf")
    change = np.block([[(after.A - before.A).toarray(), (after.b - before.b)[:, None]], [after.c - before.c, 0]])
    assert np.linalg.norm(change, 2) == pytest.approx(0.5 * record[record["nearer"]]["upper"], rel=2e-3)
    assert after.variables == before.variables
    assert all(words in socp("solve", problem, "--condition").stdout for words in ("C(d)", "correct digits", "touches"))


def test_infeasible_data_gets_its_status():
    run = socp("condition", SAMPLES / "out_of_range.cbf", "--json")
    assert (run.returncode, records(run)[0]["status"], records(run)[0]["upper"]) == (4, "primal_infeasible", None)


def test_a_time_limit_gives_the_bounds_found_so_far(clock):
    problem = socpcli.Problem.from_model(cai_freund("sm2_3", 0))
    started = time.perf_counter()
    whole = socpcli.condition(problem, time_limit=1e9)
    needed = time.perf_counter() - started
    assert whole == socpcli.condition(problem)
    for limit in np.linspace(0, 0.95 * needed, 8):
        started = time.perf_counter()
        found = socpcli.condition(problem, time_limit=limit)
        assert time.perf_counter() - started <= limit + 4
        assert (found.status, found.ill_posed) == ("time_limit", False)
        assert "time limit" in found.message and "rounding" not in found.message
        assert found.lower <= whole.lower and whole.upper <= found.upper * (1 + 1e-9)
    assert 1 < found.lower < found.upper < math.inf


@pytest.mark.parametrize("limit", [-1, math.nan])
def test_a_bad_time_limit_is_refused(limit):
    with pytest.raises(socpcli.SocpError, match="time_limit"):
        socpcli.condition(socpcli.read(SAMPLES / "facility.json"), time_limit=limit)
    assert socp("condition", SAMPLES / "facility.json", "--time-limit", limit).returncode == 2


def test_one_time_limit_covers_the_solve_and_its_condition(tmp_path, clock):
    write_model(cai_freund("sm2_3", 0), problem := tmp_path / "p.cbf")
    started = time.perf_counter()
    run = CliRunner().invoke(main, ["solve", str(problem), "--condition", "--time-limit", "60", "--json"])
    assert time.perf_counter() - started < 70
    record = json.loads(run.stdout)
    assert (run.exit_code, record["status"], record["condition"]["status"]) == (0, "optimal", "time_limit")


def test_the_time_limit_covers_the_geometry_and_the_perturbation(tmp_path):
    arguments = ("--time-limit", 0, "--geometry", "--perturb", 0.5, "-o", tmp_path / "half.cbf")
    run = socp("condition", SAMPLES / "antenna.mat", *arguments)
    assert run.returncode == 6 and "time_limit" in run.stdout and "digits" not in run.stdout
    record = records(socp("condition", SAMPLES / "antenna.mat", *arguments, "--json"))[0]
    assert (record["lower"], record["upper"], record["S"]) == (1, None, None)
    assert "before the perturbed problem was written" in record["message"] and not list(tmp_path.iterdir())
