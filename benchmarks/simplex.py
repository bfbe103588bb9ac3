"""--method simplex beside HiGHS alone on the same LPs: what our presolve, checks and certificates add."""

import argparse
from functools import partial

import highspy
import numpy as np
from common import print_table, timed

import socpcli
from socpcli.formats.cones import entry_cones
from socpcli.formats.model import Model
from socpcli.formats.registry import read_model


def highs_alone(model: Model) -> None:
    """The LP as its file states it, with bounds on the columns."""
    m = model.b.size - model.bound_rows
    n = model.c.size
    lower, upper = _bounds(entry_cones(model.variables), np.zeros(n))
    low, high = _bounds(entry_cones(model.constraints), -model.b)
    np.maximum.at(lower, model.A[m:].indices, low[m:])
    np.minimum.at(upper, model.A[m:].indices, high[m:])
    highs = highspy.Highs()
    A = model.A[:m]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", "simplex")
    highs.addVars(n, lower, upper)
    highs.changeColsCost(n, np.arange(n), -model.c if model.maximise else model.c)
    highs.addRows(m, low[:m], high[:m], A.nnz, A.indptr[:-1], A.indices, A.data)
    highs.run()


def _bounds(cones: np.ndarray, edge: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.where(np.isin(cones, ("L+", "L=")), edge, -np.inf), np.where(np.isin(cones, ("L-", "L=")), edge, np.inf)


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
