"""`socp explain` on infeasible LPs: each conflict is confirmed by HiGHS, and set beside HiGHS's own."""

import argparse
from dataclasses import replace
from functools import partial

import highspy
import numpy as np
from common import as_highs, print_table, timed

import socpcli
from socpcli.analysis.conflicts import explain
from socpcli.formats.cones import entry_cones
from socpcli.formats.model import Model
from socpcli.formats.ranged import runs
from socpcli.formats.registry import read_model

SECONDS = 60.0
IRREDUCIBLE = 6  # HiGHS's flags: start from an LP, and make the set irreducible.


def status(model: Model) -> str:
    highs = as_highs(model)
    highs.run()
    return highs.modelStatusToString(highs.getModelStatus())


def confirmation(conflict: Model) -> str:
    if (found := status(conflict)) != "Infeasible":
        return f"no: {found}"
    statuses = []
    for side in ("variables", "constraints"):
        kinds = entry_cones(getattr(conflict, side))
        for k in np.flatnonzero(kinds != "F"):
            statuses.append(status(replace(conflict, **{side: runs(np.where(np.arange(kinds.size) == k, "F", kinds))})))
    doubts = len(statuses) - statuses.count("Optimal")
    return f"infeasible; {doubts} not shown to be needed" if doubts else "yes"


def size_by_highs(model: Model) -> int | None:
    highs = as_highs(model)
    highs.setOptionValue("iis_strategy", IRREDUCIBLE)
    highs.setOptionValue("iis_time_limit", SECONDS)
    highs.run()
    outcome, found = highs.getIis()
    bounded = sum(bound != int(highspy.IisBoundStatus.kIisBoundStatusFree) for bound in found.col_bound_)
    return len(found.row_index_) + bounded if outcome == highspy.HighsStatus.kOk and found.valid_ else None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", help="infeasible linear programs, such as Netlib's")
    rows = []
    for path in parser.parse_args().files:
        model = read_model(path)
        ours, (record, conflict) = timed(partial(explain, socpcli.Problem.from_model(model), SECONDS), 1)
        theirs, size = timed(partial(size_by_highs, model), 1)
        figures = record["minimal"], confirmation(conflict), len(record["members"]), ours, size, theirs
        rows.append([path.rpartition("/")[2], *figures])
    print_table("Conflicts", ("file", "minimal", "confirmed", "size", "seconds", "HiGHS's size", "seconds"), rows)
