"""--scheduler, against a Dask cluster on the loopback interface."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
from distributed import Client, LocalCluster, WorkerPlugin

from tests.cli.background import start, wait_until
from tests.support import SAMPLES, records, socp

FACILITY = SAMPLES / "facility.json"
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def rig(folder):
    """On a worker: reading `fatal` kills it, and reading `endless` never ends, with a file as the sign that it runs."""
    from socpcli.api import Reading  # The worker's own class.

    read = Reading.model

    def model(self, file, *others, **options):
        if file == "fatal":
            time.sleep(0.5)  # So that other files queue up behind it.
            os._exit(1)
        if file == "endless":
            try:
                (folder / "running").touch()
                while (folder / "endless").exists():
                    time.sleep(0.01)
            finally:
                (folder / "running").unlink()
        return read(self, file, *others, **options)

    Reading.model = model


@pytest.fixture
def cluster(tmp_path):
    class Rig(WorkerPlugin):
        def setup(self, worker):
            rig(tmp_path)

    for name in ("fatal", "endless"):
        shutil.copy(FACILITY, tmp_path / name)
    with LocalCluster(
        n_workers=1, threads_per_worker=1, scheduler_kwargs={"allowed_failures": 0}, **LOOPBACK
    ) as cluster:
        with Client(cluster) as client:
            client.register_plugin(Rig())
        yield cluster
        (tmp_path / "endless").unlink()


def submit(address, folder, *files):
    return start("solve", *files, "--json", "--scheduler", address, cwd=folder)


def finish(process):
    output, errors = process.communicate(timeout=60)
    assert "Traceback" not in errors
    return [json.loads(line) for line in output.splitlines()]


def test_no_disk_is_shared(cluster, tmp_path):
    shutil.copy(SAMPLES / "out_of_range.cbf", tmp_path)
    # The names are relative, and the workers are in another folder.
    arguments = ("out_of_range.cbf", "missing", FACILITY, "--json", "--output-dir", "out", "--skip-existing")
    first, second = (
        records(socp("solve", *arguments, "--scheduler", cluster.scheduler_address, cwd=tmp_path)) for _ in range(2)
    )
    assert [record["status"] for record in first] == ["primal_infeasible", "refused", "optimal"]
    assert [record["skipped"] for record in second] == [True, False, True]


def test_data_files_reach_the_workers(cluster, tmp_path):
    shutil.copy(SAMPLES / "tables" / "correlation.toml", tmp_path)
    (tmp_path / "estimates.csv").write_text("1,3\n3,1\n")
    (record,) = finish(submit(cluster.scheduler_address, tmp_path, "correlation.toml"))
    assert record["objective"] == pytest.approx(8)


def test_a_death_costs_only_the_file_that_caused_it(cluster, tmp_path):
    found = finish(submit(cluster.scheduler_address, tmp_path, "fatal", FACILITY, FACILITY))
    assert [record["status"] for record in found] == ["failed", "optimal", "optimal"]
    assert "died" in found[0]["message"]


def test_ctrl_c_stops_the_workers(cluster, tmp_path):
    process = submit(cluster.scheduler_address, tmp_path, "endless")
    wait_until((tmp_path / "running").exists)
    process.send_signal(signal.SIGINT)
    assert ([record["status"] for record in finish(process)], process.returncode) == (["interrupted"], 130)
    wait_until(lambda: not (tmp_path / "running").exists())
    assert finish(submit(cluster.scheduler_address, tmp_path, FACILITY))[0]["status"] == "optimal"


SCHEDULER = f"""
import sys
from distributed import LocalCluster
with LocalCluster(n_workers=0, **{LOOPBACK}) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize(
    "end", [lambda process: process.kill(), lambda process: process.stdin.close()], ids=["killed", "closed"]
)
def test_a_lost_scheduler_gives_every_file_a_record(tmp_path, end):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", SCHEDULER], text=True, **pipes) as scheduler:
        address = scheduler.stdout.readline().strip()
        process = submit(address, tmp_path, *[FACILITY] * 4)
        with Client(address) as client:
            wait_until(lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
        end(scheduler)
        found = finish(process)
    assert ([record["status"] for record in found], process.returncode) == (["failed"] * 4, 1)
    assert all("the connection to the scheduler" in record["message"] for record in found)
