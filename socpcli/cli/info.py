"""socp info"""

from dataclasses import replace

import click

from socpcli.analysis.sparsity import Schur, factorisation
from socpcli.analysis.summary import summarise
from socpcli.api import Reading
from socpcli.cli import common
from socpcli.report.records import Record

SPY_CELLS = 38  # Two characters each, within 80 columns.


@click.command("info")
@click.argument("file", type=common.PATH)
@click.option("--spy", is_flag=True, help="Draw the pattern of the Schur complement.")
@common.reading_options
@common.json_option
def command(file: str, spy: bool, reading: Reading, as_json: bool) -> None:
    """Show the sizes, cones, ranges and sparsity of a problem.

    \b
    Example:
      socp info problem.mat --spy
    """

    def describe() -> Record:
        problem = common.load_problem(file, replace(reading, relax=False))
        schur = Schur(problem)
        record = summarise(problem.source.stated, reading.relax)
        record |= {"schur": schur.figures(), "factorisation": factorisation(problem)}
        return record | ({"spy": schur.picture(SPY_CELLS).tolist()} if spy else {})

    common.report_one(file, as_json, describe, _show)


def _show(record: Record) -> None:
    from socpcli.report.problems import show_sparsity, show_summary

    show_summary(record["file"], record, ranges=True)
    show_sparsity(record)
