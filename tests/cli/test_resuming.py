"""--skip-existing, and what a saved result says of itself."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from socpcli.cli import main
from tests.support import CASES, SAMPLES, records, socp

DISC = CASES / "stored" / "v1" / "disc.toml"
ARWHEAD = SAMPLES / "models" / "arwhead.toml"
RESUME = ("--output-dir", "out", "--skip-existing")
both_commands = pytest.mark.parametrize("command", ["solve", "condition"])


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    """Two different problems of one name."""
    monkeypatch.chdir(tmp_path)
    for name, radius in (("a", 2), ("b", 3)):
        write_disc(f"in/{name}/p.toml", radius)


def write_disc(path, radius):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(DISC.read_text().replace("radius = 2", f"radius = {radius}"))


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def resume(command, *arguments, out="out"):
    return records(invoke(command, *arguments, "--output-dir", out, "--skip-existing", "--json"))


def skipped(found):
    return [record["skipped"] for record in found]


def saved(out="out"):
    return {path.name: path.read_bytes() for path in Path(out).iterdir()}


@both_commands
@pytest.mark.parametrize("jobs", [1, 2])
def test_skipped_files_get_their_records_in_order(command, jobs):
    first = resume(command, SAMPLES / "out_of_range.cbf", "in/b/p.toml")
    run = socp(command, SAMPLES / "out_of_range.cbf", "in/a/p.toml", "in/b/p.toml", *RESUME, "--json", "-j", jobs)
    assert (skipped(records(run)), run.returncode) == ([True, False, True], 4)
    assert records(run)[::2] == [record | {"skipped": True} for record in first]


@both_commands
def test_csv_and_brief_lines_of_a_second_run(command):
    first, second = (
        list(csv.reader(invoke(command, "in/a", "in/b", *RESUME, "--csv").stdout.splitlines())) for _ in "12"
    )
    column = first[0].index("skipped")
    assert [row.pop(column) for row in first + second] == ["skipped", "false", "false", "skipped", "true", "true"]
    assert first == second and "output" in first[0]
    line = socp(command, "in/a", *RESUME).stdout
    assert line.startswith("in/a/p.toml: optimal") and line.endswith(" (skipped)\n")


@pytest.mark.parametrize(
    ("command", "options"),
    [
        *(
            (command, options)
            for command in ("solve", "condition")
            for options in ("--set radius=5", "--cones small", "--relax")
        ),
        *(
            ("solve", options)
            for options in ("--method alpn", "--tol 1e-5", "--textbook", "--polish", "--no-presolve", "--condition")
        ),
        ("condition", "--geometry"),
    ],
)
def test_an_option_that_bears_on_the_answer(command, options):
    runs = [resume(command, "in/a", *more)[0] for more in ([], options.split(), options.split(), [])]
    assert skipped(runs) == [False, False, True, False] and len(saved()) == 1


def test_options_that_do_not():
    resume("solve", "in/a")
    assert skipped(resume("solve", "in/a", "--tol", 1e-8, "--threads", 1, "--time-limit", 600, "--max-iter", 99)) == [
        True
    ]


@both_commands
def test_changed_content_is_solved_again_and_replaces_its_result(command):
    resume(command, "in/a", "in/b")
    write_disc("in/b/p.toml", 7)
    assert skipped(resume(command, "in/a", "in/b")) == [True, False] and len(saved()) == 2


@pytest.mark.parametrize(
    ("command", "limit"), [("solve", "--max-iter=1"), ("solve", "--time-limit=0"), ("condition", "--time-limit=0")]
)
def test_a_result_that_hit_a_limit_is_not_done(command, limit):
    assert resume(command, "in/a", limit)[0]["status"].endswith("limit")
    (record,) = resume(command, "in/a")
    assert (record["status"], record["skipped"], len(saved())) == ("optimal", False, 1)


def test_nor_is_a_solve_whose_condition_hit_it():
    path = Path(resume("solve", "in/a", "--condition")[0]["output"])
    document = json.loads(path.read_text())
    document["record"]["condition"]["status"] = "time_limit"
    path.write_text(json.dumps(document))
    assert skipped(resume("solve", "in/a", "--condition")) == [False]


@both_commands
@pytest.mark.parametrize(
    ("inputs_at", "results_at"), [("in", "out"), ("in", "x/out"), ("x/in", "out"), ("x/in", "x/out")]
)
def test_results_survive_another_order_and_a_move(command, inputs_at, results_at):
    first = resume(command, "in/a", "in/b")
    before = saved()
    Path("x").mkdir()
    Path("in").rename(inputs_at)
    Path("out").rename(results_at)
    second = resume(command, f"{inputs_at}/b", f"{inputs_at}/a", out=results_at)
    figure = "objective" if command == "solve" else "log10"
    assert skipped(second) == [True, True] and saved(results_at) == before
    assert [record[figure] for record in second] == [record[figure] for record in reversed(first)]
    assert second[0]["file"] == f"{inputs_at}/b/p.toml" and Path(second[0]["output"]).is_file()


def test_a_change_after_a_move_replaces_the_result():
    resume("solve", "in/a")
    for name in ("in", "out"):
        shutil.move(name, f"x/{name}")
    write_disc("x/in/a/p.toml", 7)
    assert resume("solve", "x/in/a", out="x/out")[0]["objective"] == pytest.approx(36) and len(saved("x/out")) == 1


def test_the_result_of_another_input_is_never_replaced():
    resume("solve", "in/a")
    before = saved()
    write_disc("in/copy/p.toml", 2)
    resume("solve", "in/copy", "--set", "radius=9")
    shutil.rmtree("in/a")
    resume("solve", "in/b")
    assert len(saved()) == 3 and saved().items() >= before.items()


def test_a_result_that_was_cut_off_is_replaced():
    path = Path(resume("solve", "in/a")[0]["output"])
    path.write_bytes(path.read_bytes()[:-50])
    assert skipped(resume("solve", "in/a") + resume("solve", "in/a")) == [False, True] and len(saved()) == 1


def test_a_further_output_is_still_written():
    resume("solve", "in/a")
    assert skipped(resume("solve", "in/a", "-o", "s.sol")) == [False] and Path("s.sol").exists()


@pytest.mark.parametrize("solution", ["s.json", "out/arwhead.toml.solution.json"])
def test_verify_takes_the_options_from_the_solution_unless_told(solution):
    resume("solve", ARWHEAD, "--set", "n=5", "--cones", "small", "-o", "s.json")
    run = invoke("verify", ARWHEAD, solution)
    assert run.exit_code == 0 and "taking --set and --cones" in run.stderr
    run = invoke("verify", ARWHEAD, solution, "--set", "n=6")
    assert run.exit_code == 3 and "another --set or --cones" in run.stderr


def test_verify_takes_relax_too():
    invoke("solve", problem := CASES / "formats" / "cbf_integer.cbf", "--relax", "-q", "-o", "s.json")
    run = invoke("verify", problem, "s.json")
    assert run.exit_code == 0 and "taking --relax" in run.stderr


def test_verify_names_the_likely_cause_only_when_it_cannot_know():
    for name in ("s.sol", "s.json"):
        invoke("solve", DISC, "--set", "radius=5", "--max-iter", 1, "-q", "-o", name)
    unknown, known = (records(invoke("verify", DISC, name, "--json"))[0] for name in ("s.sol", "s.json"))
    assert not unknown["verified"] and "--set or --cones" in unknown["message"]
    assert not known["verified"] and "--set" not in known["message"]
