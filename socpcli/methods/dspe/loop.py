"""The main loop of the dual-simplex primal-exchange method."""

import functools

import numpy as np

from socpcli.base.events import Candidate, Checkpoint, Event, Events, Iteration, Ray, Tick
from socpcli.base.matrix import Matrix
from socpcli.base.types import Point
from socpcli.base.vectors import dot, largest
from socpcli.check import PointCheck
from socpcli.cones import Cones
from socpcli.formats.errors import SocpError
from socpcli.methods.dspe.basis import Basis, Outcome
from socpcli.methods.task import Task
from socpcli.presolve import Chain, Reduction
from socpcli.presolve.forms import conic_form, inequality_form
from socpcli.presolve.reduction import Dualised
from socpcli.problem import Problem

LARGEST_BASIS = 1000  # The inverse is dense, and the pivots needed grow faster than the square of its size.
LARGEST_CUTS = 1 << 27  # Entries of the basis's cuts: 1 GiB.
REFRESH = 100  # Pivots, or the size of the basis if that is more: an inverse costs about as much as that many.
GROWTH = 1.5  # Of the number of pivots, from one line of the log and one try of the polish to the next.
LONG_FIRST_PHASE = 4  # Pivots for each place. It is slow where the dual has little interior, so try the polish.
TIGHTER = 1e-2  # Times the tolerance, if the first point that meets it is not accepted on the user's data.
FINEST = 1e-13


def iterate(task: Task) -> Events:
    """Minimise c'x with A x + b in K, where x has m free entries, after Ito and Hayashi.

    A cone is the intersection of its cuts t'(A x + b) >= 0. The method keeps a basis of m cuts with

        sum_i w_i A't_i = c,    w >= 0,    t_i'(A x + b) = 0,

    so that y = sum_i w_i t_i is dual feasible, and exchanges one of them for the cut that x violates most.
    """
    view = _free_view(task.problem)
    basis = Basis(view.problem)
    is_hot = task.start is not None and basis.inherit(task.state, repair=not task.settings.textbook)
    if task.start and not is_hot:
        basis = Basis(view.problem)
    yield Checkpoint(basis, is_cold=not is_hot)
    m = view.problem.c.size
    limit = task.settings.max_iter or 0
    tolerance = task.settings.tol or 0.0
    next_report = 2 * m
    while True:
        budget = min(max(REFRESH, m), next_report - basis.pivots, limit - basis.pivots)
        outcome, done = basis.exchange(budget, tolerance * (TIGHTER if basis.first_phase else 1))
        if outcome == Outcome.NO_WAY_OUT or (outcome == Outcome.NOTHING_VIOLATED and basis.first_phase):
            yield Ray(basis.pivots, functools.partial(view.postsolve, Point(basis.x.copy(), basis.dual_ray(), 0.0)))
        if not basis.refresh():
            return "the basis became singular"
        if outcome == Outcome.NO_WAY_OUT and not done:
            return "no cut could leave the basis"
        if outcome != Outcome.BUDGET_SPENT or basis.pivots in (next_report, limit):
            yield from _report(view, basis, task.settings.textbook and outcome == Outcome.NOTHING_VIOLATED)
        yield Tick(basis.pivots)
        if basis.pivots == next_report:
            next_report = int(GROWTH * basis.pivots) + 1
        if basis.first_phase and outcome != Outcome.BUDGET_SPENT:
            basis.begin_second_phase()
            next_report = basis.pivots + 2 * m
        elif outcome == Outcome.NOTHING_VIOLATED:
            if tolerance <= FINEST:
                return f"no cut is violated by more than {tolerance:.0e}"
            tolerance *= TIGHTER


def _report(view: Chain, basis: Basis, meets_rule: bool) -> list[Event]:
    form = view.problem
    point = Point(basis.x.copy(), basis.dual_point())
    original = functools.partial(view.postsolve, point)
    objective = -dot(form.c, point.x) if basis.first_phase else form.objective(-dot(form.b, point.y))
    is_worth_polishing = not basis.first_phase or basis.pivots >= LONG_FIRST_PHASE * form.c.size
    error = PointCheck(form, point).normwise_error
    return [
        Iteration(basis.pivots, objective, violation=basis.violation, phase=1 if basis.first_phase else 2),
        Ray(basis.pivots, original, 1 / (1 + largest(point.y))),
        Candidate(basis.pivots, original, error, is_worth_polishing, meets_rule and not basis.first_phase),
    ]


def _free_view(problem: Problem) -> Chain:
    """The problem or its dual, whichever gives the smaller basis, with all its variables free."""
    view = Chain(problem).then(conic_form)
    m, n = view.problem.A.shape
    view = view.then(*[Dualised] * (m < n), inequality_form)
    size = min(m, n)
    widest = view.problem.rows.block_sizes.max(initial=1)
    if size > LARGEST_BASIS or size * widest > LARGEST_CUTS:
        raise SocpError(
            f"dspe would need a dense basis of {size:,} cuts of up to {widest:,} entries, "
            f"and its limit is {LARGEST_BASIS:,} cuts in 1 GiB: use --method ipm"
        )
    return view if view.problem.c.size else view.then(_IdleVariable)


class _IdleVariable(Reduction):
    """BLAS takes no empty matrices, so a problem without variables gets one."""

    def __init__(self, original: Problem) -> None:
        A = Matrix(original.A.data, original.A.indices, original.A.indptr, (original.b.size, 1))
        self.problem = original.changed(c=np.zeros(1), A=A, variables=Cones.free(1))

    def postsolve(self, point: Point) -> Point:
        return point._replace(x=point.x[:0])
