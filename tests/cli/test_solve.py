import gzip
import json
import re
import signal
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import sparse

from socpcli.cli import condition, info, sensitivity, solve, verify
from socpcli.formats.model import Model
from socpcli.formats.registry import write_model
from tests.support import CASES, SAMPLES, SOCP, records, socp

PORTFOLIO = SAMPLES / "portfolio.cbf"
FACILITY = SAMPLES / "facility.json"
FORMATS = CASES / "formats"
KEYS = "file method status objective dual_objective iterations pivots cuts e_xy errors warm_started seconds message"


def test_json_is_one_line_for_each_file_and_the_exit_code_is_the_largest():
    run = socp("solve", FACILITY, "missing.cbf", SAMPLES / "out_of_range.cbf", "--json")
    found = records(run)
    assert [record["status"] for record in found] == ["optimal", "refused", "primal_infeasible"]
    assert all(record.keys() >= set(KEYS.split()) for record in found)
    assert found[0]["objective"] == pytest.approx(10)
    assert run.returncode == 4
    assert run.stderr == "socp: refused: missing.cbf: cannot be read: no such file or directory\n"


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ([FORMATS / "cbf_integer.cbf"], 0),
        ([FORMATS / "cbf_integer.cbf", "--relax"], 0),
        ([FORMATS / "cbf_max_unbounded.cbf"], 5),
        ([PORTFOLIO, "--max-iter", 1], 6),
        ([PORTFOLIO, "--time-limit", 0], 6),
        ([PORTFOLIO, "--tol", "nan"], 2),
        ([PORTFOLIO, "-o", "solution.txt"], 2),
        ([PORTFOLIO, "-o", "no/such/folder.json"], 2),
    ],
)
def test_exit_codes(arguments, code):
    assert socp("solve", *arguments).returncode == code


def test_the_report_is_plain_text_within_80_columns(tmp_path):
    (tmp_path / "[bold]x\x1b.cbf").write_bytes(PORTFOLIO.read_bytes())
    run = socp("solve", "[bold]x\x1b.cbf", cwd=tmp_path, NO_COLOR="1", FORCE_COLOR="1")
    assert all(word in run.stdout for word in ("[bold]x\\x1b.cbf", "optimal", "e(x,y)", "quadratic cone"))
    assert "dual objective" in run.stderr
    assert all(len(line) <= 80 and "\x1b" not in line for line in (run.stdout + run.stderr).splitlines())


def write_box(path, corner):
    """A problem whose solution is `corner`."""
    n = len(corner)
    A = sparse.eye_array(n, format="csr")
    write_model(Model(np.ones(n), A, -np.array(corner, float), [("F", n)], [("L+", n)]), path)
    return path


def shown_entries(report):
    return [(name, float(value)) for name, value in re.findall(r"^  (variable \d+) +(\S+)$", report, re.M)]


def test_a_small_solution_is_shown_whole_and_in_order(tmp_path):
    report = socp("solve", write_box(tmp_path / "p.cbf", [2, -30, 0.5])).stdout
    assert shown_entries(report) == [(f"variable {k}", pytest.approx(v)) for k, v in enumerate([2, -30, 0.5])]
    assert "Solution x\n" in report and "all of x" not in report.lower()


@pytest.mark.parametrize(
    ("options", "rest"),
    [
        ([], "For all of x, add -o solution.json"),
        (["-o", "[b]s.sol"], "All of x is in [b]s.sol"),
        (["--output-dir", "out"], "All of x is in out/p"),
    ],
)
def test_a_large_solution_shows_its_largest_entries_and_where_the_rest_is(tmp_path, options, rest):
    corner = [(-1) ** k * (k + 1) for k in range(50)]
    report = socp("solve", write_box(tmp_path / "p.cbf", corner), *options, cwd=tmp_path).stdout
    assert shown_entries(report) == [(f"variable {k}", pytest.approx(corner[k])) for k in range(49, 39, -1)]
    assert "the 10 largest of 50 entries" in report and rest in report


def test_the_names_in_a_solution_stay_text():
    name = "[red]x[/] :smile:\x1b"
    bound = {"function": {"type": "Variable", "name": name}, "set": {"type": "GreaterThan", "lower": 3}}
    objective = {"sense": "min", "function": bound["function"]}
    model = {"version": {"major": 1}, "variables": [{"name": name}], "constraints": [bound], "objective": objective}
    assert "  [red]x[/] :smile:\\x1b      3\n" in socp("solve", "-", stdin=json.dumps(model).encode()).stdout


def test_only_an_optimum_is_called_a_solution():
    report = socp("solve", PORTFOLIO, "--max-iter", 1).stdout
    assert "The best x found" in report and "Solution x" not in report


