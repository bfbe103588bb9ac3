"""The dual-simplex primal-exchange method of Ito and Hayashi.

A cone is the intersection of infinitely many cuts. The method keeps a basis of them whose multipliers are dual
feasible, and exchanges one for the cut that the basis's point violates most.
"""

import functools
from collections.abc import Generator

import numpy as np

from socpcli.base.settings import Settings
from socpcli.cones import FREE, Cones
from socpcli.formats.errors import SocpError
from socpcli.methods.dspe.basis import Basis, Outcome
from socpcli.presolve.forms import inequality_form
from socpcli.presolve.step import Step, dualise
from socpcli.problem import Point, Problem
from socpcli.problem.accuracy import measure
from socpcli.solver.result import Progress, Start

LARGEST_BASIS = 1000  # The inverse is dense, and the pivots needed grow faster than the square of its size.
LARGEST_CUTS = 1 << 27  # Entries of the basis's cuts: 1 GiB.
REFRESH = 100  # Pivots, or the size of the basis if that is more: an inverse costs about as much as that many.
GROWTH = 1.5  # Of the number of pivots, from one line of the log and one try of the polish to the next.
LONG_FIRST_PHASE = 4  # Pivots for each place. It is slow where the dual has little interior, so try the polish.
TIGHTER = 1e-2  # Times the tolerance, if the first point that meets it is not accepted on the user's data.
FINEST = 1e-13


def iterate(problem: Problem, settings: Settings, start: Start | None = None) -> Generator[Progress, None, str]:
    view = _free_view(problem)
    form, basis = view.problem, Basis(view.problem)
    cold = not (start and basis.inherit(start.state, repair=not settings.textbook))
    if start and cold:
        basis = Basis(form)
    m, limit, tolerance = form.c.size, settings.max_iter or 0, settings.tol or 0.0
    pivots, milestone = 0, 2 * m
    report = functools.partial(Progress, cold=cold, state=basis)
    while True:
        budget = min(max(REFRESH, m), milestone - pivots, limit - pivots)
        outcome, done, violation = basis.exchange(budget, tolerance * (TIGHTER if basis.first_phase else 1))
        pivots += done
        x = basis.x.copy()
        if outcome == Outcome.NO_WAY_OUT or (outcome == Outcome.NOTHING_VIOLATED and basis.first_phase):
            ray = Point(x, basis.dual_ray(), 0.0)
            yield report(pivots, functools.partial(view.undo, ray), ray_error=0.0, pivots=pivots)
        if not basis.refresh():
            return "the basis became singular"
        if outcome == Outcome.NO_WAY_OUT and not done:
            return "no cut could leave the basis"
        if outcome == Outcome.BUDGET_SPENT and pivots not in (milestone, limit):
            yield report(pivots)
            continue

        point = Point(x, basis.dual_point())
        objective = form.objective(-float(form.b @ point.y)) if not basis.first_phase else -float(form.c @ x)
        yield report(
            pivots,
            functools.partial(view.undo, point),
            {"phase": 1 if basis.first_phase else 2, "pivots": pivots, "objective": objective, "violation": violation},
            measure(form, point).worst,
            ray_error=1 / (1 + abs(point.y).max(initial=0)),
            pivots=pivots,
            worth_polishing=not basis.first_phase or pivots >= LONG_FIRST_PHASE * m,
            meets_rule=settings.textbook and outcome == Outcome.NOTHING_VIOLATED and not basis.first_phase,
        )
        milestone = max(milestone, int(GROWTH * pivots) + 1) if pivots == milestone else milestone
        if basis.first_phase and outcome != Outcome.BUDGET_SPENT:
            basis.first_phase, milestone = False, pivots + 2 * m
            basis.refresh()
        elif outcome == Outcome.NOTHING_VIOLATED:
            if tolerance <= FINEST:
                return f"no cut is violated by more than {tolerance:.0e}"
            tolerance *= TIGHTER


def _free_view(problem: Problem) -> Step:
    """The problem or its dual, whichever gives the smaller basis, with all its variables free."""
    m, n = problem.A.shape
    view = (dualise(problem) if m < n else Step.nothing(problem)).then(inequality_form)
    size, widest = min(m, n), view.problem.rows.block_sizes.max(initial=1)
    if size > LARGEST_BASIS or size * widest > LARGEST_CUTS:
        raise SocpError(
            f"dspe would need a dense basis of {size:,} cuts of up to {widest:,} entries, "
            f"and its limit is {LARGEST_BASIS:,} cuts in 1 GiB: use --method ipm"
        )
    return view.then(_with_a_variable)


def _with_a_variable(problem: Problem) -> Step | None:
    """BLAS takes no empty matrices, so a problem without variables gets an idle one."""
    if problem.c.size:
        return None
    A = problem.A.copy()
    A.resize(problem.b.size, 1)
    widened = problem.changed(c=np.zeros(1), A=A, variables=Cones.of(FREE, 1))
    return Step(widened, lambda point: point._replace(x=point.x[:0]), lambda point: point._replace(x=np.zeros(1)))
