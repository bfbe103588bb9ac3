"""Worker processes, each with one file at a time, so that a death costs that file alone."""

import contextlib
import multiprocessing
import signal
import sys
from multiprocessing import connection
from multiprocessing.process import BaseProcess

from socpcli.base.status import Status
from socpcli.batch.contents import Contents
from socpcli.batch.executors import Finished
from socpcli.batch.jobs import Job

# A fork starts at once, with everything imported. Elsewhere than on Linux it is not safe.
CONTEXT = multiprocessing.get_context("fork") if sys.platform == "linux" else multiprocessing.get_context("spawn")

Pipe = connection.Connection


class Workers:
    def __init__(self, job: Job, count: int) -> None:
        self.job = job
        self.count = count
        self.processes: dict[Pipe, BaseProcess] = {}
        self.busy: dict[Pipe, tuple[int, str]] = {}

    def has_capacity(self) -> bool:
        return len(self.busy) < self.count

    def submit(self, index: int, file: str) -> None:
        for pipe in [pipe for pipe in self.processes if pipe not in self.busy and not self.processes[pipe].is_alive()]:
            self._reap(pipe)
        idle = [pipe for pipe in self.processes if pipe not in self.busy]
        pipe = idle[0] if idle else self._start()
        self.busy[pipe] = index, file
        contents = Contents.of(file, self.job.reading) if file == "-" else None
        with contextlib.suppress(OSError):  # If the worker has just died, `collect` will say so.
            pipe.send((file, contents))

    def collect(self, wait: bool = True) -> Finished:
        finished = []
        ready = connection.wait(list(self.busy), None if wait else 0)
        for pipe in [pipe for pipe in self.busy if pipe in ready]:
            index, file = self.busy.pop(pipe)
            try:
                outcome = pipe.recv()
            except (EOFError, OSError):
                outcome = self.job.failure(file, Status.FAILED, f"{file}: {_cause_of_death(self._reap(pipe))}")
            finished.append((index, outcome))
        return finished

    def close(self) -> None:
        for pipe in list(self.processes):
            self._reap(pipe)
        self.busy.clear()

    def _start(self) -> Pipe:
        ours, theirs = CONTEXT.Pipe()
        process = CONTEXT.Process(target=_serve, args=(self.job, theirs, [ours, *self.processes]), daemon=True)
        process.start()
        theirs.close()
        self.processes[ours] = process
        return ours

    def _reap(self, pipe: Pipe) -> int | None:
        process = self.processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()
        return process.exitcode


def _cause_of_death(code: int | None) -> str:
    if code is None or code >= 0:
        return f"its worker ended with the code {code}"
    hint = " (did memory run out?)" if code == -9 else ""
    return f"its worker was killed by signal {-code}{hint}"


def _serve(job: Job, pipe: Pipe, parents_ends: list[Pipe]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent decides.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for end in parents_ends:  # Held open here, they would hide the parent's death.
        end.close()
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(job(*pipe.recv()))
