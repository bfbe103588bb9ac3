"""How far b and c may move before the optimal basis changes (Xia, section 3).

In the paper's formulas a side with no entry of the right sign is infinite, and w has its sign reversed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from socpcli.analysis.blocks import block_states
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Mask, Vector
from socpcli.cones import Cones
from socpcli.cones.coordinates import as_linear
from socpcli.formats.errors import SocpError
from socpcli.methods.simplex.loop import linear_form
from socpcli.problem import Problem
from socpcli.problem.names import Side
from socpcli.solver import Result, Solver

ROUNDING = 1e-11  # Beside the terms of a value, or the largest of a move.
BATCH_ENTRIES = 1 << 21  # Moves are worked out in dense batches of this size.


class Vertex:
    """A basic solution of an LP, as b moves. The moves of c are those of b in the dual LP, with the other basis."""

    def __init__(self, lp: Problem, is_basic: Mask) -> None:
        self.lp = lp
        self.columns = is_basic[: lp.c.size]
        self.tight = ~is_basic[lp.c.size :]
        self.basic_columns = lp.A.scipy()[:, self.columns]
        self.lu = splu(sparse.csc_array(self.basic_columns[self.tight])) if self.tight.any() else None
        self.cones = lp.variables[self.columns] + lp.rows[~self.tight]
        self.values = self.response(lp.b[:, None]).clip(min=0)

    def moved_variables(self, b: Vector) -> Vector:
        return -self.lu.solve(np.ascontiguousarray(b[self.tight])) if self.lu else b[:0]

    def response(self, b: Vector) -> Vector:
        """The basic variables and the basic rows for each column of constants."""
        x = self.moved_variables(b)
        x[abs(x) <= 1e-2 * ROUNDING * abs(x).max(axis=0, initial=0)] = 0
        r = self.basic_columns @ x + b
        terms = abs(self.basic_columns) @ abs(x) + abs(b)
        r[abs(r) <= ROUNDING * terms] = 0
        return np.vstack([x, r[~self.tight]])

    def ranges(self, moves: Any) -> Vector:
        """For each sparse column of `moves`, the least and the largest multiple that keeps the basis feasible."""
        moves, found = sparse.csc_array(moves), np.empty((moves.shape[1], 2))
        width = max(BATCH_ENTRIES // max(sum(self.lp.A.shape), 1), 1)
        signed = self.cones.is_nonnegative
        for start in range(0, moves.shape[1], width):
            rates = self.response(moves[:, start : start + width].toarray())
            with np.errstate(divide="ignore", invalid="ignore"):
                steps = -self.values[signed] / rates[signed]
            low = np.where(rates[signed] > 0, steps, -np.inf).max(axis=0, initial=-np.inf)
            high = np.where(rates[signed] < 0, steps, np.inf).min(axis=0, initial=np.inf)
            found[start : start + width] = np.where(rates[self.cones.is_zero].any(axis=0), 0.0, [low, high]).T
        return found + 0.0


@dataclass(frozen=True)
class Direction:
    """A move of b and c, as the file states them."""

    b: Vector | None
    c: Vector | None


def sensitivity(problem: Problem, direction: Direction | None = None) -> tuple[Result, dict[str, Any]]:
    """The optimum, and its ranges if the problem is an LP in disguise."""
    problem.require_continuous("prices and ranges")
    has_ranges = not (problem.P or problem.source.quadratic_rows) and problem.cones.block_sizes.max(initial=0) <= 2
    if direction and not has_ranges:
        raise SocpError("--direction needs cones of dimension 2 at most, and nothing quadratic: use --rhs or --cost")
    origin = problem.source
    model = problem.source.model
    if direction and not origin.fits(direction.c, direction.b):
        raise SocpError(f"the direction must have {origin.stated_rows} entries in b and {model.c.size} in c")
    result = Solver(
        problem, Settings(method="simplex", presolve=False) if has_ranges else Settings(polish=True)
    ).solve()
    if not has_ranges or result.status != Status.OPTIMAL or result.x is None or result.y is None:
        return result, dict.fromkeys(("states", "b", "c", "slopes", "names", "direction"))
    lp = linear_form(problem).problem
    is_basic = _basis(problem, result)
    n = model.c.size
    b_sign = -1.0 if model.right_hand_side else 1.0
    primal = Vertex(lp, is_basic)
    dual = Vertex(lp.dual, ~np.roll(is_basic, -n))
    # What a unit change of each of the file's entries does to the LP's.
    moved_rows = np.append(np.arange(origin.stated_rows), origin.ranged)  # A range moves as a whole.
    moves = sparse.eye_array(origin.stated_rows, format="csr")[moved_rows]
    to_b = (_turn(problem.rows) @ sparse.diags_array(b_sign * origin.row_signs)).tocsc()[:, : moved_rows.size] @ moves
    to_c = _turn(problem.variables) @ sparse.diags_array(origin.sense * origin.column_signs)
    slopes = {"b": -b_sign * result.y + 0.0, "c": result.x}
    blocks = block_states(model, result.x)
    found = {
        "states": [state for _, state in blocks],
        "b": primal.ranges(to_b).tolist(),
        "c": dual.ranges(to_c).tolist(),
        "slopes": {name: slope.tolist() for name, slope in slopes.items()},
        "names": {
            "states": [name for name, _ in blocks],
            "b": list(map(Side.rows(model).name, range(origin.stated_rows))),
            "c": list(map(Side.variables(model).name, range(n))),
        },
        "direction": None,
    }
    if direction:
        b, c = (0 * slopes[name] if move is None else move for name, move in (("b", direction.b), ("c", direction.c)))
        ends = np.vstack([primal.ranges((to_b @ b)[:, None]), dual.ranges((to_c @ c)[:, None])])
        found["direction"] = {
            "range": [float(ends[:, 0].max()), float(ends[:, 1].min())],
            "slope": float(slopes["b"] @ b + slopes["c"] @ c),
            "curvature": origin.sense * float((to_c @ c)[primal.columns] @ primal.moved_variables(to_b @ b)) + 0.0,
        }
    return result, found


def _turn(cones: Cones) -> sparse.csr_array:
    coordinates = as_linear(cones)
    return coordinates.T if coordinates else sparse.eye_array(cones.size, format="csr")


def _basis(problem: Problem, result: Result) -> Mask:
    """The method's basis, with the free rows and fixed variables that it never saw."""
    assert result.hot_start
    is_basic = np.repeat([False, True], problem.A.shape[::-1])
    is_basic[~problem.cones.is_zero] = result.hot_start.state
    return is_basic
