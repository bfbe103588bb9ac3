"""The work on one file. A job never raises and never prints, and it can be sent to another process."""

import errno
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from socpcli.api import Reading
from socpcli.base.events import Observer
from socpcli.base.status import Status
from socpcli.batch.contents import Contents
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model
from socpcli.formats.solutions import Solution
from socpcli.problem import Problem
from socpcli.report.records import Record, condition_record
from socpcli.solver import Result

if TYPE_CHECKING:
    from socpcli.analysis.condition import Condition
    from socpcli.analysis.deadline import Deadline

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass
class Outcome:
    record: Record
    warnings: list[str] = field(default_factory=list)
    solution: Solution | None = None
    model: Model | None = None  # One to be written.
    sha256: str | None = None  # Of the bytes that were read.


@dataclass
class Watcher:
    """What a person sees while one file is worked on, in this process."""

    read: Callable[[str, Model], None] = lambda file, model: None
    iteration: Observer | None = None
    stage: Callable[[str], None] = lambda stage: None


def describe_failure(error: BaseException, file: str | None = None) -> tuple[Status, str]:
    prefix = f"{file}: " if file else ""
    if isinstance(error, SocpError):
        return Status.REFUSED, str(error) if str(error).startswith(f"{file}:") else f"{prefix}{error}"
    if isinstance(error, MemoryError):
        return Status.FAILED, f"{prefix}memory ran out"
    if isinstance(error, OSError) and error.strerror:
        what = "the output cannot be written" if error.errno in DISK_FULL else "the operating system reports"
        return Status.FAILED, f"{prefix}{what}: {error.strerror.lower()}"
    return Status.FAILED, f"{prefix}a fault in socp itself ({type(error).__name__}: {error})"


@dataclass(kw_only=True)
class Job:
    reading: Reading
    watcher: Watcher | None = None
    hashes_input: bool = False

    def __call__(self, file: str, contents: Contents | None = None) -> Outcome:
        """`contents` is given where the file itself is out of reach."""
        warnings: list[str] = []
        try:
            started = time.perf_counter()
            model, sha256 = self._read(file, contents)
            warnings += model.warnings
            problem = self.reading.problem(model, file)
            warnings += problem.source.warnings
            seconds = time.perf_counter() - started
            if self.watcher:
                self.watcher.read(file, model)
            outcome = self.work(file, problem, seconds)
            outcome.sha256 = sha256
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

    def blank(self, file: str) -> Record:
        return self.failure(file, Status.FAILED, "").record

    def options(self) -> Record:
        """Those that bear on a finished answer, which limits, threads and starting points do not."""
        return self.reading.options()

    def is_covered_by(self, document: Record) -> bool:
        """Whether a result that was saved without its options has the figures that are asked for."""
        return True

    def confirms(self, file: str, path: str, document: Record) -> bool:
        """Whether the result at `path`, saved without a hash, holds for the file as it is now."""
        try:
            with np.errstate(all="ignore"):
                return self.holds(file, path, document)
        except (SocpError, MemoryError):
            return False

    def holds(self, file: str, path: str, document: Record) -> bool:
        raise NotImplementedError

    def suits(self, model: Model) -> bool:
        """Whether this form of a model of formulas will do."""
        return True

    def _read(self, file: str, contents: Contents | None) -> tuple[Model, str | None]:
        if not (contents or self.hashes_input):
            return self.reading.model(file, suits=self.suits), None
        contents = contents or Contents.of(file, self.reading)
        model = replace(self.reading, files=contents.tables).model(file, contents.data, self.suits)
        return model, contents.sha256() if self.hashes_input else None

    def condition(
        self, problem: Problem, deadline: "Deadline", solved: Result | None = None
    ) -> tuple["Condition", Record]:
        from socpcli.analysis.condition import estimate
        from socpcli.analysis.condition.perturbation import touched

        def record(found: "Condition") -> Record:
            causes = [cause._asdict() for cause in found.causes]
            return condition_record(found) | {
                "touched": touched(problem.conic or problem, found),
                "causes": causes,
                "meaning": found.meaning,
            }

        found = estimate(problem, (self.watcher or Watcher()).stage, solved, deadline)
        return found, record(found) | {"presolved": found.presolved and record(found.presolved)}
