"""Models with data files, from the command line."""

import csv
import itertools
import json
import shutil

import cvxpy as cp
import numpy as np
import pytest
import scipy.io

from tests.support import SAMPLES, records, socp

TABLES = SAMPLES / "tables"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(TABLES, tmp_path / "tables")


def numbers(name, delimiter=","):
    _, *rows = csv.reader((TABLES / name).read_text().splitlines(), delimiter=delimiter)
    return np.array([[float(cell.replace(",", ".").replace("%", "e-2")) for cell in row[1:]] for row in rows])


def by_cvxpy(objective, constraints, scale=1.0):
    """The optimum, and its slope in each right-hand side. Constraints come with the sign of CVXPY's multiplier."""
    problem = cp.Problem(cp.Minimize(scale * objective), [row for row, _ in constraints.values()])
    value = problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10) / scale
    if problem.status != "optimal":
        return np.inf, {}
    return value, {name: sign * row.dual_value / scale for name, (row, sign) in constraints.items() if sign}


def portfolio():
    S, (mu, cap), w = np.cov(numbers("returns.csv").T), numbers("funds.csv").T, cp.Variable(8)
    fixed = {"budget": (cp.sum(w) == 1, -1), "income": (mu @ w >= 0.007, 1), "long": (w >= 0, 0)}
    choices = (np.isin(range(8), held) for held in itertools.combinations(range(8), 4))
    found = (by_cvxpy(cp.quad_form(w, S), fixed | {"link": (w <= cap * held, 0)}, 1e3) for held in choices)
    return min(found, key=lambda pair: pair[0])


def logistic():
    raw, failed = np.hsplit(numbers("pumps.csv"), [4])
    weight = cp.Variable(4)
    score = (raw - raw.mean(0)) / raw.std(0) @ weight + cp.Variable()
    loss = cp.mean(cp.logistic(score) - cp.multiply(failed[:, 0], score))
    return by_cvxpy(loss, {"sparse": (cp.norm1(weight) <= 2, -1)})


def train():
    (slope, limit), force, speed = numbers("track.csv", ";").T, 1e5 * cp.Variable(24), cp.Variable(25)
    constraints = {
        "newton": (2.4e4 * cp.diff(speed) == force - 900 * speed[:-1] - 2.4e5 * 9.81 * slope, -1),
        "start": (speed[0] == 0, -1),
        "stop": (speed[-1] == 0, -1),
        "arrive": (5 * cp.sum(speed[1:] + speed[:-1]) == 4000, -1),
        "safe": (speed[1:] <= limit, -1),
        "motors": (cp.abs(force / 1.5e5) <= 1, 0),
    }
    return by_cvxpy(2e6 * cp.sum_squares(force / 1e5), constraints, 1e-6)


def correlation():
    X = cp.Variable((5, 5), PSD=True)
    return by_cvxpy(cp.sum_squares(X - numbers("estimates.csv")), {"unit": (cp.diag(X) == 1, -1)})


@pytest.mark.parametrize("peer", [portfolio, logistic, train, correlation])
def test_the_samples_match_cvxpy_in_value_and_prices(peer):
    file = TABLES / f"{peer.__name__}.toml"
    (record,), (value, prices) = records(socp("solve", file, "--json")), peer()
    assert record["status"] == "optimal" and len(file.read_text().splitlines()) < 25
    assert (record["objective"], record["model"]["objective"]) == pytest.approx([value] * 2, rel=1e-6)
    for name, price in prices.items():
        assert record["model"]["duals"][name] == pytest.approx(price, abs=1e-3 * np.abs(price).max())


def test_solutions_hold_the_variables_by_name_and_labels_stay_text(folder):
    data = folder / "estimates.csv"
    data.write_text(data.read_text().replace("Oil", "=1+1"))
    for name in ("x.json", "x.mat", "x.csv"):
        assert socp("solve", folder / "correlation.toml", "-o", folder / name).returncode == 0
    X = np.array(json.loads((folder / "x.json").read_text())["variables"]["X"])
    assert X.diagonal() == pytest.approx(np.ones(5))
    assert scipy.io.loadmat(folder / "x.mat", simplify_cells=True)["variables"]["X"] == pytest.approx(X)
    rows = list(csv.reader((folder / "x.csv").read_text().splitlines()))
    assert rows[0] == ["variable", "row", "column", "value"] and rows[2][:3] == ["X", "'=1+1", "Gas"]
    assert [float(row[3]) for row in rows[1:]] == pytest.approx(X.ravel())
    assert socp("verify", folder / "correlation.toml", folder / "x.json").returncode == 0


def test_the_data_is_never_overwritten(folder):
    before = (folder / "estimates.csv").read_bytes()
    assert socp("solve", folder / "correlation.toml", "-o", folder / "estimates.csv").returncode != 0
    assert (folder / "estimates.csv").read_bytes() == before


def test_a_file_can_be_swapped_and_counts_in_the_hash(folder, tmp_path):
    def solved():
        options = "--set", "C=other.csv", "--output-dir", "out", "--skip-existing", "--json"
        (record,) = records(socp("solve", folder / "correlation.toml", *options, cwd=tmp_path))
        return round(record["objective"], 5), bool(record.get("skipped"))

    (tmp_path / "other.csv").write_text("1,3\n3,1\n")
    assert (solved(), solved()) == ((8, False), (8, True))
    (tmp_path / "other.csv").write_text("1,4\n4,1\n")
    assert solved() == (18, False)


def test_constraints_go_by_their_names():
    assert "arrive" in socp("solve", TABLES / "train.toml").stdout
    assert "arrive" in socp("sensitivity", TABLES / "train.toml").stdout
    (record,) = records(socp("explain", TABLES / "portfolio.toml", "--set", "target=0.02", "--json"))
    assert {"budget", "income"} <= {member["name"] for member in record["members"]}


def test_a_model_without_an_objective_is_a_search():
    assert "feasible point" in socp("solve", "-", stdin=b'subject_to = "x >= 2"\n[variables]\nx = {}\n').stdout
