"""The `socp` command. Each subcommand is a module, imported only when it is run."""

import contextlib
import importlib
import io
import os
import sys
from collections.abc import Iterator
from typing import Any

import click

import socpcli
from socpcli.base.status import Status
from socpcli.batch.jobs import describe_failure
from socpcli.cli.common import EXIT_CODES
from socpcli.report.records import complain

COMMANDS = ("solve", "verify", "explain", "condition", "sensitivity", "info", "convert", "generate")
EXIT_BROKEN_PIPE = 141  # As if SIGPIPE had ended the process.


@contextlib.contextmanager
def _reported() -> Iterator[None]:
    """Whatever a command did not catch becomes one line and an exit code."""
    try:
        yield
    except (click.ClickException, click.exceptions.Exit, click.Abort):
        raise
    except BrokenPipeError:
        raise click.exceptions.Exit(EXIT_BROKEN_PIPE) from None
    except KeyboardInterrupt:
        raise click.exceptions.Exit(EXIT_CODES[Status.INTERRUPTED]) from None
    except Exception as error:
        status, message = describe_failure(error)
        with contextlib.suppress(OSError):  # Standard error may be what cannot be written.
            complain(status, message)
        raise click.exceptions.Exit(EXIT_CODES[status]) from None
    finally:
        _drop_unwritable_output()


def _drop_unwritable_output() -> None:
    """Python flushes once more at exit, and would fail again with a message and an exit code of its own."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"socpcli.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if isinstance(sys.stdout, io.TextIOWrapper):  # A name that the encoding lacks is spelled out.
            sys.stdout.reconfigure(errors="backslashreplace")
        with _reported():  # --help and --version print here.
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _reported():
            return super().invoke(ctx)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(socpcli.__version__, prog_name="socp", message="%(prog)s %(version)s")
def main() -> None:
    """Solve linear, quadratic and conic programs, with evidence of how far to trust the answer.

    \b
    Example:
      socp solve problem.cbf
    """
