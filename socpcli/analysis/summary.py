"""Sizes, cones and ranges of a problem as its file states it."""

from collections import defaultdict
from typing import Any

import numpy as np

from socpcli.cones.product import is_cone
from socpcli.formats.model import ConeList, Model, Vector


def summarise(model: Model) -> dict[str, Any]:
    return {
        "format": model.format,
        "sense": "max" if model.maximise else "min",
        "variables": model.c.size,
        "rows": model.b.size,
        "nonzeros": int(np.count_nonzero(model.A.data)),
        "integers": len(model.integers),
        "cones": {"variables": _census(model.variables), "rows": _census(model.constraints)},
        "ranges": {"A": _range(model.A.data), "b": _range(model.b), "c": _range(model.c)},
    }


def _census(cones: ConeList) -> dict[str, dict[str, int]]:
    """For each name, how many entries it holds; for quadratic cones also their number and sizes."""
    sizes = defaultdict(list)
    for name, size in cones:
        if size:
            sizes[name].append(size)
    return {
        name: {"entries": sum(found)}
        | ({"count": len(found), "smallest": min(found), "largest": max(found)} if is_cone(name) else {})
        for name, found in sizes.items()
    }


def _range(values: Vector) -> list[float] | None:
    sizes = abs(values[values != 0])
    return [float(sizes.min()), float(sizes.max())] if sizes.size else None
