"""The share of ordinary problems that each method solves, and how often it is wrong.

python benchmarks/ordinary_data.py [--count N] [--time-limit SECONDS] [METHOD...]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from common import print_table

import socpcli

sys.path.append(str(Path(__file__).parent.parent))
from tests import ordinary


def grades(family, method: str, count: int, time_limit: float) -> Counter[str]:
    found: Counter[str] = Counter()
    for seed in range(count):
        planted = ordinary.draw(family, np.random.default_rng(seed))
        try:
            found[ordinary.grade(planted, socpcli.solve(planted.problem, method, time_limit=time_limit))] += 1
        except socpcli.SocpError:  # The method does not take these cones.
            continue
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["ipm"])
    parser.add_argument("--count", type=int, default=300, help="problems of each family")
    parser.add_argument("--time-limit", type=float, default=1.0)
    options = parser.parse_args()
    for method in options.methods:
        table = {
            family.__name__: grades(family, method, options.count, options.time_limit) for family in ordinary.FAMILIES
        }
        table["all"] = sum(table.values(), Counter())
        rows = [
            (name, found.total(), f"{found['right'] / found.total():.1%}", found["none"], found["wrong"])
            for name, found in table.items()
            if found
        ]
        print_table(method, ("family", "problems", "solved", "no verdict", "wrong"), rows)
