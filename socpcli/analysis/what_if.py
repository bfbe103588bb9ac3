"""The prices of the constraints that bind, and the derivative along one number of the data."""

import contextlib
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from socpcli.analysis.derivative import Derivative, Move
from socpcli.analysis.members import Members
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Point, Vector, where
from socpcli.base.vectors import dot, largest
from socpcli.formats.errors import SocpError
from socpcli.formats.matrices import Blocks
from socpcli.problem import Problem
from socpcli.problem.slacks import slacks, terms
from socpcli.solver import Result, Solver

DATA_STEP = 1e-6  # Of a parameter. Central differences of the data are then good to some ten digits.
VISIBLE, WIDENING = 1e-8, 30  # A step that changes the data by less is made so much wider.
ROUNDING, KINK = 1e-13, 1e-3
SIDE_STEP = 1e-5  # In natural units, for the objective's slope on one side.
AGREEING = 1e-3  # Between the slopes on the two sides, which differ by the curvature over that step.
AGREEING_IN_LP = 1e-7


def prices(problem: Problem, derivative: Derivative) -> list[dict[str, Any]]:
    """How much the objective improves for each unit that a member gives. The dearest come first."""
    members = Members(problem)
    system = derivative._system
    y = members.multipliers(system.point)
    found = abs(y @ members.giving)
    if quadratic := problem.source.quadratic_rows:
        heads = problem.b.size - quadratic.size + quadratic.heads
        found[heads] = abs(quadratic.multipliers(problem.source.column_signs * system.point.x, system.point.y, 1.0))
    is_binding = np.append(system.is_binding.y, system.is_binding.x[members.bounded]) @ abs(members.giving) > 0
    if statements := problem.source.stated.statements:  # The objective's own cones are no constraints of the user's.
        is_binding[statements.objective_rows] = False
    chosen = where(is_binding)
    chosen = chosen[np.argsort(-found[chosen], kind="stable")]
    return [members.describe(k) | {"price": float(found[k])} for k in chosen.tolist()]


class Change(NamedTuple):
    """`moved(t)` is the problem with t added to one number, if there is one, and `size` that number's natural size."""

    name: str
    moved: Callable[[float], Problem | None]
    size: float
    slope: float
    move: Move


def change_of_entry(problem: Problem, derivative: Derivative, kind: str, index: int) -> Change:
    """Of `rhs` or `cost`, by its place in y or x."""
    origin = problem.source
    model = origin.stated
    stated_b = (derivative._b_sign * model.b[: origin.stated_rows])[origin.file_rows]
    values = stated_b if kind == "rhs" else model.c
    if origin.listings:
        values = origin.listings[kind == "rhs"].S @ values
    if not 0 <= index < values.size:
        noun = "rows" if kind == "rhs" else "variables"
        raise SocpError(f"--{kind} {index} is out of range: there are {values.size} {noun}, counted from 0")
    unit = np.eye(1, values.size, index)[0]
    key = "b" if kind == "rhs" else "c"
    if kind == "rhs":
        own = Point(0 * problem.c, unit @ derivative._to_y, 0.0)
        slope = -derivative._b_sign * derivative._y[index]
        move = derivative._move(0 * derivative._x, -derivative._b_sign * unit)
    else:
        own = Point(unit @ derivative._to_x, 0 * problem.b, 0.0)
        slope = derivative._x[index]
        move = derivative._move(unit, 0 * derivative._y)
    size = 1 / (largest(derivative._system.chain.slack_forward(own).stacked()) or 1)
    return Change(
        f"{kind} {index}", lambda t: problem.with_data(**{key: values + t * unit}), size, float(slope) + 0.0, move
    )


