"""Cai and Freund's study: 12 random problems, each moved toward infeasibility by 12 values of alpha."""

import argparse
import time

import numpy as np
from common import print_table
from matplotlib.figure import Figure

import socpcli
from socpcli.analysis.condition import as_given
from socpcli.analysis.condition.geometry import geometry
from socpcli.analysis.condition.perturbation import perturbed
from socpcli.generators.cai_freund import SHAPES, cai_freund

ALPHAS = (0, 0.1, 0.5, 0.75, 0.9, 0.95, 0.97, 0.99, 0.995, 0.999, 0.9995, 0.9999)
MEASURES = {"log10 C": 0.675, "log10 S": 0.600}  # With the paper's correlations.


def family(shape: str, seed: int, multiplier_size: float) -> np.ndarray:
    """For each alpha: log10 C, log10 S, the textbook method's iterations, and those that S predicts."""
    problem = socpcli.Problem.from_model(cai_freund(shape, seed, multiplier_size))
    condition = as_given(problem)
    rows = []
    for alpha in ALPHAS:
        moved = socpcli.Problem.from_model(perturbed(problem, condition, alpha))
        found = geometry(moved)
        rows.append(
            [
                as_given(moved).log10,
                np.log10(found["S"] or np.nan),
                found["iterations"],
                found["predicted_iterations"],
            ]
        )
    return np.array(rows, float)


def regression(measure: np.ndarray, iterations: np.ndarray) -> list[float]:
    """R squared, slope and intercept."""
    known = np.isfinite(measure)
    return [
        np.corrcoef(measure[known], iterations[known])[0, 1] ** 2,
        *np.polyfit(measure[known], iterations[known], 1),
    ]


def draw(families: dict[str, np.ndarray], path: str) -> None:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    for column, (axes, name) in enumerate(zip(figure.subplots(1, 2, sharey=True), MEASURES)):
        for k, (shape, rows) in enumerate(families.items()):
            axes.plot(rows[:, column], rows[:, 2], marker="os"[k // 10], markersize=4, linewidth=0.6, label=shape)
        axes.set(xlabel=name, ylabel="" if column else "iterations of ipm --textbook")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", default="condition-study.png", help="where to draw the scatter plots")
    parser.add_argument("--seed", type=int, default=0, help="of the 12 random problems")
    parser.add_argument("--multiplier-size", type=float, default=1.0, help="of y in c = z + A'y; it moves the optimum")
    arguments = parser.parse_args()
    started = time.perf_counter()
    families = {shape: family(shape, arguments.seed, arguments.multiplier_size) for shape in SHAPES}
    every = np.vstack(list(families.values()))
    print_table(
        "Iterations regressed on each measure",
        ("shape", "R^2 of log10 C", "slope", "intercept", "R^2 of log10 S", "slope", "intercept"),
        (
            [shape, *regression(rows[:, 0], rows[:, 2]), *regression(rows[:, 1], rows[:, 2])]
            for shape, rows in families.items()
        ),
    )
    rows = []
    for column, (name, papers) in enumerate(MEASURES.items()):
        known = every[np.isfinite(every[:, column])]
        rows.append([name, len(known), np.corrcoef(known[:, column], known[:, 2])[0, 1], papers])
    print_table("Correlation with the iterations", ("measure", "problems", "ours", "paper"), rows)
    # S has the optimal value in a denominator, so each family starts at a level that is an accident of its data.
    starts = [found[0, 1] for found in families.values()]
    print(f"At alpha = 0, log10 S is {np.nanmin(starts):.1f} to {np.nanmax(starts):.1f}; in the paper, 0.3 to 1.0")
    miss = np.nanmedian(abs(every[:, 3] - every[:, 2]))
    print(f"S predicts the iterations to a median of {miss:.2f}; {time.perf_counter() - started:.0f} s in all")
    draw(families, arguments.plot)
