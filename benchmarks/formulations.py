"""The three formulations of Kobayashi, Kim and Kojima on their eleven problems."""

import argparse
import statistics
from functools import partial
from pathlib import Path

from common import print_table, timed

import socpcli

MODELS = Path(__file__).parent.parent / "samples" / "models"
STYLES = ("small", "mixed", "large")
LARGEST_N = {
    "chained_singular": 2000, "arwhead": 5000, "engval1": 15000, "nondquar": 50000, "vardim": 15000,
    "p1": 5000, "p2": 5000, "p3": 15000, "p4": 15000, "p5": 15000, "p6": 15000,
}  # fmt: skip


def run(name: str, style: str, parameters: dict[str, int]) -> list[object]:
    building, problem = timed(partial(socpcli.read, MODELS / f"{name}.toml", parameters=parameters, cones=style), 1)
    result = socpcli.solve(problem)
    value = problem.source.model.statements.evaluate(result.x)["objective"] if result.x is not None else float("nan")
    return [name, style, result.status, f"{value:.10g}", result.iterations, building, result.seconds]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", action="store_true", help="at the paper's largest n, not the n in each file")
    largest = parser.parse_args().largest
    rows = [run(name, style, {"n": n} if largest else {}) for name, n in LARGEST_N.items() for style in STYLES]
    print_table(
        "Formulations", ("model", "cones", "status", "value of the formula", "iterations", "building", "solving"), rows
    )
    for k, style in enumerate(STYLES):
        ratio = statistics.geometric_mean(row[-1] / small[-1] for row, small in zip(rows[k::3], rows[::3]))
        print(
            f"{style}: {sum(row[2] == 'optimal' for row in rows[k::3])} optimal, in {ratio:.2f} times the time of small"
        )
