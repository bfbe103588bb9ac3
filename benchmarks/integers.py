"""socp beside SCIP on files with integers, both to a relative gap of 1e-5. It needs `pip install pyscipopt`.

Reading is left out on both sides. A solver that does not finish is given the time limit.
"""

import argparse
import statistics
from functools import partial
from pathlib import Path

import numpy as np
import pyscipopt as scip
from common import print_table, timed

import socpcli
from socpcli.cones.coordinates import as_lorentz
from socpcli.integer.mixed import mixed_form

SHIFT = 0.5  # Seconds added to both sides, so that files solved in a blink do not decide.


def scip_model(problem: socpcli.Problem, limit: float) -> scip.Model | None:
    """None for what SCIP would not see as convex: it has no cones, and so no perspective of a logarithm."""
    free, integers, box = mixed_form(problem, 1e-8)
    turn, cones = as_lorentz(free.rows)
    A = turn @ free.A.scipy()
    b = turn @ free.b
    exponential, _ = cones.blocks_named("EXP")
    if free.P or A[exponential + 1].nnz or cones.widest.name not in ("F", "L=", "L+", "Q", "EXP"):
        return None
    model = scip.Model()
    model.hideOutput()
    model.setParams({"limits/gap": 1e-5, "limits/time": limit})
    x = [model.addVar(lb=None, obj=cost) for cost in free.c]
    model.addObjoffset(free.offset)
    for j, lower, upper in zip(integers, *box):
        model.chgVarType(x[j], "I")
        model.chgVarLb(x[j], lower if np.isfinite(lower) else None)
        model.chgVarUb(x[j], upper if np.isfinite(upper) else None)

    def row(i: int) -> scip.Expr:
        entries = slice(A.indptr[i], A.indptr[i + 1])
        return scip.quicksum(value * x[j] for j, value in zip(A.indices[entries], A.data[entries])) + b[i]

    def named(i: int, lower: float | None = None) -> scip.Variable:
        variable = model.addVar(lb=lower)
        model.addCons(variable == row(i))
        return variable

    for i in np.flatnonzero(cones.is_linear):
        model.addCons(row(i) == 0 if cones.is_zero[i] else row(i) >= 0)
    for start, size in zip(*cones.blocks_named("Q")):
        model.addCons(scip.quicksum(named(start + k) ** 2 for k in range(1, size)) <= named(start, 0) ** 2)
    for start in exponential:
        model.addCons(b[start + 1] * scip.exp(named(start + 2) / b[start + 1]) <= named(start, 0))
    return model


def race(file: str, limit: float) -> list[object] | None:
    problem = socpcli.read(file)
    if not (problem.has_integers and (model := scip_model(problem, limit))):
        return None
    ours, result = timed(partial(socpcli.solve, problem, time_limit=limit), 1)
    theirs, _ = timed(model.optimize, 1)
    difference = ""
    if result.objective is not None and model.getNSols():
        difference = (problem.unit * result.objective - model.getObjVal()) / (abs(result.objective) or 1)
    ratio = (ours + SHIFT) / (theirs + SHIFT)
    return [Path(file).name, result.status, result.finished_by, model.getStatus(), difference, ours, theirs, ratio]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    rows = [row for file in options.files if (row := race(file, options.time_limit))]
    print_table(
        "Seconds", ("problem", "status", "by", "SCIP's", "our objective's excess", "socp", "SCIP", "ratio"), rows
    )
    ratios = [row[-1] for row in rows]
    print(
        f"{len(rows)} problems: a geometric mean of {statistics.geometric_mean(ratios):.2f}, {max(ratios):.2f} at worst"
    )
