"""ALPN on Okuno and Tanaka's family, beside its textbook form, their Table 1 and the interior-point method."""

import argparse
import itertools
from functools import partial

from common import print_table, timed

import socpcli
from socpcli.generators.okuno_tanaka import okuno_tanaka

# Mean iterations in Table 1. The converted text has lost the labels: we take its blocks as m = 10, 50, 100 and its
# rows as these cone sizes, which match its counts of initial hyperplanes.
SIZES = {200: (1, 2, 5, 10, 20, 100, 200), 350: (1, 2, 5, 10, 35, 175, 350), 500: (1, 2, 5, 10, 50, 250, 500)}
TABLE_1 = {
    (10, 200): (3.5, 3.8, 19.1, 62.5, 141.1, 352.0, 274.4),
    (10, 350): (3.6, 3.5, 19.2, 64.7, 281.9, 414.7, 217.3),
    (10, 500): (3.8, 3.5, 19.9, 66.0, 372.5, 398.1, 172.7),
    (50, 200): (4.0, 4.0, 16.8, 47.9, 105.3, 257.1, 238.1),
    (50, 350): (4.0, 3.9, 17.2, 54.4, 200.5, 308.3, 164.6),
    (50, 500): (3.9, 3.8, 17.9, 56.4, 274.9, 281.0, 140.3),
    (100, 200): (4.0, 4.0, 14.9, 38.1, 78.4, 195.4, 211.5),
    (100, 350): (4.0, 4.0, 16.6, 46.9, 166.1, 257.8, 212.3),
    (100, 500): (4.0, 4.0, 17.0, 50.2, 223.6, 290.1, 139.4),
}


def compare(m: int, n: int, size: int, papers: float, seconds: float) -> list[object]:
    solve = partial(socpcli.solve, socpcli.Problem.from_model(okuno_tanaka(n, m, size, seed=0)))
    (ipm_time, _) = timed(solve)
    (alpn_time, default) = timed(partial(solve, "alpn"))
    row = [m, n, size, default.iterations, default.e_xy, alpn_time / ipm_time]
    for options in ({"polish": False, "tol": 1e-6}, {"textbook": True}):
        result = solve("alpn", time_limit=seconds, **options)
        row.append(result.iterations if result.status == "optimal" else f">{result.iterations}")
    return [*row, papers]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="all 63 shapes, not only m = 10 and n = 200")
    parser.add_argument("--seconds", type=float, default=20, help="for each run without the polish")
    options = parser.parse_args()
    rows = [
        compare(m, n, size, papers, options.seconds)
        for (m, n), counts in itertools.islice(TABLE_1.items(), None if options.all else 1)
        for size, papers in zip(SIZES[n], counts)
    ]
    headers = ("m", "n", "cone", "iterations", "e(x,y)", "time / ipm", "unpolished to 1e-6", "textbook", "paper")
    print_table("ALPN", headers, rows)
    ratios = sorted(row[5] for row in rows)
    print(f"at most {max(row[3] for row in rows)} iterations and e(x,y) = {max(row[4] for row in rows):.1e};", end=" ")
    print(f"time / ipm has the median {ratios[len(rows) // 2]:.1f} and the maximum {ratios[-1]:.1f}")
