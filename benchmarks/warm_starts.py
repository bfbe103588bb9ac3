"""Ito and Hayashi's experiments 2 to 4; with files, the interior-point method's re-solves of each."""

import argparse
import itertools
import statistics
from dataclasses import replace
from functools import partial

import numpy as np
from common import print_table, read_relaxed, time_peer, timed

import socpcli
from socpcli.formats.model import Model
from socpcli.generators.ito_hayashi import ito_hayashi, sequence


def chain(models: list[Model], **options: object) -> list[socpcli.Result]:
    """The results of all but the first, each started from the one before."""
    results = [socpcli.solve(socpcli.Problem.from_model(models[0]), **options)]
    for model in models[1:]:
        results.append(socpcli.solve(socpcli.Problem.from_model(model), start=results[-1], **options))
    return results[1:]


def experiment(m: int, size: int, moving: str, delta: float) -> list[object]:
    rng = np.random.default_rng(0)
    models = list(itertools.islice(sequence(ito_hayashi(m, 10, size, rng), moving, delta, rng), 10))
    results = chain(models, method="dspe")
    ours = statistics.median(result.seconds for result in results)
    peers = min(time_peer(name, models[-1])[0] for name in ("clarabel", "ecos"))
    hot = sum(result.warm_started and result.status == "optimal" for result in results)
    row = [m, f"10 x {size}", moving, delta, hot, max(result.pivots for result in results)]
    row += [max(result.newton_steps for result in results), max(result.e_xy for result in results), ours / peers]
    if m < 50:  # There the pivots alone take minutes.
        alone = chain(models, method="dspe", textbook=True)
        row += [sum(result.warm_started for result in alone), statistics.median(result.pivots for result in alone)]
        row.append(statistics.median(result.seconds for result in alone) / peers)
    return row


def resolve(path: str) -> list[object]:
    model = read_relaxed(path)
    rng = np.random.default_rng(0)
    first = socpcli.solve(socpcli.Problem.from_model(model))
    while True:  # A free variable that is split in two makes half of such moves unbounded.
        b, c = (vector * (1 + 1e-4 * rng.uniform(-1, 1, vector.size)) for vector in (model.b, model.c))
        moved = replace(model, b=b, c=c)
        if socpcli.solve(socpcli.Problem.from_model(moved)).status == first.status:
            break

    def solve(start: socpcli.Result | None) -> socpcli.Result:
        return socpcli.solve(socpcli.Problem.from_model(moved), start=start)

    (cold_time, cold) = timed(partial(solve, None), 5)
    (warm_time, warm) = timed(partial(solve, first), 5)
    return [path.rpartition("/")[2], warm.status, cold.iterations, warm.iterations, cold_time, warm_time / cold_time]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", nargs="*", help="each is solved again with every entry of b and c moved by 1e-4 of itself"
    )
    if files := parser.parse_args().files:
        headers = ("file", "status", "cold iterations", "warm iterations", "cold seconds", "warm / cold")
        print_table("Re-solves with ipm", headers, map(resolve, files))
    else:
        cases = itertools.product(((10, 100), (20, 100), (50, 200)), "bcA", (1e-6, 1e-5, 1e-4))
        headers = ("m", "cones", "moving", "delta", "hot of 9", "pivots", "Newton steps", "worst e(x,y)", "time / peer")
        headers += ("textbook: hot of 9", "pivots", "time / peer")
        print_table("Sequences with dspe", headers, (experiment(*shape, *move) for shape, *move in cases))
