"""The explanation of one problem, as a record."""

from typing import Any

import numpy as np

from socpcli.analysis.conflicts.search import Conflict
from socpcli.analysis.conflicts.subsystems import NO_INTEGERS, Subsystems, with_giving
from socpcli.analysis.deadline import Deadline, OutOfTime
from socpcli.analysis.members import Members
from socpcli.base import machine
from socpcli.base.settings import Settings
from socpcli.base.status import Status
from socpcli.base.types import Indices, Point, Vector, spread, where
from socpcli.base.vectors import dot, largest
from socpcli.formats.matrices import joined
from socpcli.formats.model import Model
from socpcli.methods.polish import with_flat_rows
from socpcli.presolve.forms import inequality_form
from socpcli.problem import Problem
from socpcli.problem.names import Side
from socpcli.solver import Result

KEYS = ("status", "minimal", "cause", "rows", "variables", "integers", "members", "ray", "solves", "message")


def explain(problem: Problem, time_limit: float | None = None) -> tuple[dict[str, Any], Model | None]:
    """And the conflict as a problem, if there is one."""
    explanation = Explanation(problem, Deadline(time_limit))
    with machine.threads(), np.errstate(all="ignore"):
        try:
            explanation.search()
        except OutOfTime:
            explanation.stop(Status.TIME_LIMIT, "the time limit was reached")
        except KeyboardInterrupt:
            explanation.stop(Status.INTERRUPTED, "the search was interrupted")
        return explanation.finish()


