"""The `socp` command. Each subcommand is a module, imported only when it is run."""

import importlib
import os
import sys
from typing import Any

import click

import socpcli
from socpcli.batch.jobs import describe_failure
from socpcli.cli.common import EXIT_CODES
from socpcli.report.records import complain
from socpcli.result import Status

COMMANDS = ("solve", "verify", "condition", "sensitivity", "info", "convert", "generate")
EXIT_BROKEN_PIPE = 141  # As if SIGPIPE had ended the process.


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"socpcli.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        """Whatever a command did not catch becomes one line and an exit code."""
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more at exit.
            ctx.exit(EXIT_BROKEN_PIPE)
        except KeyboardInterrupt:
            ctx.exit(EXIT_CODES[Status.INTERRUPTED])
        except Exception as error:
            status, message = describe_failure(error)
            complain(status, message)
            ctx.exit(EXIT_CODES[status])


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(socpcli.__version__, prog_name="socp", message="%(prog)s %(version)s")
def main() -> None:
    """Solve second-order cone programs, with evidence of how far to trust the answer.

    \b
    Example:
      socp solve problem.cbf
    """
