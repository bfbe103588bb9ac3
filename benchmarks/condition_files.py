"""How well the condition measure, as given and after presolve, predicts ipm's iterations on a folder of files."""

import argparse
from pathlib import Path

import numpy as np
from common import print_table
from scipy import stats

import socpcli

MEASURES = ("log10 C", "presolved log10 C", "log10 of the size")


def measured(path: Path) -> tuple[list[float], str]:
    """The measures and then the iterations; and the causes. Integer variables are relaxed."""
    problem = socpcli.read(path, relax=True)
    found = socpcli.condition(problem)
    assert found.presolved is not None
    iterations = socpcli.solve(problem, method="ipm").iterations
    causes = dict.fromkeys(cause.kind for cause in found.causes + found.presolved.causes)
    return [found.log10, found.presolved.log10, np.log10(problem.cones.size), iterations], ", ".join(causes)


def fit(measure: np.ndarray, iterations: np.ndarray) -> list[float]:
    """Over the files where the measure is finite: their number, two correlations, the line and its typical miss."""
    known = np.isfinite(measure)
    x, y = measure[known], iterations[known]
    if np.unique(x).size < 2:
        return [x.size, *[np.nan] * 5]
    line = stats.linregress(x, y)
    miss = np.median(abs(line.intercept + line.slope * x - y))
    return [x.size, line.rvalue, stats.spearmanr(x, y).statistic, line.slope, line.intercept, miss]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    files = {}
    for path in (path for folder in parser.parse_args().folders for path in sorted(folder.iterdir())):
        try:
            files[path] = measured(path)
        except socpcli.SocpError as error:
            print(f"Left out: {error}")
    print_table(
        "Files",
        ("file", *MEASURES, "iterations", "causes"),
        ([path.name, *figures, causes] for path, (figures, causes) in files.items()),
    )
    *columns, iterations = np.array([figures for figures, _ in files.values()], float).reshape(-1, len(MEASURES) + 1).T
    print_table(
        "Iterations regressed on each measure",
        ("measure", "finite", "correlation", "of ranks", "slope", "intercept", "median miss"),
        ([name, *fit(column, iterations)] for name, column in zip(MEASURES, columns)),
    )
