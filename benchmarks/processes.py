"""What only whole processes show: start-up, batches, peak memory, and growth with size."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import print_table

from socpcli.formats.registry import read_model, write_model

SAMPLES = Path(__file__).parent.parent / "samples"
SOCP = str(Path(sys.executable).with_name("socp"))
CLARABEL = (
    "import sys, common, socpcli.formats.registry as f; common.time_peer('clarabel', f.read_model(sys.argv[1]), 1)"
)


def run(*command: object) -> tuple[float, float, str]:
    """Seconds, peak megabytes (of the largest process), and standard output."""
    started = time.perf_counter()
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, text=True, cwd=Path(__file__).parent
    ) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return time.perf_counter() - started, usage.ru_maxrss / 1024, output


def start_up(files: list[Path]) -> None:
    ours = (SOCP, "solve", (files or [SAMPLES / "portfolio.cbf"])[0], "--json")
    floor = (sys.executable, "-c", "import scipy.sparse, scipy.linalg")
    pairs = [(run(*ours)[0], run(*floor)[0]) for _ in range(15)]
    ratio = statistics.median(first / second for first, second in pairs)
    print_table("Start-up", ("socp solve", "importing SciPy", "median ratio"), [(*map(min, zip(*pairs)), ratio)])


def batches(files: list[Path]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        if not files:
            files = [Path(scratch, "p1.cbf")]
            write_model(read_model(SAMPLES / "models" / "p1.toml", parameters={"n": 100}), files[0])
        for count in (200, 2000):
            (folder := Path(scratch, str(count))).mkdir()
            for k in range(count):
                shutil.copy(files[k % len(files)], folder / f"{k}_{files[k % len(files)].name}")
        command = (SOCP, "solve", "--json", "--relax")
        one, two = (min(run(*command, Path(scratch, "200"), "--jobs", jobs) for _ in range(3)) for jobs in (1, 2))
        many = run(*command, Path(scratch, "2000"), "--jobs", 2)
        alone = run(*command, files[0])
    work = sum(sum(json.loads(line)["seconds"].values()) for line in one[2].splitlines())
    row = (
        one[0],
        two[0],
        one[0] / two[0],
        1e3 * (one[0] - work) / 200,
        1e3 * (one[0] - alone[0] - work) / 200,
        two[1],
        many[1],
    )
    headers = ("--jobs 1", "--jobs 2", "speed-up", "ms of overhead a file", "less start-up", "MB", "MB for 2,000")
    print_table("200 small files", headers, [row])


def memory(files: list[Path]) -> None:
    peaks = [
        (file.name, run(SOCP, "solve", file, "--json")[1], run(sys.executable, "-c", CLARABEL, file)[1])
        for file in files
    ]
    print_table("Peak megabytes", ("file", "socp", "Clarabel", "ratio"), [(*row, row[1] / row[2]) for row in peaks])


def growth(files: list[Path]) -> None:
    rows = []
    floor = run(SOCP, "solve", SAMPLES / "largest_norm.toml", "--json")[1]
    for n in (10_000, 100_000, 1_000_000):
        command = (SOCP, "solve", SAMPLES / "models" / "chained_singular.toml", "--set", f"n={n}", "--json")
        _, peak, output = min(run(*command) for _ in range(3 if n < 1_000_000 else 1))
        record = json.loads(output)
        seconds = record["seconds"]
        rows.append(
            (
                n,
                record["status"],
                record["iterations"],
                *seconds.values(),
                seconds["solve"] / record["iterations"],
                round(peak - floor),
            )
        )
    print_table(
        "Chained singular",
        ("n", "status", "iterations", "building", "solving", "an iteration", "MB past start-up"),
        rows,
    )


if __name__ == "__main__":
    parts = {part.__name__.replace("_", "-"): part for part in (start_up, batches, memory, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("files", nargs="*", type=lambda name: Path(name).resolve(), help="in place of the samples")
    options = parser.parse_args()
    parts[options.part](options.files)
