"""The paper's method: a two-phase primal simplex with Bland's rule, on a dense tableau.

Its step 3 leaves out the minimum-ratio test, without which the next vertex would not be feasible.
"""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from socpcli.base.events import Candidate, Event, Iteration, Ray, Tick
from socpcli.base.types import Point, Vector
from socpcli.check import PointCheck
from socpcli.formats.errors import SocpError
from socpcli.methods.task import Task
from socpcli.presolve import Chain
from socpcli.presolve.forms import equality_form
from socpcli.problem import Problem
from socpcli.problem.names import STATES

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
        self.body = self.original.copy()
        self.basis = np.arange(self.n, self.n + m)
        self.is_free = np.append(form.variables.is_free, np.zeros(m, bool))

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
        self.body[row] = pivot_row
        self.basis[row] = entering


class Narrator:
    """Tells a pivot as the paper reads it: which block leaves which boundary, and how its state changes."""

    def __init__(self, task: Task) -> None:
        """The LP's variables are the problem's, then a slack for each row that is not an equality."""
        problem = task.problem
        assert task.file_numbers
        x, y, _ = task.file_numbers()
        has_slack = ~problem.rows.is_zero
        self.names = [f"x{j:.0f}" for j in x] + [f"r{i:.0f}" for i in y[has_slack]]
        self.cones = problem.variables + problem.rows[has_slack]

    def tell(self, variable: int, before: np.ndarray, after: np.ndarray) -> str:
        if variable >= self.cones.size:
            return "artificial"
        if self.cones.is_linear[variable]:
            return self.names[variable]
        head = int(self.cones.block_starts[self.cones.block_of_entry[variable]])
        old, new = (STATES[np.isin([head, head + 1], basis).sum()] for basis in (before, after))
        return f"{self.names[head]}({'+-'[variable - head]}) {old}>{new}"


def pivots(lp: Problem, narrator: Narrator) -> Iterator[Event]:
    view = Chain(lp).then(equality_form)
    form = view.problem
    tableau = Tableau(form)
    m, n = form.A.shape
    count = 0
    for phase, costs in ((1, np.append(np.zeros(n), np.ones(m))), (2, np.append(form.c, np.zeros(m)))):
        for since_refresh in itertools.cycle(range(REFRESH)):
            if not since_refresh or tableau.entering(costs) is None:
                tableau.refresh()
            if (found := tableau.entering(costs)) is None:
                break
            entering, sign = found
            if (row := tableau.leaving(sign * tableau.body[:, entering], phase)) is None:
                ray = tableau.spread(-sign * tableau.body[:, entering]) + sign * (np.arange(n) == entering)
                yield Ray(count, functools.partial(view.postsolve, Point(ray, np.zeros(m), 0.0)))
                return
            before = tableau.basis.copy()
            tableau.pivot(row, entering)
            count += 1
            point = tableau.point(costs)
            value = float(costs[tableau.basis] @ tableau.body[:, -1])
            error = PointCheck(form, point).normwise_error
            words = ", ".join(narrator.tell(j, before, tableau.basis) for j in (entering, before[row]))
            yield Iteration(
                count, form.objective(value) if phase == 2 else value, phase=phase, exchange=words, error=error
            )
            yield Candidate(count, functools.partial(view.postsolve, point), error)
            yield Tick(count)
        point = tableau.point(costs)
        if phase == 1 and costs[tableau.basis] @ tableau.body[:, -1] > NEGLIGIBLE:
            yield Ray(count, functools.partial(view.postsolve, point._replace(tau=0.0)))
    yield Candidate(count, functools.partial(view.postsolve, point), 0.0)
