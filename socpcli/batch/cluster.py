"""A Dask cluster as an executor. Files travel as bytes and solutions come back, so no disk is shared."""

import asyncio
import contextlib
import ctypes
import logging
import threading
from concurrent import futures
from typing import Any, NamedTuple

from socpcli.base.extras import require
from socpcli.base.status import Status
from socpcli.batch.contents import Contents
from socpcli.batch.executors import Finished
from socpcli.batch.jobs import Job, Outcome, describe_failure
from socpcli.formats.errors import SocpError

CONNECT_SECONDS = 10
POLL_SECONDS = 0.2  # Between looks at whether a task is still wanted, or the scheduler still there.
QUEUED = 2  # Files for each of the cluster's threads, so that none waits for the network.
DASK_ERRORS = (Exception, asyncio.CancelledError)  # Dask raises both kinds.


class _Task(NamedTuple):
    position: int
    file: str
    contents: Contents
    is_alone: bool = False


class Cluster:
    """Dask blames a worker's death on every task queued there, so each of those is tried once more, alone."""

    def __init__(self, job: Job, address: str) -> None:
        self.dask = require("distributed", "cluster")
        logging.disable()  # Dask and the libraries under it log tracebacks of what our records report.
        try:
            self.client = self.dask.Client(address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise SocpError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self.job = job
        self.address = address
        self.capacity = QUEUED * max(sum(self.client.nthreads().values()), 1)
        self.running: dict[Any, _Task] = {}
        self.to_retry: list[_Task] = []
        self.finished: Finished = []

    def has_capacity(self) -> bool:
        is_isolating = self.to_retry or any(task.is_alone for task in self.running.values())
        return len(self.running) < self.capacity and not is_isolating

    def submit(self, index: int, file: str) -> None:
        try:
            self._send(_Task(index, file, Contents.of(file, self.job.reading)))
        except SocpError as error:
            self.finished.append((index, self.job.failure(file, *describe_failure(error, file))))

    def collect(self, wait: bool = True) -> Finished:
        self._gather()
        while wait and not self.finished:
            if self.running:
                with contextlib.suppress(*DASK_ERRORS):  # Each future tells its own trouble.
                    self.dask.wait(list(self.running), POLL_SECONDS, return_when="FIRST_COMPLETED")
            elif self.to_retry:
                self._send(self.to_retry.pop(0)._replace(is_alone=True))
            else:
                break
            self._gather()
        finished = self.finished
        self.finished = []
        return finished

    def close(self) -> None:
        with contextlib.suppress(*DASK_ERRORS):  # The scheduler may be gone.
            self.client.close()

    def _is_lost(self) -> bool:
        return self.client.status != "running"

    def _send(self, task: _Task) -> None:
        try:
            self.running[self.client.submit(_work, self.job, task.file, task.contents, pure=False)] = task
        except DASK_ERRORS as error:
            self._fail(task, error)

    def _gather(self) -> None:
        for future in [future for future in self.running if future.done() or self._is_lost()]:
            task = self.running.pop(future)
            try:
                if self._is_lost():  # Asking would wait for it to come back.
                    raise ConnectionError
                self.finished.append((task.position, future.result()))
            except DASK_ERRORS as error:
                if isinstance(error, self.dask.KilledWorker) and not task.is_alone:
                    self.to_retry.append(task)
                else:
                    self._fail(task, error)

    def _fail(self, task: _Task, error: BaseException) -> None:
        if self._is_lost():
            cause = f"the connection to the scheduler at {self.address} was lost"
        elif isinstance(error, self.dask.KilledWorker):
            cause = "each worker that took it died (did memory run out?)"
        else:
            cause = f"the cluster could not finish it ({type(error).__name__}: {error})"
        self.finished.append((task.position, self.job.failure(task.file, Status.FAILED, f"{task.file}: {cause}")))


def _work(job: Job, file: str, contents: Contents) -> Outcome | None:
    """Runs on a worker. Dask only marks a running task as cancelled, so the job gets a thread that we can interrupt."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with futures.ThreadPoolExecutor(1) as pool:
        thread = pool.submit(threading.get_ident).result()
        outcome = pool.submit(job, file, contents)
        while not futures.wait([outcome], POLL_SECONDS).done:
            if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
                # Python's own way to raise in another thread. Every stage of a job stops at it, as at Ctrl-C.
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(KeyboardInterrupt))
                return None
    return outcome.result()
