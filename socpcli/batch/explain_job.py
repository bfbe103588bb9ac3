"""The work of `socp explain` on one file."""

from dataclasses import dataclass

from socpcli.analysis.conflicts import KEYS, explain
from socpcli.base.status import Status
from socpcli.batch.jobs import Job, Outcome
from socpcli.problem import Problem
from socpcli.report.records import Record


@dataclass(kw_only=True)
class ExplainJob(Job):
    time_limit: float | None = None
    keeps_conflict: bool = False

    def work(self, file: str, problem: Problem, read_seconds: float) -> Outcome:
        record, conflict = explain(problem, self.time_limit)
        return Outcome({"file": file} | record, model=conflict if self.keeps_conflict else None)

    def failure(self, file: str, status: Status, message: str) -> Outcome:
        return Outcome({"file": file} | dict.fromkeys(KEYS) | {"status": str(status), "message": message})

    def holds(self, file: str, path: str, document: Record) -> bool:
        return False  # Every release that saves explanations saves their hash.
