"""Trouble that is no fault of socp: full disks, narrow encodings and signals."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import SAMPLES, SOCP, socp

FACILITY = SAMPLES / "facility.json"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and /proc")


@pytest.mark.parametrize(
    "arguments",
    [["solve", FACILITY], ["solve", FACILITY, FACILITY, "--csv", "-j", "2"], ["info", FACILITY, "--json"], ["--help"]],
)
def test_a_full_disk_is_named(arguments):
    with open("/dev/full", "w") as full:
        environment = os.environ | {"PYTHONUNBUFFERED": ""}
        run = subprocess.run([*SOCP, *arguments], stdout=full, stderr=subprocess.PIPE, text=True, env=environment)
    (line,) = run.stderr.splitlines()
    assert run.returncode == 1 and line.endswith("the output cannot be written: no space left on device")


@pytest.mark.parametrize("arguments", [["solve"], ["solve", "--csv"], ["solve", "-q"], ["info"], ["condition"]])
def test_a_name_that_the_encoding_lacks_is_spelled_out(tmp_path, arguments):
    shutil.copy(FACILITY, tmp_path / "橋.json")
    run = socp(*arguments, "橋.json", cwd=tmp_path, PYTHONIOENCODING="ascii")
    assert run.returncode == 0 and "\\u6a4b.json" in run.stdout


@pytest.mark.parametrize(
    ("option", "target", "code"),
    [
        ("--output-dir", "/proc", 3),
        ("-o", "/proc/s.json", 2),
        ("--plot", "/proc/p.png", 2),
        ("-o", "s" * 300 + ".json", 2),
    ],
    ids=["folder", "solution", "plot", "long name"],
)
def test_an_output_that_cannot_be_written_is_found_before_solving(option, target, code):
    run = socp("solve", FACILITY, option, target)  # Not even root can make a file in /proc.
    assert (run.returncode, run.stdout) == (code, "") and f"{target}: cannot be written" in run.stderr


# The real METIS, on a graph that keeps it busy, with the signal sent from a timer that starts as it is called.
SIGNALLED_SOLVE = """
import os, subprocess, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # As the command has it.
import pymetis
from scipy import sparse
from socpcli.cli import main
from socpcli.linalg import ordering

line = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(500, 500))
grid, dissect = sparse.kronsum(line, line).tocsr(), pymetis.nested_dissection

def signalled(adjacency):
    timer = subprocess.Popen(["sh", "-c", f"sleep 0.1; kill -{sys.argv[1]} {os.getpid()}"])
    while timer.poll() is None:
        dissect(pymetis.CSRAdjacency(grid.indptr, grid.indices))
    return dissect(adjacency)

pymetis.nested_dissection = signalled
ordering.DISSECTION_FLOPS = ordering.FEW_FLOPS = 0
main(["solve", sys.argv[2], "--quiet"])
"""


@pytest.mark.parametrize("name", ["TERM", "INT"])
def test_a_signal_during_metis_interrupts_the_solve(name):
    command = [sys.executable, "-c", SIGNALLED_SOLVE, name, SAMPLES / "antenna.mat"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (run.returncode, run.stdout.split()[-1], run.stderr) == (130, "interrupted", "")
