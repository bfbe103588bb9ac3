"""What the commands share: options, exit codes, reading, and the handling of failures."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

import click

from formats.errors import SocpError
from formats.model import Model
from formats.problems import read_model
from socpcli.report.records import Record, complain, print_json
from socpcli.result import Status

EXIT_CODES: dict[str, int] = {
    Status.OPTIMAL: 0,
    Status.FAILED: 1,
    Status.REFUSED: 3,
    Status.PRIMAL_INFEASIBLE: 4,
    Status.DUAL_INFEASIBLE: 5,
    Status.INACCURATE: 6,
    Status.ITERATION_LIMIT: 6,
    Status.TIME_LIMIT: 6,
    Status.INTERRUPTED: 130,
}
NO_ANSWER = (Status.REFUSED, Status.FAILED)

# Paths are not checked here: a file that cannot be read is a refusal with a record, not wrong usage.
PATH = click.Path(readable=False, allow_dash=True)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each file.")
relax_option = click.option("--relax", is_flag=True, help="Treat integer variables as continuous.")


def describe_failure(error: BaseException, file: str | None = None) -> tuple[Status, str]:
    prefix = f"{file}: " if file else ""
    if isinstance(error, SocpError):
        return Status.REFUSED, str(error) if file and str(error).startswith(f"{file}:") else f"{prefix}{error}"
    if isinstance(error, MemoryError):
        return Status.FAILED, f"{prefix}memory ran out"
    return Status.FAILED, f"{prefix}a fault in socp itself ({type(error).__name__}: {error})"


def load(file: str) -> Model:
    model = read_model(file)
    for warning in model.warnings:
        complain("warning", f"{file}: {warning}")
    return model


def report_one(
    file: str,
    as_json: bool,
    make: Callable[[], Record],
    show: Callable[[Record], None],
    exit_code: Callable[[Record], int] = lambda record: EXIT_CODES.get(record.get("status", ""), 0),
) -> None:
    """Make the record of one file, print it, and exit."""
    try:
        record = {"file": file} | make()
        code = exit_code(record)
    except (BrokenPipeError, click.ClickException):
        raise
    except Exception as error:
        status, message = describe_failure(error, file)
        record, code = {"file": file, "status": str(status), "message": message}, EXIT_CODES[status]
        complain(status, message)
    if as_json:
        print_json(record)
    elif record.get("status") not in NO_ANSWER:
        show(record)
    click.get_current_context().exit(code)


def check_output(output: str, inputs: Iterable[str], writer: Callable[[str], object]) -> None:
    """Refuse, before any work is done, an output that has no format, no folder, or would replace an input."""
    try:
        writer(output)
    except SocpError as error:
        raise click.UsageError(str(error)) from None
    if not Path(output).parent.is_dir() or Path(output).is_dir():
        raise click.UsageError(f"{output}: cannot be written: it is a folder, or its folder does not exist")
    if os.path.exists(output) and any(os.path.exists(file) and os.path.samefile(file, output) for file in inputs):
        raise click.UsageError(f"{output}: the output would overwrite an input")
