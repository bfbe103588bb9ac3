"""The share of ordinary, or of misleading, problems that each method solves, and how often it is wrong.

python benchmarks/ordinary_data.py [--misleading] [--count N] [--time-limit SECONDS] [METHOD...]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from common import print_table

import socpcli

sys.path.append(str(Path(__file__).parent.parent))
from tests import misleading, ordinary


def grades(family, method: str, count: int, time_limit: float) -> Counter[str]:
    found: Counter[str] = Counter()
    for seed in range(count):
        rng = np.random.default_rng(seed)
        kind, planted = (
            (ordinary, ordinary.draw(family, rng)) if family in ordinary.FAMILIES else (misleading, family(rng))
        )
        try:
            found[kind.grade(planted, socpcli.solve(planted.problem, method, time_limit=time_limit))] += 1
        except socpcli.SocpError:  # The method does not take these cones.
            continue
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["ipm"])
    parser.add_argument("--count", type=int, default=300, help="problems of each family")
    parser.add_argument("--time-limit", type=float, default=1.0)
    parser.add_argument("--misleading", action="store_true", help="problems on which small residuals mislead")
    options = parser.parse_args()
    families = misleading.FAMILIES if options.misleading else ordinary.FAMILIES
    for method in options.methods:
        table = {family.__name__: grades(family, method, options.count, options.time_limit) for family in families}
        table["all"] = sum(table.values(), Counter())
        rows = [
            (
                name,
                found.total(),
                f"{found['right'] / found.total():.1%}",
                found["none"] + found["near"],
                found["wrong"],
            )
            for name, found in table.items()
            if found
        ]
        print_table(method, ("family", "problems", "solved", "no verdict", "wrong"), rows)
