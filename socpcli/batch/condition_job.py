"""The work of `socp condition` on one file."""

import math
from dataclasses import dataclass

from socpcli.analysis.condition.geometry import KEYS, geometry
from socpcli.analysis.condition.perturbation import perturbed
from socpcli.analysis.condition.side import Feasibility
from socpcli.analysis.deadline import Deadline, OutOfTime
from socpcli.base.status import Status
from socpcli.batch.jobs import Job, Outcome
from socpcli.formats.model import Model
from socpcli.problem import Problem
from socpcli.report.records import Record, condition_record


@dataclass(kw_only=True)
class ConditionJob(Job):
    with_geometry: bool = False
    alpha: float | None = None
    time_limit: float | None = None

    def work(self, file: str, problem: Problem, read_seconds: float) -> Outcome:
        deadline = Deadline(self.time_limit)
        found, record = self.condition(problem, deadline)
        problem = problem.conic or problem
        outcome = Outcome(self.blank(file) | record)
        try:
            if self.with_geometry:
                outcome.record |= geometry(problem, deadline)
            if self.alpha is not None:
                outcome.model = perturbed(problem, found, self.alpha, deadline)
                outcome.warnings += outcome.model.warnings
        except OutOfTime:
            missed = "the geometry was measured" if self.alpha is None else "the perturbed problem was written"
            message = "; ".join(filter(None, [found.message, f"time ran out before {missed}"]))
            outcome.record.update(status=str(Status.TIME_LIMIT), message=message)
        return outcome

    def failure(self, file: str, status: Status, message: str) -> Outcome:
        record = {"file": file} | condition_record(None) | {"status": str(status), "message": message, "touched": None}
        return Outcome(record | dict.fromkeys(("causes", "meaning", "presolved") + KEYS * self.with_geometry))

    def options(self) -> Record:
        return super().options() | {"geometry": self.with_geometry}

    def is_covered_by(self, document: Record) -> bool:
        return "S" in document or not self.with_geometry

    def suits(self, model: Model) -> bool:
        return model.P is None  # The measures are those of a cone program.

    def holds(self, file: str, path: str, document: Record) -> bool:
        """The norm of the data is the one figure that can be checked without doing the work again."""
        problem = self.reading.problem(self.reading.model(file, suits=self.suits), file)
        norm = max(Feasibility(side).norm for side in (problem, problem.dual))
        return isinstance(document.get("norm"), float) and math.isclose(norm, document["norm"], rel_tol=1e-12)
