"""Reading and building a regression from a CSV file, beside the time that CVXPY takes to compile it from arrays."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
from common import print_table, timed

import socpcli

COLUMNS = 20
LOSSES = {
    "least squares": "sum_squares(A @ x - b)",
    "lasso": "sum_squares(A @ x - b) + norm1(x)",
    "huber": "sum(huber(A @ x - b))",
    "logistic": "sum(logistic(A @ x)) - b @ A @ x",
}
REST = """
[parameters]
table = { file = "data.csv" }
A = "table[:, :-1]"
b = "table[:, -1]"
[variables]
x = { size = "len(A.T)" }
"""


def compile_in_cvxpy(loss: str, table: np.ndarray) -> None:
    names = vars(cp) | {"A": table[:, :-1], "b": table[:, -1], "x": cp.Variable(COLUMNS)}
    cp.Problem(cp.Minimize(eval(loss, names))).get_problem_data(cp.CLARABEL)


def peak_mebibytes(model: Path) -> float:
    tracemalloc.start()
    socpcli.read(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


if __name__ == "__main__":
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.toml")
        for size in (10_000, 100_000):
            table = np.random.default_rng(0).normal(size=(size, COLUMNS + 1))
            np.savetxt(Path(folder, "data.csv"), table, "%.8g", ",")
            for name, loss in LOSSES.items():
                model.write_text(f'minimize = "{loss}"{REST}')
                ours, _ = timed(partial(socpcli.read, model), 3)
                theirs, _ = timed(partial(compile_in_cvxpy, loss, table), 3)
                rows.append([name, size, ours, peak_mebibytes(model), theirs, ours / theirs])
    print_table("Regressions", ("loss", "rows", "seconds", "MiB", "CVXPY's seconds", "ratio"), rows)