def change_of_parameter(
    problem: Problem, derivative: Derivative, name: str, build: Callable[[float], Problem]
) -> Change:
    """`build` makes the model with another value of it."""
    statements = problem.source.stated.statements
    if not statements:
        raise SocpError("--parameter applies to models of formulas: use --rhs or --cost")
    value = statements.number(name)
    point = derivative._system.point

    def figures(moved: Problem) -> Vector:
        """The slacks at the optimum, and last the Lagrangian."""
        lagrangian = moved.objective_at(point.x) - moved.unit * dot(point.y, moved.A @ point.x + moved.b)
        return np.append(slacks(moved, point), lagrangian)

    def moved(t: float) -> Problem | None:
        with contextlib.suppress(SocpError):
            return build(value + t)
        return None

    def changes(step: float) -> tuple[Vector, Vector] | None:
        """Up and down; None unless the cone program keeps its form."""
        ends = [end for end in (moved(step), moved(-step)) if end]
        if sum(end.variables.same_as(problem.variables) and end.rows.same_as(problem.rows) for end in ends) < 2:
            return None
        return figures(ends[0]) - middle, figures(ends[1]) - middle

    middle = figures(problem)
    sizes = np.append(terms(problem, point), abs(middle[-1]) + abs(problem.unit))
    step = DATA_STEP * (abs(value) or 1)
    found = changes(step)
    while found and _is_lost(found[0], sizes, step) and (wider := changes(WIDENING * step)):
        found, step = wider, WIDENING * step
    change = partial(Change, f"parameter {name}", moved, step / DATA_STEP)
    if not found:
        if not (moved(step) or moved(-step)):
            raise SocpError(f"the parameter {name} cannot move by a fraction")
        return change(math.nan, derivative._none("the model takes another form at this value of the parameter"))
    up, down = found
    # Over a quarter of the step, a kink's second difference falls to a quarter, and a curve's to a sixteenth.
    is_bent = abs(up + down) > ROUNDING * sizes + KINK * abs(up - down)
    if is_bent.any() and (near := changes(step / 4)) and (8 * abs(near[0] + near[1]) > abs(up + down))[is_bent].any():
        return change(math.nan, derivative._none("the data has a kink at this value of the parameter"))
    rates = (up - down) / (2 * step)
    return change(float(rates[-1]), derivative._respond(problem.split(rates[:-1], 0.0)))


def _is_lost(change: Vector, sizes: Vector, step: float) -> bool:
    """Whether rounding leaves too few of its digits, as when a small parameter is added to a large number."""
    return largest(change / np.where(sizes > 0, sizes, np.inf)) < VISIBLE if change.any() else step < DATA_STEP


def along(problem: Problem, derivative: Derivative, change: Change) -> dict[str, Any]:
    """Whatever exists. Where the optimum is degenerate, two more solves give the objective's slope on each side."""
    model = problem.source.stated
    dx, dy, message = change.move
    count = model.statements.declared if model.statements else Blocks.of(model.variables).scalars.size
    exists = not np.isnan(dx).all()
    record = {
        "objective": change.slope,
        "x": dx.tolist() if exists else None,
        "y": None if dy.size and np.isnan(dy).all() else dy.tolist(),
        "of": change.name,
        "names": [model.variable_name(j) for j in range(count)],
        "variables": model.statements.by_name(dx) if model.statements and exists else None,
        "sides": None,
        "message": message,
    }
    if message:
        optimum = problem.objective_at(derivative._system.point.x)
        sides = [_slope(change, optimum, sign * SIDE_STEP * change.size) for sign in (-1, 1)]
        share = AGREEING_IN_LP if problem.P is None and problem.cones.is_linear.all() else AGREEING
        noise = (share * abs(derivative._system.problem.unit) / 10 + ROUNDING * abs(optimum) / SIDE_STEP) / change.size
        if not all(
            side is not None and abs(side - change.slope) <= share * abs(change.slope) + noise for side in sides
        ):
            record |= {"objective": None, "sides": dict(zip(("below", "above"), sides))}
    return record


def _slope(change: Change, optimum: float, step: float) -> float | None:
    if not (moved := change.moved(step)):
        return None
    result: Result = Solver(moved, Settings(polish=True)).solve()
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    if result.status != Status.OPTIMAL or result.objective is None:
        return None
    return (result.objective - optimum) / step
