"""socp convert"""

from dataclasses import replace

import click

from socpcli.api import Reading
from socpcli.cli import common
from socpcli.formats.containers import storage
from socpcli.formats.errors import SocpError
from socpcli.formats.registry import model_writer, write_model
from socpcli.report.records import Record, complain


@click.command("convert")
@click.argument("source", metavar="IN", type=common.PATH)
@click.argument("target", metavar="OUT", type=common.PATH)
@common.reading_options
@common.json_option
def command(source: str, target: str, reading: Reading, as_json: bool) -> None:
    """Write the problem in IN to OUT, in another format.

    OUT ends in .cbf, .mat or .mof.json, with or without .gz.

    \b
    Example:
      socp convert problem.mat problem.cbf.gz
    """
    common.check_output(target, [source], model_writer)
    common.report_one(source, as_json, lambda: _convert(source, target, reading), lambda record: None)


def _convert(source: str, target: str, reading: Reading) -> Record:
    model = common.load(source, reading)
    if reading.relax:
        model = replace(model, integers=())
    if storage.suffix(target) == ".mat":
        if len(model.integers):
            raise SocpError("SeDuMi's format has no integer variables: --relax writes the relaxation")
        if model.maximise:
            complain("warning", f"{target}: SeDuMi's format only minimises, so the objective was negated")
    write_model(model, target)
    return {"output": target}
