"""socp verify, convert and info."""

import json

import pytest

from tests.support import CASES, SAMPLES, records, socp

PORTFOLIO = SAMPLES / "portfolio.cbf"
FORMATS = CASES / "formats"


@pytest.mark.parametrize(
    ("problem", "name", "status"),
    [
        (PORTFOLIO, "s.json", "optimal"),
        (SAMPLES / "antenna.mat", "s.mat", "optimal"),
        (FORMATS / "mat_netlib_bounds.mat", "s.sol", "optimal"),
        (SAMPLES / "out_of_range.cbf", "s.sol", "primal_infeasible"),
        (FORMATS / "cbf_max_unbounded.cbf", "s.json", "dual_infeasible"),
    ],
)
def test_our_own_answers_verify(tmp_path, problem, name, status):
    socp("solve", problem, "-q", "-o", tmp_path / name)
    run = socp("verify", problem, tmp_path / name, "--json")
    assert (run.returncode, records(run)[0]["status"]) == (0, status)


def test_wrong_answers_do_not(tmp_path):
    socp("solve", PORTFOLIO, "-q", "-o", saved := tmp_path / "s.json")
    solution = json.loads(saved.read_text())
    solution["x"][0] += 1e-4
    saved.write_text(json.dumps(solution))
    run = socp("verify", PORTFOLIO, saved)
    assert run.returncode == 6 and "does not hold" in run.stdout
    assert socp("verify", PORTFOLIO, saved, "--tol", 1e-2).returncode == 0
    run = socp("verify", SAMPLES / "facility.json", saved)
    assert run.returncode == 3 and "wrong shape" in run.stderr


def test_tiny_units_do_not_make_zero_a_solution(tmp_path):
    problem = CASES / "hard" / "tiny_infeasible.cbf"
    sizes = records(socp("info", problem, "--json"))[0]
    (tmp_path / "s.json").write_text(json.dumps({"x": [0] * sizes["variables"], "y": [0] * sizes["rows"]}))
    assert socp("verify", problem, tmp_path / "s.json").returncode == 6


def test_convert_keeps_the_optimum_and_warns_of_a_negated_objective(tmp_path):
    assert socp("convert", PORTFOLIO, tmp_path / "p.mof.json.gz").returncode == 0
    assert "negated" in socp("convert", tmp_path / "p.mof.json.gz", tmp_path / "p.mat").stderr
    first, second = records(socp("solve", PORTFOLIO, tmp_path / "p.mat", "--json"))
    assert second["objective"] == pytest.approx(-first["objective"])


def test_convert_does_not_drop_integers_in_silence(tmp_path):
    assert socp("convert", FORMATS / "cbf_integer.cbf", tmp_path / "p.mat").returncode == 3
    assert not list(tmp_path.iterdir())


def test_info():
    record = records(socp("info", PORTFOLIO, "--json"))[0]
    assert (record["variables"], record["rows"], record["nonzeros"], record["ranges"]["b"]) == (
        5,
        9,
        20,
        [0.1, 1],
    )
    assert "1 quadratic cone of 8" in socp("info", PORTFOLIO).stdout
