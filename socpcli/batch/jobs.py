"""The work on one file. A job never raises and never prints, and it can be sent to another process."""

import errno
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from formats.errors import SocpError
from formats.model import Model
from formats.solutions import Solution
from socpcli import driver
from socpcli.analysis.blocks import count_states
from socpcli.analysis.support import certificate
from socpcli.api import Reading
from socpcli.problem import Problem
from socpcli.report.records import Record, condition_record, solve_record
from socpcli.result import Progress, Result, Status
from socpcli.settings import Settings

if TYPE_CHECKING:
    from socpcli.analysis.condition import Condition
    from socpcli.analysis.condition.deadline import Deadline

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass
class Outcome:
    record: Record
    warnings: list[str] = field(default_factory=list)
    solution: Solution | None = None
    model: Model | None = None  # One to be written.


@dataclass
class Watcher:
    """What a person sees while one file is worked on, in this process."""

    read: Callable[[str, Model], None] = lambda file, model: None
    iteration: Callable[[Progress], None] | None = None
    stage: Callable[[str], None] = lambda stage: None


def describe_failure(error: BaseException, file: str | None = None) -> tuple[Status, str]:
    prefix = f"{file}: " if file else ""
    if isinstance(error, SocpError):
        return Status.REFUSED, str(error) if str(error).startswith(f"{file}:") else f"{prefix}{error}"
    if isinstance(error, MemoryError):
        return Status.FAILED, f"{prefix}memory ran out"
    if isinstance(error, OSError) and error.strerror:
        what = "the output cannot be written" if error.errno in NO_ROOM else "the operating system reports"
        return Status.FAILED, f"{prefix}{what}: {error.strerror.lower()}"
    return Status.FAILED, f"{prefix}a fault in socp itself ({type(error).__name__}: {error})"


@dataclass(kw_only=True)
class Job:
    reading: Reading
    watcher: Watcher | None = None

    def __call__(self, file: str, data: bytes | None = None) -> Outcome:
        """`data` is the file's content, where the file itself is out of reach."""
        warnings: list[str] = []
        try:
            started = time.perf_counter()
            model = self.reading.model(file, data)
            warnings += model.warnings
            problem = self.reading.problem(model, file)
            seconds = time.perf_counter() - started
            if self.watcher:
                self.watcher.read(file, model)
            outcome = self.work(file, problem, seconds)
        except BrokenPipeError:
            raise
        except Exception as error:
            outcome = self.failure(file, *describe_failure(error, file))
        outcome.warnings[:0] = warnings
        return outcome

    def work(self, file: str, problem: Problem, read_seconds: float) -> Outcome:
        raise NotImplementedError

    def failure(self, file: str, status: Status, message: str) -> Outcome:
        """A record with the usual keys, for a file that gave no answer."""
        raise NotImplementedError

    def condition(
        self, problem: Problem, deadline: "Deadline", solved: Result | None = None
    ) -> tuple["Condition", Record]:
        from socpcli.analysis.condition import estimate
        from socpcli.analysis.condition.perturbation import touched

        found = estimate(problem, (self.watcher or Watcher()).stage, solved, deadline)
        return found, condition_record(found) | {"touched": touched(problem, found)}


@dataclass(kw_only=True)
class SolveJob(Job):
    settings: Settings
    start: Result | Solution | None = None
    chain: bool = False
    keeps_solution: bool = False
    with_condition: bool = False

    def work(self, file: str, problem: Problem, read_seconds: float) -> Outcome:
        warnings, start, model = [], self.start, problem.source.model
        if self.chain and isinstance(start, Result) and not problem.source.fits(start.x, start.y):
            warnings, start = ["its shape differs from that of the file before, so it was solved from cold"], None
        result = driver.run(problem, self.settings, start, self.watcher.iteration if self.watcher else None)
        if self.chain and result.status == Status.OPTIMAL:
            self.start = result
        record = self._record(file, result, read_seconds) | {"certificate": certificate(problem, result)}
        if result.method == "simplex" and result.status == Status.OPTIMAL and result.x is not None:
            record["states"] = count_states(model, result.x)
        if model.evaluate and result.objective is not None and result.x is not None:
            record["model"] = model.evaluate(result.x)
        if self.with_condition and result.status != Status.INTERRUPTED:
            from socpcli.analysis.condition.deadline import Deadline

            limit = self.settings.time_limit
            deadline = Deadline(None if limit is None else limit - result.seconds)
            record["condition"] = self.condition(problem, deadline, result)[1]
        keep = self.keeps_solution and (result.x is not None or result.y is not None)
        return Outcome(
            record, warnings, Solution(result.x, result.y, str(result.status), result.objective) if keep else None
        )

    def failure(self, file: str, status: Status, message: str) -> Outcome:
        return Outcome(self._record(file, Result(status=status, method=self.settings.method, message=message)))

    def _record(self, file: str, result: Result, read_seconds: float | None = None) -> Record:
        return solve_record(file, result, read_seconds) | dict.fromkeys(
            ["states", "model"] + ["condition"] * self.with_condition
        )


@dataclass(kw_only=True)
class ConditionJob(Job):
    with_geometry: bool = False
    alpha: float | None = None
    time_limit: float | None = None

    def work(self, file: str, problem: Problem, read_seconds: float) -> Outcome:
        from socpcli.analysis.condition.deadline import Deadline, OutOfTime
        from socpcli.analysis.condition.geometry import KEYS, geometry
        from socpcli.analysis.condition.perturbation import perturbed

        deadline = Deadline(self.time_limit)
        found, record = self.condition(problem, deadline)
        outcome = Outcome({"file": file} | record | dict.fromkeys(KEYS if self.with_geometry else ()))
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
        from socpcli.analysis.condition.geometry import KEYS

        record = {"file": file} | condition_record(None) | {"status": str(status), "message": message, "touched": None}
        return Outcome(record | dict.fromkeys(KEYS if self.with_geometry else ()))
