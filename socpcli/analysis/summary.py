"""Sizes, cones and ranges of a problem as its file states it."""

from collections import defaultdict
from typing import Any

import numpy as np

from socpcli.cones import Cones
from socpcli.cones.product import is_cone
from socpcli.formats.cones import ConeList, kind_of
from socpcli.formats.matrices import side_of
from socpcli.formats.model import Model, Vector


def problem_class(model: Model, relax: bool = False) -> str:
    """The widest that applies. A quadratic row is a cone."""
    continuous = Cones.from_list(set(model.variables + model.constraints)).widest.problem_class
    if continuous == "LP":
        continuous = "SOCP" if model.quadratic else "LP" if model.P is None else "QP"
    return "MI" + continuous if len(model.integers) and not relax else continuous


def summarise(model: Model, relax: bool = False) -> dict[str, Any]:
    return {
        "format": model.format,
        "class": problem_class(model, relax),
        "sense": "max" if model.maximise else "min",
        "variables": model.c.size,
        "rows": model.b.size,
        "stated_rows": model.b.size - model.bound_rows,
        "nonzeros": int(np.count_nonzero(model.A.data)),
        "quadratic": {
            "objective_nonzeros": 0 if model.P is None else int(np.count_nonzero(model.P.data)),
            "rows": np.unique(model.quadratic.rows).size if model.quadratic else 0,
        },
        "integers": len(model.integers),
        "cones": {"variables": _census(model.variables), "rows": _census(model.constraints)},
        "ranges": {"A": _range(model.A.data), "b": _range(model.b), "c": _range(model.c)}
        | ({} if model.P is None else {"P": _range(model.P.data)}),
    }


def _census(cones: ConeList) -> dict[str, dict[str, int]]:
    """For each name, how many entries it holds; for cones that are not linear also their number and sizes.

    A matrix holds the entries of one triangle, and its size is its side.
    """
    sizes = defaultdict(list)
    for name, size in cones:
        if size:
            sizes[kind_of(name)].append(size)
    census = {name: {"entries": sum(found)} for name, found in sizes.items()}
    for name in filter(is_cone, sizes):
        found = list(map(side_of, sizes[name])) if name == "PSD" else sizes[name]
        census[name] |= {"count": len(found), "smallest": min(found), "largest": max(found)}
    return census


def _range(values: Vector) -> list[float] | None:
    sizes = abs(values[values != 0])
    return [float(sizes.min()), float(sizes.max())] if sizes.size else None
