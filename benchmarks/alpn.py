"""ALPN with the polish and alone, beside the interior-point method: on Okuno and Tanaka's family, or on files."""

import argparse
import itertools
import statistics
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


def both_ways(problem: socpcli.Problem, seconds: float) -> list[object]:
    """With the polish, and alone to 1e-6. The times are over that of ipm, and infinite without an optimum."""
    solve = partial(socpcli.solve, problem, time_limit=seconds)
    (ipm_time, _) = timed(solve)
    (polished_time, polished) = timed(partial(solve, "alpn"))
    (alone_time, alone) = timed(partial(solve, "alpn", polish=False, tol=1e-6), repeats=1)
    ratios = [
        time / ipm_time if result.status == "optimal" else float("inf")
        for time, result in ((polished_time, polished), (alone_time, alone))
    ]
    return [polished.iterations, polished.newton_steps, polished.e_xy, ratios[0], alone.iterations, ratios[1]]


def generated(m: int, n: int, size: int, papers: float, seconds: float) -> list[object]:
    problem = socpcli.Problem.from_model(okuno_tanaka(n, m, size, seed=0))
    row = [f"m = {m}, n = {n}, cones of {size}", *both_ways(problem, 60)]
    if not seconds:
        return row
    result = socpcli.solve(problem, "alpn", textbook=True, time_limit=seconds)
    return [*row, result.iterations if result.status == "optimal" else f">{result.iterations}", papers]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="these, with integers relaxed and 60 s for each solve")
    parser.add_argument("--all", action="store_true", help="all 63 shapes, not only m = 10 and n = 200")
    parser.add_argument("--seconds", type=float, default=20, help="for each textbook run; 0 leaves them out")
    options = parser.parse_args()
    rows = [[path.rpartition("/")[2], *both_ways(socpcli.read(path, relax=True), 60)] for path in options.files] or [
        generated(m, n, size, papers, options.seconds)
        for (m, n), counts in itertools.islice(TABLE_1.items(), None if options.all else 1)
        for size, papers in zip(SIZES[n], counts)
    ]
    headers = ("", "projections", "Newton steps", "e(x,y)", "time / ipm", "alone", "time / ipm", "textbook", "paper")
    print_table("ALPN", headers[: len(rows[0])], rows)
    for name, column in (("with the polish", 4), ("alone", 6)):
        ratios = [row[column] for row in rows]
        solved = [ratio for ratio in ratios if ratio < float("inf")]
        print(f"{name}: {len(solved)} of {len(rows)} solved;", end=" ")
        print(f"time / ipm has the median {statistics.median(ratios):.1f}, and is at most {max(solved):.1f} on those")