class Explanation:
    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        self.problem = problem
        self.deadline = deadline
        self.members = Members(problem)
        self.subsystems = Subsystems(self.members.system, self.members.owners, deadline)
        self.record: dict[str, Any] = dict.fromkeys(KEYS)
        self.conflict: Conflict | None = None
        self.of_dual: Conflict | None = None
        self.ray: Vector | None = None
        self.gives: dict[int, float] = {}

    def search(self) -> None:
        result = self.deadline.solve(self.problem.standalone(), Settings())
        conflict = Conflict(self.subsystems, self.members.every())
        status = result.status
        if status not in (Status.OPTIMAL, Status.PRIMAL_INFEASIBLE):
            status = conflict.shrinks_to(conflict.members, NO_INTEGERS)
        if self.problem.has_integers:
            self.record["cause"] = "relaxation"
            if status != Status.PRIMAL_INFEASIBLE:
                whole = self.deadline.solve(self.members.system.standalone(self.problem.integers), Settings())
                if (status := whole.status) == Status.PRIMAL_INFEASIBLE:
                    conflict.integers = self.problem.integers
                self.record["cause"] = "integrality" if status == Status.PRIMAL_INFEASIBLE else None
        if status == Status.PRIMAL_INFEASIBLE:
            self._explain_conflict(conflict)
        elif result.status == Status.DUAL_INFEASIBLE:
            self._explain_ray(result, status == Status.OPTIMAL)
        elif status == result.status == Status.OPTIMAL:
            self.record.update(status=status, message="the problem is feasible, and its objective is bounded")
        else:
            feasible = "the problem is feasible, but its optimum" if status == Status.OPTIMAL else "its feasibility"
            self.record.update(status=Status.INACCURATE, message=f"{feasible} could not be decided")

    def stop(self, status: Status, cause: str) -> None:
        has_verdict = self.record["status"] and status == Status.TIME_LIMIT
        if self.record["status"]:
            cause += " before all was measured" if self.record["minimal"] else ", so this is the smallest found so far"
        self.record.update(status=self.record["status"] if has_verdict else status, message=cause)

    def _minimised(self, conflict: Conflict, groups: Any) -> None:
        self.record["minimal"] = False
        if not conflict.integers.size:
            conflict.sparsify()
        conflict.minimise(groups)
        self.record["minimal"] = not conflict.undecided
        if conflict.undecided:
            self.record["message"] = f"it may not be minimal: leaving out {conflict.undecided} of them gave no verdict"

    def _explain_conflict(self, conflict: Conflict) -> None:
        self.record["status"] = Status.PRIMAL_INFEASIBLE
        self.conflict = conflict
        self._minimised(conflict, self.members.groups)
        if conflict.proof is None:
            conflict.shrinks_to(conflict.members, conflict.integers)
        part, rows, columns = self.subsystems.part(conflict.members)
        directions = self.members.giving[:, conflict.members][rows]
        y = conflict.proof.y if conflict.proof else None
        has_one_ray = self.record["minimal"] and part.rows.is_linear.all() and rows.size == conflict.members.size
        if has_one_ray and y is not None:
            self.gives = dict(zip(conflict.members.tolist(), -dot(part.b, y) / abs(y @ directions)))
            return
        for k, member in enumerate(conflict.members.tolist()):
            if (amount := self._give(member, part, directions[:, [k]].toarray().ravel(), columns)) is not None:
                self.gives[member] = amount

    def _give(self, member: int, part: Problem, direction: Vector, columns: Indices) -> float | None:
        """The least amount for one member, whichever way an equality needs it."""
        assert self.conflict
        problem = with_giving(part, direction)
        if part.rows.is_zero[direction != 0].any():
            problem = _least_size(problem)
        result = self.subsystems.solve(problem, where(np.isin(columns, self.conflict.integers)))
        if result.status != Status.OPTIMAL or result.x is None:
            return None
        stated = self.members.file_rows[member]
        if (quadratic := self.problem.source.quadratic_rows) and stated in quadratic.rows:
            x = self.problem.source.column_signs * spread(result.x[: columns.size], columns, self.problem.c.size)
            return float(-quadratic.values(x)[quadratic.rows == stated][0])
        return result.objective

    def _explain_ray(self, result: Result, is_feasible: bool) -> None:
        """A ray is a conflict in the dual, whose members are this problem's variables."""
        problem = self.problem
        notes = ["whether any point is feasible could not be decided"] * (not is_feasible)
        notes += ["the ray is one of the relaxation"] * problem.has_integers
        self.record.update(status=Status.DUAL_INFEASIBLE, message="; ".join(notes) or None)
        self.ray = result.x
        dual = (with_flat_rows(problem, problem.P) if problem.P else problem).dual
        system = (found.problem if (found := inequality_form(dual)) else dual).changed(c=0 * dual.c)
        cones = problem.variables
        owners = np.full(system.b.size, -1)
        declared = statements.declared if (statements := problem.source.stated.statements) else cones.size
        owners[:declared] = np.where(cones.is_zero, -1, cones.block_starts[cones.block_of_entry])[:declared]
        subsystems = Subsystems(system, owners, self.deadline)
        self.of_dual = Conflict(subsystems, np.unique(owners[owners >= 0]))
        self._minimised(self.of_dual, lambda members: members)

    def finish(self) -> tuple[dict[str, Any], Model | None]:
        record = self.record
        record["status"] = str(record["status"])
        record["solves"] = 1 + self.subsystems.solves + (self.of_dual.subsystems.solves if self.of_dual else 0)
        if self.ray is not None:
            record |= self._ray_record(self.ray)
        if not (conflict := self.conflict):
            return record, None
        model = self.problem.source.stated
        members = [self.members.describe(k) | {"give": self.gives.get(k)} for k in conflict.members.tolist()]
        for j in conflict.integers.tolist():
            members.append({"name": model.variable_name(j), "kind": "integer", "text": "is whole", "give": None})
        record |= self.members.indices(conflict.members) | {"integers": conflict.integers.tolist(), "members": members}
        return record, self.members.as_model(conflict.members, conflict.integers)

    def _ray_record(self, ray: Vector) -> dict[str, Any]:
        origin = self.problem.source
        if self.of_dual and (proof := self.of_dual.proof) and proof.y is not None:
            _, rows, _ = self.of_dual.subsystems.part(self.of_dual.members)
            ray = spread(proof.y, rows, self.of_dual.subsystems.owners.size)[: ray.size]
        ray = ray / largest(ray)
        primal, _ = origin.answer(Point(ray, 0 * self.problem.b, 0.0))
        listed = joined(primal["x"], primal.get("X"))
        assert listed is not None
        declared = origin.stated.statements.declared if origin.stated.statements else listed.size
        moving = np.where(np.arange(ray.size) < declared, origin.column_signs * ray, 0)
        support = Side.variables(origin.model).support(moving, whole_cones=False, terms=np.sign(moving))
        return {
            "rows": [],
            "variables": where(listed[:declared] != 0).tolist(),
            "members": [{"name": entry["name"], "kind": "variable", "direction": entry["weight"]} for entry in support],
            "ray": None if np.iscomplexobj(listed) else listed.tolist(),
        }


def _least_size(problem: Problem) -> Problem:
    """The last variable becomes the difference of two that are nonnegative, and their sum is minimised."""
    n = problem.c.size
    twice = with_giving(problem, -(problem.A @ problem.c))
    return twice.changed(c=np.append(problem.c, 1.0), variables=twice.variables.renamed(np.array([n - 1, n]), "L+"))
