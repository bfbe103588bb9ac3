"""Ito and Hayashi's Table 1: mean pivots of the textbook method and of the default, beside the paper's."""

import argparse

import numpy as np
from common import print_table

import socpcli
from socpcli.generators.ito_hayashi import ito_hayashi

SHAPES = ((1, 100), (5, 100), (10, 100), (1, 200), (5, 200), (10, 200))  # Cones, and their size.
TABLE_1 = {
    5: (108.0, 102.5, 109.6, 108.8, 106.2, 112.9),
    10: (525.6, 496.7, 487.3, 547.1, 524.1, 486.2),
    20: (3717.8, 3398.0, 3314.0, 3686.1, 3690.5, 3529.4),
    50: (107254.8, 69106.3, 67093.8, 100891.9, 88713.5, 85746.6),
}


def compare(m: int, cones: int, size: int, papers: float, textbook: bool, draws: int) -> list[object]:
    rng = np.random.default_rng(0)
    problems = [socpcli.Problem.from_model(ito_hayashi(m, cones, size, rng)) for _ in range(draws)]
    default = [socpcli.solve(problem, "dspe") for problem in problems]
    row: list[object] = [
        m,
        f"{cones} x {size}",
        max(r.pivots for r in default),
        max(r.newton_steps for r in default),
        max(r.e_xy for r in default),
        round(papers),
    ]
    if textbook:
        results = [socpcli.solve(problem, "dspe", textbook=True) for problem in problems]
        mean = float(np.mean([result.pivots for result in results]))
        row += [round(mean), mean / papers, max(result.e_xy for result in results)]
        alone = [socpcli.solve(problem, "dspe", polish=False).pivots for problem in problems]
        row.append(float(np.mean(alone)) / papers)
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="run the textbook method at m = 50 too")
    parser.add_argument("--draws", type=int, default=10, help="problems of each shape")
    options = parser.parse_args()
    rows = [
        compare(m, *shape, papers, m < 50 or options.all, options.draws)
        for m, means in TABLE_1.items()
        for shape, papers in zip(SHAPES, means)
    ]
    print_table(
        "DSPE",
        (
            "m",
            "cones",
            "most pivots",
            "most Newton steps",
            "worst e(x,y)",
            "paper",
            "textbook",
            "ratio",
            "worst e(x,y)",
            "unpolished ratio",
        ),
        rows,
    )
