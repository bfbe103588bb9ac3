"""The paper's method: a two-phase primal simplex with Bland's rule, on a dense tableau.

Its step 3 leaves out the minimum-ratio test, without which the next vertex would not be feasible.
"""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from socpcli.analysis.blocks import STATES
from socpcli.cones import FREE, LORENTZ, TAIL, ZERO
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Vector
from socpcli.presolve.forms import equality_form
from socpcli.presolve.step import Step
from socpcli.problem import Point, Problem
from socpcli.problem.accuracy import measure
from socpcli.solver.result import Progress

LARGEST_TABLEAU = 5_000_000  # Entries; each pivot rewrites them all.
NEGLIGIBLE = 1e-9  # Of a reduced cost, a pivot or a value, in data of ordinary size.
REFRESH = 50  # Pivots after which the tableau is computed anew.


class Tableau:
    """B^-1 [A I | rhs] for A v = rhs, whose last m variables are artificial."""

    def __init__(self, form: Problem) -> None:
        m, self.n = form.A.shape
        if m * (m + self.n) > LARGEST_TABLEAU:
            raise SocpError(f"the textbook's tableau of {m:,} by {m + self.n:,} is too large: leave out --textbook")
        self.signs = np.where(form.b > 0, -1.0, 1.0)
        self.original = np.column_stack([self.signs[:, None] * form.A.toarray(), np.eye(m), abs(form.b)])
        self.body, self.basis = self.original.copy(), np.arange(self.n, self.n + m)
        self.is_free = np.append(form.variables.kinds == FREE, np.zeros(m, bool))

    def refresh(self) -> None:
        self.body = np.linalg.solve(self.original[:, self.basis], self.original)

    def spread(self, of_basis: Vector) -> Vector:
        return np.bincount(self.basis, of_basis, self.is_free.size).astype(float)[: self.n]

    def point(self, costs: Vector) -> Point:
        return Point(self.spread(self.body[:, -1]), self.signs * (costs[self.basis] @ self.body[:, self.n : -1]))

    def entering(self, costs: Vector) -> tuple[int, float] | None:
        """The first variable that improves the objective, and the sign of its move."""
        reduced = (costs - costs[self.basis] @ self.body[:, :-1])[: self.n]
        improving = np.flatnonzero(np.where(self.is_free[: self.n], abs(reduced), -reduced) > NEGLIGIBLE)
        return (int(improving[0]), -np.sign(reduced[improving[0]])) if improving.size else None

    def leaving(self, column: Vector, phase: int) -> int | None:
        """The row of the first variable among those that reach 0 soonest. In phase 2 an artificial may not move."""
        rates = np.where((self.basis >= self.n) & (phase == 2), abs(column), column * ~self.is_free[self.basis])
        rows = np.flatnonzero(rates > NEGLIGIBLE * max(abs(column).max(initial=0), 1))
        if not rows.size:
            return None
        ratios = self.body[rows, -1].clip(min=0) / rates[rows]
        soonest = rows[ratios <= ratios.min() + NEGLIGIBLE * 1e-3]
        return int(soonest[self.basis[soonest].argmin()])

    def pivot(self, row: int, entering: int) -> None:
        pivot_row = self.body[row] / self.body[row, entering]
        self.body -= np.outer(self.body[:, entering], pivot_row)
        self.body[row], self.basis[row] = pivot_row, entering


class Narrator:
    """Tells a pivot as the paper reads it: which block leaves which boundary, and how its state changes."""

    def __init__(self, problem: Problem, numbers: Point | None) -> None:
        """The LP's variables are the problem's, then a slack for each row that is not an equality."""
        x, y, _ = numbers or Point(np.arange(problem.c.size, dtype=float), np.arange(problem.b.size, dtype=float))
        has_slack = problem.rows.kinds != ZERO
        self.names = [f"x{j:.0f}" for j in x] + [f"r{i:.0f}" for i in y[has_slack]]
        self.kinds = np.append(problem.variables.kinds, problem.rows.kinds[has_slack])

    def tell(self, variable: int, before: np.ndarray, after: np.ndarray) -> str:
        if variable >= self.kinds.size:
            return "artificial"
        if self.kinds[variable] not in (LORENTZ, TAIL):
            return self.names[variable]
        head = variable - int(self.kinds[variable] == TAIL)
        old, new = (STATES[np.isin([head, head + 1], basis).sum()] for basis in (before, after))
        return f"{self.names[head]}({'+-'[variable - head]}) {old}>{new}"


def pivots(lp: Problem, narrator: Narrator) -> Iterator[Progress]:
    view = Step.nothing(lp).then(equality_form)
    form, tableau, count = view.problem, Tableau(view.problem), 0
    m, n = form.A.shape

    def event(point: Point, **details: object) -> Progress:
        return Progress(count, functools.partial(view.undo, point), pivots=count, **details)  # type: ignore[arg-type]

    for phase, costs in ((1, np.append(np.zeros(n), np.ones(m))), (2, np.append(form.c, np.zeros(m)))):
        for since_refresh in itertools.cycle(range(REFRESH)):
            if not since_refresh or tableau.entering(costs) is None:
                tableau.refresh()
            if (found := tableau.entering(costs)) is None:
                break
            entering, sign = found
            if (row := tableau.leaving(sign * tableau.body[:, entering], phase)) is None:
                ray = tableau.spread(-sign * tableau.body[:, entering]) + sign * (np.arange(n) == entering)
                yield event(Point(ray, np.zeros(m), 0.0), ray_error=0.0)
                return
            before, count = tableau.basis.copy(), count + 1
            tableau.pivot(row, entering)
            point, value = tableau.point(costs), float(costs[tableau.basis] @ tableau.body[:, -1])
            figures = {
                "phase": phase,
                "objective": form.objective(value) if phase == 2 else value,
                "leaves its boundary, reaches one": ", ".join(
                    narrator.tell(j, before, tableau.basis) for j in (entering, before[row])
                ),
            }
            yield event(point, figures=figures, error=measure(form, point).worst)
        point = tableau.point(costs)
        if phase == 1 and costs[tableau.basis] @ tableau.body[:, -1] > NEGLIGIBLE:
            yield event(point._replace(tau=0.0), ray_error=0.0)
    yield event(point, error=0.0)
