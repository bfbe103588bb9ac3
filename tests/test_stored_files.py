"""Files that version 0.1.0 wrote in /data/problems. They must open whole in every later version."""

import csv
import json
import os
import shutil

import pytest

import socpcli
from socpcli.formats.solutions import read_solution
from tests.support import CASES, SAMPLES, records, socp

V1 = CASES / "stored" / "v1"
X, OPTIMUM = [1.2, 1.6], 11


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("disc.toml", OPTIMUM), ("disc.cbf", OPTIMUM), ("disc.mof.json", OPTIMUM), ("disc.mat", -OPTIMUM)],
)
def test_problems(name, optimum):
    result = socpcli.solve(socpcli.read(V1 / name))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert result.x[:2] == pytest.approx(X, abs=1e-4)


@pytest.mark.parametrize("name", ["solution.json", "solution.sol", "solution.mat", "results/disc.toml.solution.json"])
def test_solutions(name):
    solution, written = read_solution(V1 / name), json.loads((V1 / "solution.json").read_text())
    assert (solution.x.tolist(), solution.y.tolist()) == (written["x"], written["y"])
    (record,) = records(socp("verify", V1 / "disc.toml", V1 / name, "--json"))
    assert record["verified"] and record["objective"] == pytest.approx(OPTIMUM)


@pytest.fixture(params=["in place", "moved"])
def folder(request, tmp_path):
    shutil.copytree(V1, tmp_path, dirs_exist_ok=True)
    if request.param == "in place":
        for path in (tmp_path / "results").iterdir():
            path.write_text(path.read_text().replace("/data/problems", str(tmp_path)))
    return tmp_path


def resume(folder, command, *arguments):
    return socp(command, *arguments, "--output-dir", "results", "--skip-existing", cwd=folder)


def test_saved_solutions_count_unless_they_hit_a_limit(folder):
    run = resume(folder, "solve", "disc.toml", "limited.toml", "infeasible.cbf", "--json")
    disc, limited, infeasible = records(run)
    assert [(record["status"], record["skipped"]) for record in records(run)] == [
        ("optimal", True),
        ("optimal", False),
        ("primal_infeasible", True),
    ]
    assert (disc["objective"], disc["iterations"], disc["errors"]["gap"]) == (pytest.approx(OPTIMUM), None, None)
    assert list(disc) == list(limited) == list(infeasible) and run.returncode == 4
    assert resume(folder, "solve", "disc.toml").stdout == "disc.toml: optimal 10.99999999 (skipped)\n"
    rows = list(csv.reader(resume(folder, "solve", "disc.toml", "limited.toml", "--csv").stdout.splitlines()))
    assert len(rows[0]) == len(rows[1]) == len(rows[2])


def test_a_saved_condition_counts_unless_more_is_asked(folder):
    written = json.loads((folder / "results" / "disc.cbf.condition.json").read_text())
    (record,) = records(resume(folder, "condition", "disc.cbf", "--json"))
    assert record["skipped"] and all(record[key] == written[key] for key in written.keys() - {"source"})
    (record,) = records(resume(folder, "condition", "disc.cbf", "--json", "--geometry"))
    assert not record["skipped"] and record["S"] > 0


@pytest.mark.parametrize("command", ["solve", "condition"])
def test_a_saved_result_is_not_taken_for_another_problem(folder, command):
    socp("convert", "disc.toml", "disc.cbf", "--set", "radius=30", cwd=folder)
    os.utime(folder / "disc.cbf", (2**32, 2**32))  # Newer than its result, whatever the clock's resolution.
    assert not records(resume(folder, command, "disc.cbf", "--json"))[0]["skipped"]


def test_a_saved_solution_is_not_taken_for_other_parameters(folder):
    (record,) = records(resume(folder, "solve", "disc.toml", "--set", "radius=3", "--json"))
    assert record["objective"] == pytest.approx(16)


RELEASED_COLUMNS = {
    ("solve", "--condition"): "file,method,status,objective,dual_objective,iterations,pivots,cuts,e_xy,errors.primal,"
    "errors.dual,errors.gap,warm_started,polished,seconds.read,seconds.solve,message,certificate,states,model,"
    "condition,output",
    ("condition",): "file,status,norm,primal.lower,primal.upper,dual.lower,dual.upper,lower,upper,log10,ill_posed,"
    "nearer,message,touched,output",
}


@pytest.mark.parametrize("command", RELEASED_COLUMNS, ids=" ".join)
def test_csv_columns_keep_their_places(command, tmp_path):
    run = socp(*command, SAMPLES / "portfolio.cbf", "--csv", "--output-dir", tmp_path)
    assert run.stdout.startswith(RELEASED_COLUMNS[command] + ",")
