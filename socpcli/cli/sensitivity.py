"""socp sensitivity"""

import click
import numpy as np

from socpcli.analysis.sensitivity import Direction, sensitivity
from socpcli.api import Reading
from socpcli.cli import common
from socpcli.formats.containers import json_values, storage
from socpcli.formats.errors import SocpError
from socpcli.report.records import Record


@click.command("sensitivity")
@click.argument("file", type=common.PATH)
@click.option("--direction", type=common.PATH, metavar="FILE.json", help='A joint move: {"b": [...], "c": [...]}.')
@click.option("--all", "everything", is_flag=True, help="Show every row of long tables.")
@common.reading_options
@common.json_option
def command(file: str, direction: str | None, everything: bool, reading: Reading, as_json: bool) -> None:
    """Show block states, and how far b and c may move.

    The cones in FILE must have dimension 2 at most.

    \b
    Example:
      socp sensitivity fit.cbf --direction move.json
    """

    def analyse() -> Record:
        problem = common.load_problem(file, reading)
        result, found = sensitivity(problem, _read_direction(direction) if direction else None)
        multipliers = result.y.tolist() if found["b"] is not None and result.y is not None else None
        head = {"status": str(result.status), "objective": result.objective, "message": result.message}
        return head | found | {"multipliers": multipliers}

    def show(record: Record) -> None:
        from socpcli.report.sensitivities import show_sensitivity

        show_sensitivity(record, everything)

    common.report_one(file, as_json, analyse, show)


def _read_direction(path: str) -> Direction:
    try:
        document = json_values.parse(storage.plain_text(storage.unpack(storage.load(path))))
        moves = [None if document.get(name) is None else json_values.numbers(document, name) for name in "bc"]
        if all(move is None for move in moves) or not all(move is None or np.isfinite(move).all() for move in moves):
            raise SocpError('a direction needs finite numbers in "b", in "c" or in both')
    except SocpError as error:
        raise error.within(path) from None
    return Direction(*moves)
