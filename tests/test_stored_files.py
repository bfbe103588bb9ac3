"""Files that versions 0.1.0 (v1) and 0.2.0 (v2) wrote in /data/problems. They must open whole in every later one."""

import csv
import json
import os
import shutil

import pytest

import socpcli
from socpcli.formats.solutions import read_solution
from tests.support import CASES, SAMPLES, records, socp

V1, V2 = CASES / "stored" / "v1", CASES / "stored" / "v2"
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


V2_OPTIMA = {
    "plan.lp": 43,
    "ball.lp": -9,
    "depots.lp": 870,
    "pentagon.dat-s": 5**0.5,
    "entropy.cbf": 1.6135811,
    "fit.toml": 3,
    "overbooked.lp": None,
}
V2_PROBLEMS = {name.split(".")[0]: name for name in V2_OPTIMA} | {"conflict": "overbooked.lp", "fit_set": "fit.toml"}


def v2_files(folder):
    paths = sorted((V2 / folder).iterdir())
    return [pytest.param(path, V2_PROBLEMS[path.name.split(".")[0]], id=path.name) for path in paths]


def is_optimum_of(problem, objective):
    return objective == (V2_OPTIMA[problem] and pytest.approx(V2_OPTIMA[problem], rel=1e-6))


@pytest.mark.parametrize(("path", "problem"), v2_files("converted"))
def test_converted_problems_of_version_2(path, problem):
    result = socpcli.solve(socpcli.read(path))
    assert result.status == ("optimal" if V2_OPTIMA[problem] else "primal_infeasible")
    assert is_optimum_of(problem, -result.objective if path.name == "plan.mat" else result.objective)


@pytest.mark.parametrize("suffix", ["mps", "lp", "mof.json"])
def test_names_and_integers_of_version_2(suffix):
    model = socpcli.read(V2 / "converted" / f"depots.{suffix}").source.stated
    assert [model.variable_names[j] for j in model.integers] == ["open_north", "open_east", "open_south"]
    assert model.row_names[0] == "demand"


@pytest.mark.parametrize(("path", "problem"), v2_files("solutions"))
def test_solutions_of_version_2(path, problem):
    (record,) = records(socp("verify", V2 / problem, path, "--json"))
    assert record["verified"] and is_optimum_of(problem, record["objective"])


@pytest.mark.parametrize(
    ("command", "files", "kind"),
    [
        ("solve", V2_OPTIMA, "solution"),
        ("condition", ["plan.lp"], "condition"),
        ("explain", ["overbooked.lp"], "explanation"),
    ],
)
def test_saved_results_of_version_2_count(command, files, kind, tmp_path):
    shutil.copytree(V2, tmp_path, dirs_exist_ok=True)
    found = records(resume(tmp_path, command, *files, "--json"))
    for name, record in zip(files, found, strict=True):
        written = json.loads((V2 / "results" / f"{name}.{kind}.json").read_text())
        written = written.get("record", written)
        kept = written.keys() - {"source", "relative_source", "sha256", "options"}
        assert record["skipped"] and {key: record[key] for key in kept} == {key: written[key] for key in kept}


RELEASED_COLUMNS = {
    ("solve", "--condition"): "file,method,status,objective,dual_objective,iterations,pivots,cuts,e_xy,errors.primal,"
    "errors.dual,errors.gap,warm_started,polished,seconds.read,seconds.solve,message,certificate,states,model,"
    "condition,output,finished_by,newton_steps,class,bound,gap,nodes,skipped,matrices",
    ("condition",): "file,status,norm,primal.lower,primal.upper,dual.lower,dual.upper,lower,upper,log10,ill_posed,"
    "nearer,message,touched,output,causes,meaning,presolved,skipped",
    ("explain",): "file,status,minimal,cause,rows,variables,integers,members,ray,solves,message,output,skipped",
}


@pytest.mark.parametrize("command", RELEASED_COLUMNS, ids=" ".join)
def test_csv_columns_keep_their_places(command, tmp_path):
    run = socp(*command, SAMPLES / "portfolio.cbf", "--csv", "--output-dir", tmp_path)
    released = RELEASED_COLUMNS[command].split(",")
    assert run.stdout.splitlines()[0].split(",")[: len(released)] == released
