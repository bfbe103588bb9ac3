import csv
import io
import json
import os
import pty
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import socpcli
from tests.cli.background import start, wait_until
from tests.support import ROOT, SAMPLES, SOCP, records, socp

PORTFOLIO = SAMPLES / "portfolio.cbf"
FACILITY = SAMPLES / "facility.json"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.fixture
def folder(tmp_path):
    for name in ("antenna.mat", "facility.json", "out_of_range.cbf", "portfolio.cbf", "README.md"):
        shutil.copy(SAMPLES / name, tmp_path)
    (tmp_path / "broken.cbf").write_text("VER\n")
    return tmp_path


STATUSES = ["optimal", "refused", "optimal", "primal_infeasible", "optimal"]


def workers(process):
    return [int(pid) for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()]


def stuck(folder):
    """A file that blocks whoever reads it."""
    os.mkfifo(folder / "stuck.cbf")
    return folder / "stuck.cbf"


@pytest.mark.parametrize("command", ["solve", "condition"])
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_folder_in_order_with_a_record_for_the_bad_file(folder, command, jobs):
    run = socp(command, folder, "--json", "--jobs", jobs)
    assert ([record["status"] for record in records(run)], run.returncode) == (STATUSES, 4)
    assert len({tuple(record) for record in records(run)}) == 1


def test_lists_and_standard_input(folder):
    run = socp("solve", PORTFOLIO, "--files-from", "-", "--json", stdin=f"{FACILITY}\r\n\r\n{PORTFOLIO}\r\n".encode())
    assert [record["file"] for record in records(run)] == list(map(str, (PORTFOLIO, FACILITY, PORTFOLIO)))
    run = socp("solve", PORTFOLIO, "-", "--json", "-j", 2, stdin=FACILITY.read_bytes())
    assert records(run)[1]["objective"] == pytest.approx(10)


def test_a_time_limit_costs_one_file(tmp_path):
    run = socp(
        "solve", SAMPLES / "models" / "p6.toml", FACILITY, "--set", "n=60000", "--time-limit", 0.5, "--json", "-j", 2
    )
    assert [record["status"] for record in records(run)] == ["time_limit", "optimal"]


@on_linux
def test_a_killed_worker_costs_one_file(tmp_path):
    with start("solve", FACILITY, stuck(tmp_path), PORTFOLIO, "--json", "-j", 2, "--output-dir", tmp_path) as process:
        assert json.loads(process.stdout.readline())["status"] == "optimal"  # Flushed while the batch still runs.
        wait_until(lambda: len(list(tmp_path.glob("*.json"))) == 2)
        for pid in workers(process):
            os.kill(pid, signal.SIGKILL)
        second, third = map(json.loads, process.stdout)
    assert (second["status"], third["status"], process.returncode) == ("failed", "optimal", 1)
    assert "killed by signal 9" in second["message"]


@on_linux
def test_running_out_of_memory_costs_one_file(tmp_path):
    import resource

    (tmp_path / "huge.cbf").write_text("VER\n3\nOBJSENSE\nMIN\nVAR\n49000000 1\nQ 49000000\n")

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (1200 << 20, 1200 << 20))

    with start("solve", tmp_path / "huge.cbf", FACILITY, "--json", "-j", 2, preexec_fn=limit) as process:
        first, second = map(json.loads, process.stdout)
    assert (first["status"], second["status"]) == ("failed", "optimal") and "memory" in first["message"]


@on_linux
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_batch_keeps_what_is_finished_and_resumes(tmp_path, stop):
    saved = tmp_path / "out"
    blocked = stuck(tmp_path)
    arguments = ("solve", blocked, FACILITY, PORTFOLIO, "--json", "-j", 2, "--output-dir", saved)
    with start(*arguments) as process:
        wait_until(lambda: len(list(saved.glob("*.json"))) == 2)
        pids = workers(process)
        process.send_signal(stop)
        statuses = [json.loads(line)["status"] for line in process.stdout]
    assert (statuses, process.returncode) == (["interrupted", "optimal", "optimal"], 130)
    assert pids and not any(Path(f"/proc/{pid}").exists() for pid in pids)
    blocked.unlink()
    shutil.copy(PORTFOLIO, blocked)
    assert [record["skipped"] for record in records(socp(*arguments, "--skip-existing"))] == [False, True, True]
    assert socp("verify", blocked, saved / "stuck.cbf.solution.json").returncode == 0


def test_a_closed_pipe_ends_the_batch_quietly():
    with start("solve", *[FACILITY] * 500, "--json", "-j", 2) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 141)


def test_inputs_with_one_name_do_not_collide_even_across_batches(tmp_path):
    for name, sample in (("a", PORTFOLIO), ("b", FACILITY), ("c", SAMPLES / "antenna.mat")):
        (tmp_path / name).mkdir()
        shutil.copy(sample, tmp_path / name / "p")
    shutil.copy(FACILITY, occupied := tmp_path / "p.solution.json")
    found = records(socp("solve", "a/p", "b/p", occupied, "--output-dir", ".", "--json", cwd=tmp_path))
    found += records(socp("solve", "a/p", "c/p", "--output-dir", ".", "--json", "--skip-existing", cwd=tmp_path))
    assert len({record["output"] for record in found}) == 4 and occupied.read_bytes() == FACILITY.read_bytes()
    assert all(
        json.loads((tmp_path / record["output"]).read_text())["objective"] == record["objective"] for record in found
    )


