"""The size and the numerical rank of each matrix in an answer."""

from typing import Any

import numpy as np

from socpcli.base.types import Vector
from socpcli.base.vectors import largest
from socpcli.formats.matrices import Blocks, Listing
from socpcli.problem import Problem
from socpcli.problem.names import Side
from socpcli.problem.slacks import slacks
from socpcli.solver import Result

NEGLIGIBLE = 1e-6  # For an eigenvalue beside its matrix's largest; and for that, beside all the numbers on its side.


def ranks(problem: Problem, result: Result) -> list[dict[str, Any]] | None:
    """For a variable, those of X and of its reduced cost; for a constraint, those of its value and of Y."""
    origin = problem.source
    model = origin.stated
    if not origin.listings or not any(listing.sides for listing in origin.listings):
        return None
    point = origin.point_of(result)
    s, r, _ = problem.split(slacks(problem, point))
    scales = max(largest(point.x), largest(r), problem.largest_b), max(largest(point.y), largest(s), problem.largest_c)
    found = []
    sides = (Side.variables(model), point.x, s), (Side.rows(model), r, point.y)
    for listing, (side, primal, dual) in zip(origin.listings, sides):
        blocks = Blocks.of(side.cones)
        of_primal, of_dual = (_ranks(listing, values, scale) for values, scale in zip((primal, dual), scales))
        found += [
            {
                "name": side.name(start, size),
                "size": order,
                "rank": rank,
                "dual_rank": None if result.y is None else dual_rank,
            }
            for start, size, order, rank, dual_rank in zip(
                blocks.starts.tolist(), blocks.sizes.tolist(), listing.sides, of_primal, of_dual
            )
        ]
    return found


def _ranks(listing: Listing, packed: Vector, scale: float) -> list[int]:
    matrices = listing.show(np.nan_to_num(packed[: listing.S.shape[1]]))[1] or []
    sides = np.array(listing.sides)
    found = np.zeros(sides.size, int)
    for side in set(listing.sides):
        values = np.linalg.eigvalsh([matrices[k] for k in np.flatnonzero(sides == side)])
        found[sides == side] = (values > NEGLIGIBLE * values[:, -1:]).sum(axis=1) * (values[:, -1] > NEGLIGIBLE * scale)
    return found.tolist()