@pytest.mark.parametrize("path", [SAMPLES / "largest_norm.toml", FORMATS / "cbf_max_unbounded.cbf"])
def test_formulas_and_rays_list_their_variables_once(path):
    report = socp("solve", path).stdout
    assert "variables" in report and "Solution x" not in report and "best x" not in report


def test_what_is_shown_of_x_is_in_no_record(tmp_path):
    socp("solve", PORTFOLIO, "--output-dir", tmp_path)
    (saved,) = tmp_path.iterdir()
    texts = [saved.read_text(), *(socp("solve", PORTFOLIO, flag).stdout for flag in ("--json", "--csv"))]
    assert all("optimal" in text and "variable 0" not in text for text in texts)


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        (solve, ["p.cbf", "--method", "simplex"]),
        (solve, ["p.cbf", "--max-iter", 1]),
        (solve, ["large.cbf"]),
        (solve, [SAMPLES / "out_of_range.cbf"]),
        (solve, [SAMPLES / "largest_norm.toml"]),
        (verify, ["p.cbf", "s.json"]),
        (info, ["p.cbf"]),
        (condition, [PORTFOLIO]),
        (sensitivity, ["p.cbf", "--direction", "move.json"]),
    ],
)
def test_a_narrow_terminal_splits_no_number(tmp_path, monkeypatch, command, arguments):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    write_box(tmp_path / "p.cbf", [-1.234567891e-10, -7.654321987e-11])
    write_box(tmp_path / "large.cbf", -1.234567e-10 * np.arange(1, 31))
    (tmp_path / "s.json").write_text('{"x": [-1.234567891e-5, 0], "y": [1, 2]}')
    (tmp_path / "move.json").write_text('{"b": [1.234567e-7, 1], "c": [-7.654321e-5, 0]}')

    def lines(columns):
        colour = None if command is condition else "1"  # Its spinner shows other figures each time.
        terminal = {"COLUMNS": str(columns), "FORCE_COLOR": colour, "NO_COLOR": None, "TERM": "xterm"}
        run = CliRunner().invoke(command.command, list(map(str, arguments)), env=terminal, catch_exceptions=False)
        return re.sub(r"\x1b\[[\d;?]*\w", "", run.output).splitlines()

    def numbers(lines):
        found = re.findall(r"-?\d(?:[\d.,]*\d)?(?:e[-+]\d+)?", "\n".join(lines))
        return [number for number in found if not re.fullmatch(r"\d+\.\d{3}", number)]  # Times vary.

    wide = numbers(lines(200))
    assert wide
    for columns in range(20, 61):
        narrow = lines(columns)
        assert numbers(narrow) == wide
        # File names are left whole, so that they can be copied.
        assert [line for line in narrow if len(line) > columns and not re.search(r"\.(cbf|toml)", line)] == []


def test_a_certificate_lists_the_cones_in_conflict():
    run = socp("solve", SAMPLES / "out_of_range.cbf")
    assert "rows 3 to 5" in run.stdout and "rows 6 to 8" in run.stdout


def test_a_ray_lists_its_variables_by_name():
    term = {"type": "Variable", "name": "profit"}
    model = {"version": {"major": 1}, "variables": [{"name": "idle"}, {"name": "profit"}], "constraints": []}
    run = socp(
        "solve",
        "-",
        "--json",
        stdin=json.dumps(model | {"objective": {"sense": "max", "function": term}}).encode(),
    )
    assert [entry["name"] for entry in records(run)[0]["certificate"]["support"]] == ["profit"]


def test_quiet_reads_compressed_standard_input():
    run = socp("solve", "-", "--quiet", stdin=gzip.compress(FACILITY.read_bytes()))
    name, status, objective = run.stdout.split()
    assert (name, status, float(objective), run.stderr) == ("-:", "optimal", pytest.approx(10), "")


def test_an_output_never_replaces_an_input(tmp_path):
    (problem := tmp_path / "p.json").write_bytes(FACILITY.read_bytes())
    assert socp("solve", problem, "-o", problem).returncode == 2
    assert problem.read_bytes() == FACILITY.read_bytes()


def test_ctrl_c_gives_the_best_point_so_far(tmp_path):
    rng = np.random.default_rng(0)
    n = 6000
    A = sparse.random_array((n // 2, n), density=0.002, random_state=rng).tocsr()
    write_model(Model(rng.random(n), A, -A @ np.ones(n), [("L+", n)], [("L=", n // 2)]), tmp_path / "slow.cbf")
    command = [*SOCP, "solve", "slow.cbf", "-o", "best.json"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.split()[:1] == ["1"])
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate()[0]
    saved = json.loads((tmp_path / "best.json").read_text())
    assert (process.returncode, saved["status"], len(saved["x"])) == (130, "interrupted", n)
