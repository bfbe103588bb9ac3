"""A Dask cluster as an executor. Files travel as bytes and solutions come back, so no disk is shared."""

import logging
from typing import Any

from formats import storage
from formats.errors import SocpError
from socpcli.batch.executors import Finished
from socpcli.batch.jobs import Job, describe_failure
from socpcli.extras import require
from socpcli.result import Status

CONNECT_SECONDS = 10
QUEUED = 2  # Files for each of the cluster's threads, so that none waits for the network.


class Cluster:
    def __init__(self, job: Job, address: str) -> None:
        self.dask = require("distributed", "cluster")
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self.client = self.dask.Client(address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise SocpError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self.job, self.capacity = job, QUEUED * max(sum(self.client.nthreads().values()), 1)
        self.running: dict[Any, tuple[int, str]] = {}
        self.refused: Finished = []

    def has_room(self) -> bool:
        return len(self.running) < self.capacity

    def submit(self, index: int, file: str) -> None:
        try:
            data = storage.load(file)
        except SocpError as error:
            self.refused.append((index, self.job.failure(file, *describe_failure(error, file))))
        else:
            self.running[self.client.submit(self.job, file, data, pure=False)] = index, file

    def collect(self, wait: bool = True) -> Finished:
        finished, self.refused = self.refused, []
        if wait and not finished:
            self.dask.wait(list(self.running), return_when="FIRST_COMPLETED")
        for future in [future for future in self.running if future.done()]:
            index, file = self.running.pop(future)
            try:
                finished.append((index, future.result()))
            except Exception as error:
                cause = f"{file}: the cluster could not finish it ({type(error).__name__}: {error})"
                finished.append((index, self.job.failure(file, Status.FAILED, cause)))
        return finished

    def close(self) -> None:
        self.client.close()
