"""socp sensitivity"""

from collections.abc import Callable
from dataclasses import replace

import click
import numpy as np

from socpcli.analysis import what_if
from socpcli.analysis.derivative import Derivative
from socpcli.analysis.sensitivity import Direction, sensitivity
from socpcli.api import Reading
from socpcli.base.status import Status
from socpcli.cli import common
from socpcli.formats.containers import json_values, storage
from socpcli.formats.errors import SocpError
from socpcli.problem import Problem
from socpcli.report.records import Record


@click.command("sensitivity")
@click.argument("file", type=common.PATH)
@click.option("--rhs", type=int, metavar="I", help="Differentiate by the constant of row I, counted from 0.")
@click.option("--cost", type=int, metavar="J", help="Differentiate by the cost of variable J, counted from 0.")
@click.option("--parameter", metavar="NAME", help="Differentiate by a parameter of a model of formulas.")
@click.option(
    "--direction",
    type=common.PATH,
    metavar="FILE.json",
    help='Give the range of a joint move: {"b": [...], "c": [...]}.',
)
@click.option("--all", "everything", is_flag=True, help="Show every row of long tables.")
@common.reading_options
@common.json_option
def command(
    file: str,
    rhs: int | None,
    cost: int | None,
    parameter: str | None,
    direction: str | None,
    everything: bool,
    reading: Reading,
    as_json: bool,
) -> None:
    """Show which constraints bind, their prices, and how the answer moves.

    Where no cone has more than 2 dimensions, it also shows how far b and c may
    move before the optimal basis changes.

    \b
    Examples:
      socp sensitivity problem.cbf --rhs 3
      socp sensitivity model.toml --parameter budget
    """
    if sum(option is not None for option in (rhs, cost, parameter)) > 1:
        raise click.UsageError("--rhs, --cost and --parameter exclude each other")

    def analyse() -> Record:
        data = storage.load(file) if file == "-" else None  # A parameter has it read again.
        problem = common.load_problem(file, reading, data)
        result, found = sensitivity(problem, _read_direction(direction) if direction else None)
        is_optimal = result.status == Status.OPTIMAL
        record = {"status": str(result.status), "objective": result.objective, "message": result.message} | found
        record["multipliers"] = result.y.real.tolist() if is_optimal and result.y is not None else None
        record |= dict.fromkeys(("prices", "degenerate", "derivative"))
        if not is_optimal:
            return record
        derivative = Derivative(problem, result)
        record |= {"prices": what_if.prices(problem, derivative), "degenerate": derivative.message}
        if parameter is not None:
            change = what_if.change_of_parameter(
                problem, derivative, parameter, _builder(file, data, reading, parameter)
            )
        elif (index := cost if rhs is None else rhs) is not None:
            change = what_if.change_of_entry(problem, derivative, "cost" if rhs is None else "rhs", index)
        else:
            return record
        return record | {"derivative": what_if.along(problem, derivative, change)}

    def show(record: Record) -> None:
        from socpcli.report.sensitivities import show_sensitivity

        show_sensitivity(record, everything)

    common.report_one(file, as_json, analyse, show)


def _builder(file: str, data: bytes | None, reading: Reading, name: str) -> Callable[[float], Problem]:
    def build(value: float) -> Problem:
        changed = replace(reading, parameters={**(reading.parameters or {}), name: value})
        return changed.problem(changed.model(file, data), file)

    return build


def _read_direction(path: str) -> Direction:
    try:
        document = json_values.parse(storage.plain_text(storage.unpack(storage.load(path))))
        moves = [None if document.get(name) is None else json_values.numbers(document, name) for name in "bc"]
        if all(move is None for move in moves) or not all(move is None or np.isfinite(move).all() for move in moves):
            raise SocpError('a direction needs finite numbers in "b", in "c" or in both')
    except SocpError as error:
        raise error.within(path) from None
    return Direction(*moves)
