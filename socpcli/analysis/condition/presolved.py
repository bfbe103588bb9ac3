"""The condition of the problem that is really solved, as Ordonez and Freund (2003) measured it for Netlib."""

from dataclasses import replace
from functools import partial

from socpcli.analysis.condition.causes import Cause, reduced_cause
from socpcli.analysis.condition.dependence import drop_dependent_equalities
from socpcli.analysis.condition.distance import Distance, Reporter
from socpcli.analysis.condition.measure import INFEASIBLE_SIDE, Condition, narrowed, summary
from socpcli.analysis.deadline import Deadline, OutOfTime
from socpcli.base.matrix import Matrix
from socpcli.base.status import Status
from socpcli.presolve import Chain, Presolved, on_columns, without_round_off
from socpcli.presolve.faces import OnFace, faces_of
from socpcli.presolve.reduction import Dualised
from socpcli.problem import Problem
from socpcli.problem.names import NEGLIGIBLE

MOST_STEPS = 10  # Each costs a whole estimate.


def presolved_condition(
    problem: Problem, status: Status, report: Reporter, deadline: Deadline
) -> tuple[Condition, bool]:
    """Measure, and while a side is ill-posed, remove what its witness exposes and measure again.

    Also tells whether that left just a ray of some cone. `status` is the problem's, which presolve does not change.
    """
    chain: Chain = Presolved(without_round_off(problem))
    removed: list[Cause] = []
    while True:
        sides, is_late = narrowed(chain.problem, report, deadline)
        causes = [
            reduced_cause(problem.source.model, name, distance, chain)
            for name, distance in sides.items()
            if distance.is_zero and status not in INFEASIBLE_SIDE
        ]
        if is_late or not causes or len(removed) == MOST_STEPS:
            break
        report(f"removing {causes[0].kind}")
        try:
            smaller = _without_fault(chain, causes[0].side, sides[causes[0].side], deadline)
        except OutOfTime:
            is_late = True
            break
        if smaller is chain:
            break
        chain = smaller
        removed.append(causes[0])
    found = summary(sides, Status.TIME_LIMIT if is_late and status not in INFEASIBLE_SIDE else status)
    notes = []
    if not chain.problem.cones.size:
        notes.append("presolve leaves nothing to solve")
    if removed:
        steps = "1 step" if len(removed) == 1 else f"{len(removed)} steps"
        notes.append(f"measured after {steps} of facial reduction, which the solver does not take")
    if found.message:
        notes.append(found.message)
    is_tangent = any(face.is_tangent for face in faces_of(chain))
    return replace(found, message="; ".join(notes) or None, causes=(*removed, *causes), _way_back=chain), is_tangent


def _without_fault(chain: Chain, name: str, distance: Distance, deadline: Deadline) -> Chain:
    """Go to the face that the witness exposes, and drop the equalities that are then implied."""
    turn = [Dualised] if name == "dual" else []
    turned = chain.then(*turn)
    problem = turned.problem
    y, s = distance.exposing()
    y, s = (
        part * (cones.block_maxima(abs(part)) > NEGLIGIBLE)
        for part, cones in ((y, problem.rows), (s, problem.variables))
    )
    face = OnFace(problem, Matrix.from_scipy(y[None]), Matrix.from_scipy(s[None]), NEGLIGIBLE)
    if face.is_smaller:
        chain = turned.followed_by(face).then(*turn, Presolved)
    drop = partial(drop_dependent_equalities, deadline=deadline)
    independent = chain.then(drop, on_columns(drop))
    return chain if independent is chain else independent.then(Presolved)