def test_csv_has_the_fields_of_json_and_keeps_names_text(tmp_path):
    names = ["=1+1.cbf", "@sum", "-x.cbf", "[red]a,\n\x1b.cbf"]
    for name in names[1:]:
        shutil.copy(PORTFOLIO, tmp_path / name)
    rows = list(csv.DictReader(io.StringIO(socp("solve", "--csv", "--", *names, cwd=tmp_path).stdout)))
    assert [row["file"] for row in rows] == ["'=1+1.cbf", "'@sum", "'-x.cbf", "[red]a,\\n\\x1b.cbf"]
    assert rows[0]["message"].startswith("'=")
    record = records(socp("solve", PORTFOLIO, "--json"))[0]
    assert {field.partition(".")[0] for field in rows[1]} == set(record)
    assert float(rows[1]["objective"]) == record["objective"]


def test_a_terminal_gets_a_progress_bar_and_a_summary(folder):
    reader, writer = pty.openpty()
    environment = {key: value for key, value in os.environ.items() if key != "NO_COLOR"} | {"TERM": "xterm"}
    with subprocess.Popen(
        [*SOCP, "solve", folder, "--json"], stdout=subprocess.PIPE, stderr=writer, env=environment
    ) as process:
        os.close(writer)
        seen = b""
        while b"primal_infeasible" not in seen:
            seen += os.read(reader, 4096)
        assert [json.loads(line)["status"] for line in process.stdout] == STATUSES
    os.close(reader)
    assert b"3/5" in seen and b"5 files in" in seen


@pytest.mark.parametrize(
    ("method", "name"), [("ipm", "p.png"), ("alpn", "p.svg"), ("dspe", "p.svg"), ("simplex", "p.svg")]
)
def test_plots(tmp_path, method, name):
    assert (
        socp("solve", SAMPLES / "largest_norm.toml", "--method", method, "--plot", tmp_path / name, "-q").returncode
        == 0
    )
    assert (b"PNG" if name.endswith("png") else f"{method}, optimal".encode()) in (tmp_path / name).read_bytes()


def test_a_missing_extra_gets_its_install_command(tmp_path):
    (tmp_path / "matplotlib.py").write_text("raise ImportError")
    run = socp("solve", PORTFOLIO, "--plot", tmp_path / "p.png", PYTHONPATH=str(tmp_path))
    assert run.returncode == 2 and 'pip install ".[plot]"' in run.stderr


def test_version_help_and_completion():
    assert socp("--version").stdout == f"socp {socpcli.__version__}\n"
    for command in ("solve", "verify", "explain", "condition", "sensitivity", "info", "convert", "generate"):
        assert f"  socp {command} " in socp(command, "--help").stdout
    assert (
        socp(_SOCP_COMPLETE="bash_complete", COMP_WORDS="socp solve --method al", COMP_CWORD="3").stdout
        == "plain,alpn\n"
    )


def test_a_json_solve_imports_nothing_heavy():
    imported = socp("solve", PORTFOLIO, "--json", PYTHONPROFILEIMPORTTIME="1").stderr
    assert "scipy.sparse" in imported
    assert not re.search(
        r"\b(rich|h5py|highspy|pymetis|matplotlib|scipy\.io|scipy\.sparse\.linalg|multiprocessing)\b", imported
    )


def test_the_library_can_be_called_from_several_threads():
    problem = socpcli.read(SAMPLES / "largest_norm.toml")
    start = socpcli.solve(problem, max_iter=3)
    methods = ["ipm", "alpn", "dspe", "simplex"] * 4
    alone = [socpcli.solve(problem, method, start).x for method in methods]
    with ThreadPoolExecutor(4) as pool:
        together = pool.map(lambda method: socpcli.solve(problem, method, start).x, methods)
    assert all((first == second).all() for first, second in zip(alone, together))


def test_the_page_of_commands_has_every_option():
    written = subprocess.run([sys.executable, ROOT / "docs" / "commands.py"], capture_output=True, text=True).stdout
    options = [
        re.findall(r"^ +(-.*?)(?:  |$)", text, re.MULTILINE)
        for text in (written, (ROOT / "docs/commands.md").read_text())
    ]
    assert options[0] == options[1] != []


def test_the_model_in_the_readme_is_the_sample():
    assert f"```toml\n{(SAMPLES / 'three_funds.toml').read_text()}```" in (ROOT / "README.md").read_text()


@pytest.mark.parametrize(
    "page", ["../README.md", "explain.md", "models.md", "sensitivity.md", "pipelines.md", "python.md", "warm-starts.md"]
)
def test_the_commands_in_the_manual_run(tmp_path, page):
    text = (ROOT / "docs" / page).read_text()
    shutil.copytree(SAMPLES, tmp_path / "samples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    blocks = re.findall(r"```(sh|python)\n(.*?)```(?:\n\nprints\n\n```text\n(.*?)```)?", text, re.DOTALL)
    assert blocks
    for language, code, printed in blocks:
        if "jq " in code and not shutil.which("jq"):
            pytest.fail(f"the recipes in docs/{page} need jq, which is not on the PATH: install it")
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
        assert run.stdout == printed or not printed
