"""What the commands share: options, exit codes, reading, and the handling of failures."""

import functools
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from socpcli.api import Reading
from socpcli.base.status import Status
from socpcli.batch.jobs import describe_failure
from socpcli.formats.containers import storage
from socpcli.formats.errors import SocpError, quoted
from socpcli.formats.model import Model
from socpcli.formats.registry import data_paths, write_model
from socpcli.problem import Problem
from socpcli.report.records import Record, complain, print_json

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


def _seconds(context: click.Context, option: click.Parameter, seconds: float | None) -> float | None:
    if seconds is not None and not seconds >= 0:
        raise click.BadParameter(f"expected a number of at least 0, found {seconds}")
    return seconds


time_limit_option = click.option(
    "--time-limit", type=float, metavar="SECONDS", callback=_seconds, help="Stop working on a file after this long."
)

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def bundle(name: str, make: Callable[..., object], keys: Sequence[str], options: Sequence[Decorator]) -> Decorator:
    """Add options to a command, and hand it one object made of their values."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def bundled(**values: Any) -> None:
            made = make(**{key: values.pop(key) for key in keys})
            command(**values, **{name: made})

        decorated: Callable[..., None] = bundled
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def _parameters(context: click.Context, option: click.Parameter, settings: tuple[str, ...]) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for setting in settings:
        import tomllib

        from socpcli.formats.tables.sources import names_a_file

        name, _, value = setting.partition("=")
        try:
            parameters[name.strip()] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            if not names_a_file(value):
                wanted = "NAME=VALUE with a number, a list, a data file or a formula in quotes"
                raise click.BadParameter(f"expected {wanted}, found {quoted(setting)}") from None
            parameters[name.strip()] = value
    return parameters


reading_options = bundle(
    "reading",
    Reading,
    ["relax", "parameters", "cones"],
    [
        click.option("--relax", is_flag=True, help="Treat integer variables as continuous."),
        click.option(
            "--set",
            "parameters",
            multiple=True,
            metavar="NAME=VALUE",
            callback=_parameters,
            help="Set a parameter of a model of formulas, or swap its data file.",
        ),
        click.option(
            "--cones",
            type=click.Choice(["small", "mixed", "large"]),
            help="How a model's sums of squares become cones, even in its objective.",
        ),
    ],
)


def load(file: str, reading: Reading, data: bytes | None = None, suits: Callable[[Model], bool] | None = None) -> Model:
    model = reading.model(file, data, suits)
    for warning in model.warnings:
        complain("warning", f"{file}: {warning}")
    return model


def load_problem(
    file: str, reading: Reading, data: bytes | None = None, suits: Callable[[Model], bool] | None = None
) -> Problem:
    problem = reading.problem(load(file, reading, data, suits), file)
    for warning in problem.source.warnings:
        complain("warning", f"{file}: {warning}")
    return problem


def save_model(model: Model, path: str) -> None:
    for warning in write_model(model, path):
        complain("warning", f"{path}: {warning}")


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
        record = {"file": file, "status": str(status), "message": message}
        code = EXIT_CODES[status]
        complain(status, message)
    if as_json:
        print_json(record)
    elif record.get("status") not in NO_ANSWER:
        show(record)
    click.get_current_context().exit(code)


def check_output(
    output: str, inputs: Sequence[str], writer: Callable[[str], object], reading: Reading | None = None
) -> None:
    """Refuse, before any work is done, an output that has no format, cannot be written, or would replace an input."""
    if os.path.isdir(output) or not os.path.isdir(Path(output).parent):
        raise click.UsageError(f"{output}: cannot be written: it is a folder, or its folder does not exist")
    try:
        writer(output)
        storage.check_writable(output)
    except SocpError as error:
        raise click.UsageError(str(error)) from None
    if not os.path.exists(output):
        return
    tables = [path for file in inputs for path in data_paths(file, reading.parameters)] if reading else []
    if any(os.path.exists(file) and os.path.samefile(file, output) for file in (*inputs, *tables)):
        raise click.UsageError(f"{output}: the output would overwrite an input")
