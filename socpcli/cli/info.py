"""socp info"""

import click

from socpcli.analysis.summary import summarise
from socpcli.cli import common
from socpcli.report.records import Record


@click.command("info")
@click.argument("file", type=common.PATH)
@common.json_option
def command(file: str, as_json: bool) -> None:
    """Show the sizes, cones and ranges of the problem in FILE.

    \b
    Example:
      socp info problem.mat
    """
    common.report_one(file, as_json, lambda: summarise(common.load(file)), _show)


def _show(record: Record) -> None:
    from socpcli.report.problems import show_summary

    show_summary(record["file"], record, ranges=True)
