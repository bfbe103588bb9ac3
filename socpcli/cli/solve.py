"""socp solve"""

import time
from typing import Any

import click

from formats.errors import SocpError
from formats.solutions import Solution, read_solution, solution_writer, write_solution
from socpcli import driver
from socpcli.analysis.support import certificate
from socpcli.api import continuous
from socpcli.cli import common
from socpcli.methods import METHODS
from socpcli.report import records
from socpcli.result import Result, Status
from socpcli.settings import Settings


@click.command("solve")
@click.argument("files", nargs=-1, required=True, type=common.PATH)
@click.option("--method", type=click.Choice(list(METHODS)), default="ipm", show_default=True, help="The algorithm.")
@click.option("--textbook", is_flag=True, help="Run the method as its paper states it.")
@click.option("--polish/--no-polish", default=None, help="Finish by Newton's method.  [default: for alpn and dspe]")
@click.option("--presolve/--no-presolve", default=True, help="Reduce and scale the problem first (the default).")
@click.option("--tol", type=float, help="The largest relative error.  [default: 1e-8]")
@click.option("--max-iter", type=click.IntRange(0), help="Stop after this many iterations.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop solving a file after this long.")
@common.relax_option
@click.option("-o", "--output", type=common.PATH, help="Save the solution as .json, .sol or .mat.")
@click.option(
    "--warm-start", type=common.PATH, metavar="SOLUTION", help="Start from the solution of a similar problem."
)
@click.option("--chain", is_flag=True, help="Start each file from the answer to the one before.")
@common.json_option
@click.option("-q", "--quiet", is_flag=True, help="Print one line for each file.")
def command(
    files: tuple[str, ...],
    relax: bool,
    output: str | None,
    warm_start: str | None,
    chain: bool,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    """Solve the problems in FILES; - is standard input.

    \b
    Example:
      socp solve problem.cbf -o solution.json
    """
    try:
        settings = Settings(**options)
    except SocpError as error:
        raise click.UsageError(str(error)) from None
    if output:
        if len(files) > 1:
            raise click.UsageError("-o takes the solution of one file")
        common.check_output(output, files, solution_writer)
    worst = 0
    start: Result | Solution | None = read_solution(warm_start) if warm_start else None
    for file in files:
        record, result = _solve_file(file, settings, start, relax, output, verbose=not (as_json or quiet))
        start = result if chain and result.status == Status.OPTIMAL else start
        worst = max(worst, common.EXIT_CODES[record["status"]])
        if record["status"] in common.NO_ANSWER:
            records.complain(record["status"], record["message"])
        if as_json:
            records.print_json(record)
        elif quiet:
            records.print_brief(record)
        elif record["status"] not in common.NO_ANSWER:
            from socpcli.report.solves import show_result

            show_result(record)
        if record["status"] == Status.INTERRUPTED:
            break
    click.get_current_context().exit(worst)


def _solve_file(
    file: str, settings: Settings, start: Result | Solution | None, relax: bool, output: str | None, verbose: bool
) -> tuple[records.Record, Result]:
    try:
        started = time.perf_counter()
        model = common.load(file)
        problem = continuous(model, file, relax)
        read_seconds, log = time.perf_counter() - started, None
        if verbose:
            from socpcli.analysis.summary import summarise
            from socpcli.report import problems, solves

            problems.show_summary(file, summarise(model))
            log = solves.Log()
        result = driver.run(problem, settings, start, log)
        if output and (result.x is not None or result.y is not None):
            write_solution(Solution(result.x, result.y, str(result.status), result.objective), output)
    except BrokenPipeError:
        raise
    except Exception as error:
        status, message = common.describe_failure(error, file)
        result = Result(status=status, method=settings.method, message=message)
        return records.solve_record(file, result), result
    return records.solve_record(file, result, read_seconds) | {"certificate": certificate(problem, result)}, result
