"""Problems with integers, from the command line."""

import csv
import json
import signal

import numpy as np
import pytest

from socpcli.formats.registry import write_model
from tests.cli.background import start
from tests.support import SAMPLES, records, socp
from tests.whole import knapsacks

DEPOTS = SAMPLES / "depots.lp"


@pytest.mark.parametrize("suffix", [".cbf", ".mps", ".mof.json"])
def test_each_format_keeps_its_integers(suffix, tmp_path):
    converted = tmp_path / f"p{suffix}"
    assert socp("convert", DEPOTS, converted).returncode == 0
    (record,) = records(socp("solve", converted, "--json"))
    assert record["class"].startswith("MI") and record["objective"] == pytest.approx(870)
    assert record["bound"] <= 870 + 1e-6 and record["gap"] <= 1e-5 and record["nodes"] > 0


def test_the_log_the_plot_and_the_columns(tmp_path):
    run = socp("solve", DEPOTS, "--plot", tmp_path / "p.svg")
    assert run.stderr.split()[:5] == ["time", "nodes", "incumbent", "bound", "gap"]
    assert "branch and bound, with dspe at the nodes" in run.stdout and "nan" not in run.stdout
    assert all(word in (tmp_path / "p.svg").read_text() for word in ("incumbent", "bound", "seconds"))
    assert next(csv.reader(socp("solve", DEPOTS, "--csv").stdout.splitlines()))[-5:-1] == [
        "bound",
        "gap",
        "nodes",
        "matrices",
    ]


def test_highs_is_named_where_it_solves_alone(tmp_path):
    write_model(knapsacks(np.random.default_rng(0), 8, has_cone=False), path := tmp_path / "p.mps")
    assert "HiGHS's MILP search" in socp("solve", path).stdout


@pytest.mark.parametrize(
    ("x", "said"),
    [
        ([1, 1, 0, 40, 20, 0], "whole and feasible"),
        ([1, 0, 1, 30, 0, 30], "whole and feasible"),
        ([1, 0.5, 0, 40, 20, 0], "open_east misses a whole number by 5.0e-01"),
        ([1, 0, 0, 40, 20, 0], "over the tolerance"),
        ([2, 0, 0, 60, 0, 0], "over the tolerance"),
    ],
)
def test_verify(x, said, tmp_path):
    (saved := tmp_path / "s.json").write_text(json.dumps({"x": x}))
    run = socp("verify", DEPOTS, saved, "--json")
    (record,) = records(run)
    assert said in record["message"]
    assert (run.returncode, record["status"]) == ((0, "feasible") if "feasible" in said else (6, "inaccurate"))


def test_verify_is_not_misled_by_a_big_m(tmp_path):
    (path := tmp_path / "p.lp").write_text("min\n x\nst\n x + 1e9 z <= 1e9\n x + y >= 1\nbin\n z\nend\n")
    for x, code in (([0, 1, 1], 0), ([1, 1, 0], 6), ([1, 1 - 1e-9, 0], 6)):
        (saved := tmp_path / "s.json").write_text(json.dumps({"x": x}))
        assert socp("verify", path, saved).returncode == code


@pytest.mark.parametrize("has_cone", [True, False])
def test_ctrl_c_leaves_a_point_to_verify_and_to_start_from(has_cone, tmp_path):
    write_model(knapsacks(np.random.default_rng(0), 300, has_cone), path := tmp_path / "p.cbf")
    with start("solve", path, "-o", saved := tmp_path / "s.json", "--gap", 0) as process:
        next(line for line in process.stderr if line.count("e+") >= 2)
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate()[0] and process.returncode == 130
    assert socp("verify", path, saved).returncode == 0
    (record,) = records(socp("solve", path, "--warm-start", saved, "--time-limit", 0, "--json"))
    assert (record["status"], record["objective"]) == ("time_limit", json.loads(saved.read_text())["objective"])


@pytest.mark.parametrize("command", ["condition", "sensitivity"])
def test_what_needs_a_continuous_problem_names_relax(command, tmp_path):
    write_model(knapsacks(np.random.default_rng(0), 4, has_cone=False), path := tmp_path / "p.cbf")
    run = socp(command, path)
    assert run.returncode == 3 and "--relax" in run.stderr
    assert socp(command, path, "--relax").returncode == 0


def test_verdicts_without_a_point_are_saved(tmp_path):
    (path := tmp_path / "p.lp").write_text("max\n x + y\nst\n 2 x - 3 y = 1\ngen\n x y\nend\n")
    assert socp("solve", path, "-o", tmp_path / "ray.sol").returncode == 5
    assert records(socp("verify", path, tmp_path / "ray.sol", "--json"))[0]["status"] == "dual_infeasible"
    path.write_text(path.read_text().replace("3 y", "4 y"))
    assert socp("solve", path, "-o", tmp_path / "s.json").returncode == 4
    assert json.loads((tmp_path / "s.json").read_text())["status"] == "primal_infeasible"
    assert "not written" in socp("solve", DEPOTS, "--time-limit", 0, "-o", tmp_path / "s.json").stderr


def test_a_shorter_search_does_not_replace_a_saved_point(tmp_path):
    write_model(knapsacks(np.random.default_rng(0), 40), path := tmp_path / "p.cbf")
    (first,) = records(socp("solve", path, "--output-dir", tmp_path / "out", "--max-iter", 200, "--json"))
    assert "was kept" in socp("solve", path, "--output-dir", tmp_path / "out", "--time-limit", 0).stderr
    assert json.loads(next((tmp_path / "out").iterdir()).read_text())["objective"] == first["objective"] > 0
