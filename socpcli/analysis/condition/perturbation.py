"""The nearest bad perturbation that was found: whom it touches, and the problem moved along it."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from socpcli.analysis.condition.causes import as_ray
from socpcli.analysis.condition.descent import Descent
from socpcli.analysis.condition.measure import Condition
from socpcli.analysis.condition.side import Witness
from socpcli.analysis.deadline import NO_DEADLINE, Deadline
from socpcli.base import machine
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.vectors import norm
from socpcli.formats import limits
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model, Vector
from socpcli.problem import Problem
from socpcli.problem.names import Side

LISTED = 5
BYTES_PER_ENTRY = 250  # While the file's text is being put together.
TEXT_PER_ENTRY = 35


def touched(problem: Problem, condition: Condition) -> dict[str, list[dict[str, Any]]]:
    """The rows and variables with the largest shares of the perturbation, or of the witness if that is 0."""
    witness = condition._nearest.witness
    model = problem.source.model
    if witness is None or condition.status in (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE):
        return {"rows": [], "variables": []}
    across = _unit(condition._nearest.exposing()[1]) if condition._nearest.is_zero else _unit(witness.p)[:-1]
    variables, rows, _ = ray = as_ray(condition.nearer, witness.y, across)
    if condition._way_back:
        variables, rows = map(_unit, condition._way_back.postsolve(ray)[:2])
    return {
        name: [
            entry | {"weight": entry["weight"] ** 2}
            for entry in side.support(values)[:LISTED]
            if entry["weight"] ** 2 >= 0.005
        ]
        for name, side, values in (("rows", Side.rows(model), rows), ("variables", Side.variables(model), variables))
    }


def _unit(vector: Vector) -> Vector:
    return vector / (norm(vector) or 1.0)


def perturbed(problem: Problem, condition: Condition, alpha: float, deadline: Deadline = NO_DEADLINE) -> Model:
    """d + alpha times the perturbation, in the file's own terms.

    Free variables must be cancelled exactly, so past alpha = 1 the problem can turn feasible again. If it does,
    their part stops at 1, and the model carries a warning.
    """
    deadline.check()
    witness = condition._nearest.witness
    if witness is None or not getattr(condition, condition.nearer).upper:
        raise SocpError(f"there is no perturbation to write: {condition.message or 'the problem has no constraints'}")
    entries = np.count_nonzero(witness.y) * np.count_nonzero(witness.p)
    if entries * BYTES_PER_ENTRY > machine.memory() or entries * TEXT_PER_ENTRY > limits.MAX_BYTES:
        raise SocpError(f"the perturbation is dense and too large: it has {entries:,} entries")
    y = witness.y
    p = _exact_partner(condition._nearest.descent, witness, deadline)
    model = _moved(problem, condition.nearer, y, alpha * p)
    free = condition._nearest.side.variables.is_free
    if alpha > 1 and p[free].any():
        status = deadline.solve(Problem.from_model(model), Settings()).status
        if status != f"{condition.nearer}_infeasible":
            model = _moved(problem, condition.nearer, y, np.where(free, 1, alpha) * p)
            model.warnings.append("on free variables the perturbation stops at 1: beyond it they restore feasibility")
    return model


def _exact_partner(descent: Descent | None, witness: Witness, deadline: Deadline) -> Vector:
    """The p for which M - alpha y p' first fails at alpha = 1 and no sooner: the paper's (14), with y for V.

    The witness's own p is that only at an exact local minimum, which the descent stops just short of.
    """
    with machine.threads(), np.errstate(all="ignore"):
        exact = descent.step(witness.y, deadline, tolerance=1e-13) if descent else None
    overlap = float(exact.y @ witness.y) if exact else 0.0
    return exact.p / overlap if exact and exact.distance < overlap * witness.distance else witness.p


def _moved(problem: Problem, side: str, y: Vector, p: Vector) -> Model:
    """The side's [A b] less y p'; the dual side's [A b] is [-A' c]."""
    origin = problem.source
    model = problem.source.model
    b = model.b
    c = model.c
    if side == "primal":
        rows = -origin.row_signs * y
        columns = origin.column_signs * p[:-1]
        b = b + p[-1] * rows
    else:
        rows = origin.row_signs * p[:-1]
        columns = origin.column_signs * y
        c = c - origin.sense * p[-1] * columns
    change = sparse.csr_array(rows[:, None]) @ sparse.csr_array(columns[None])
    return replace(model, A=(model.A + change).tocsr(), b=b, c=c, integers=(), warnings=[])
