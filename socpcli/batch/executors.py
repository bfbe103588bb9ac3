"""Where jobs run: in this process, in worker processes, or on a cluster. One loop feeds them all."""

from collections.abc import Callable, Generator, Sequence
from typing import Protocol

from socpcli.base.status import Status
from socpcli.batch.jobs import Job, Outcome

BACKLOG = 1000  # Records that may wait behind a slow file, which bounds the memory of a batch.

Finished = list[tuple[int, Outcome]]


class Executor(Protocol):
    def has_capacity(self) -> bool: ...

    def submit(self, index: int, file: str) -> None: ...

    def collect(self, wait: bool = True) -> Finished:
        """Files that have finished, by their index. A worker's death is the outcome of its file."""

    def close(self) -> None:
        """Stop whatever still runs."""


class InProcess:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.waiting: list[tuple[int, str]] = []

    def has_capacity(self) -> bool:
        return not self.waiting

    def submit(self, index: int, file: str) -> None:
        self.waiting = [(index, file)]

    def collect(self, wait: bool = True) -> Finished:
        waiting = self.waiting
        self.waiting = []
        return [(index, self.job(file)) for index, file in waiting if wait]

    def close(self) -> None:
        self.waiting = []


def in_order(
    executor: Executor,
    job: Job,
    files: Sequence[str],
    arrive: Callable[[Outcome], None],
    stored: Callable[[str], Outcome | None],
) -> Generator[Outcome, None, None]:
    """The outcomes in the order of the files. `arrive` sees each as soon as it is finished.

    A file for which `stored` gives an outcome is not worked on.
    After Ctrl-C, the files that were started still get an outcome, and the others none.
    """
    ready: dict[int, Outcome] = {}
    submitted = delivered = 0

    def take(finished: Finished) -> None:
        for index, outcome in finished:
            arrive(outcome)
            ready[index] = outcome

    try:
        while delivered < len(files):
            while submitted < min(len(files), delivered + BACKLOG) and executor.has_capacity():
                submitted += 1
                if known := stored(files[submitted - 1]):
                    take([(submitted - 1, known)])
                else:
                    executor.submit(submitted - 1, files[submitted - 1])
            if delivered not in ready:
                take(executor.collect())
            while delivered in ready:
                delivered += 1
                outcome = ready.pop(delivered - 1)
                yield outcome
                if outcome.record["status"] == Status.INTERRUPTED:
                    return
    except KeyboardInterrupt:
        take(executor.collect(wait=False))
        executor.close()
        for index in range(delivered, min(max(submitted, delivered + 1), len(files))):
            yield ready.get(index) or job.failure(files[index], Status.INTERRUPTED, "the batch was interrupted")
        raise
    finally:
        executor.close()
