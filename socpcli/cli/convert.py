"""socp convert"""

from dataclasses import replace

import click

from socpcli.api import Reading
from socpcli.cli import common
from socpcli.formats.registry import written_format
from socpcli.report.records import Record


@click.command("convert")
@click.argument("source", metavar="IN", type=common.PATH)
@click.argument("target", metavar="OUT", type=common.PATH)
@common.reading_options
@common.json_option
def command(source: str, target: str, reading: Reading, as_json: bool) -> None:
    """Write the problem in IN to OUT, in another format.

    OUT ends in .cbf, .mat, .mps, .lp, .dat-s or .mof.json, with or without .gz.
    CBF and MAT take quadratic functions as cones.

    \b
    Example:
      socp convert problem.mat problem.cbf.gz
    """
    common.check_output(target, [source], written_format, reading)
    common.report_one(source, as_json, lambda: _convert(source, target, reading), lambda record: None)


def _convert(source: str, target: str, reading: Reading) -> Record:
    model = common.load(source, reading, suits=lambda model: model.P is None or written_format(target).holds_quadratic)
    if reading.relax:
        model = replace(model, integers=())
    common.save_model(model, target)
    return {"output": target}
