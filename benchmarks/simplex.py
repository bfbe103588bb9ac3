"""--method simplex beside HiGHS alone on the same LPs: what our presolve, checks and certificates add."""

import argparse
from functools import partial

from common import as_highs, print_table, timed

import socpcli
from socpcli.formats.model import Model
from socpcli.formats.registry import read_model


def highs_alone(model: Model) -> None:
    as_highs(model).run()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", help="linear programs, such as Netlib's")
    rows = []
    for path in parser.parse_args().files:
        model = read_model(path)
        ours, result = timed(partial(socpcli.solve, socpcli.Problem.from_model(model), "simplex"), 2)
        rows.append(
            [path.rpartition("/")[2], result.status, result.pivots, ours, timed(partial(highs_alone, model), 2)[0]]
        )
    ours, theirs = (sum(row[column] for row in rows) for column in (3, 4))
    print_table("Simplex", ("file", "status", "pivots", "seconds", "HiGHS alone"), rows)
    print(f"{ours:.2f} s against {theirs:.2f} s: a ratio of {ours / theirs:.2f}")
