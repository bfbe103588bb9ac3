import gzip
import json
import signal
import subprocess

import numpy as np
import pytest
from scipy import sparse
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
        ([FORMATS / "cbf_integer.cbf"], 3),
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
