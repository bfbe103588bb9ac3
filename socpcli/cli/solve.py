"""socp solve"""

from dataclasses import replace
from typing import Any

import click

from socpcli.analysis.excerpt import Excerpt
from socpcli.api import Reading
from socpcli.base import machine
from socpcli.base.events import Event
from socpcli.base.settings import Settings
from socpcli.batch.jobs import Outcome, Watcher
from socpcli.batch.solve_job import Solved, SolveJob
from socpcli.cli import common
from socpcli.cli.batches import Batch, batch_options
from socpcli.formats.containers import storage
from socpcli.formats.errors import SocpError
from socpcli.formats.model import Model
from socpcli.formats.solutions import read_solution, solution_writer, write_solution
from socpcli.methods import METHODS
from socpcli.report.records import Record, complain


@click.command("solve")
@click.option("--method", type=click.Choice(list(METHODS)), default="ipm", show_default=True, help="The algorithm.")
@click.option("--textbook", is_flag=True, help="Run the method as its paper states it.")
@click.option(
    "--polish/--no-polish",
    default=None,
    help="Finish by Newton's method.  [default: for alpn and dspe; a few steps for ipm]",
)
@click.option("--presolve/--no-presolve", default=True, help="Reduce and scale the problem first (the default).")
@click.option("--tol", type=float, help="The largest relative error.  [default: 1e-8]")
@click.option(
    "--gap", type=float, help="With integers: the largest relative distance to the bound, from 1e-8.  [default: 1e-5]"
)
@click.option("--max-iter", type=click.IntRange(0), help="Stop after this many iterations, pivots or nodes.")
@common.time_limit_option
@click.option("--threads", type=click.IntRange(1), help="For each solve.  [default: the cores, shared among --jobs]")
@common.reading_options
@click.option("--warm-start", type=common.PATH, metavar="SOLUTION", help="Start from a similar problem's solution.")
@click.option("--chain", is_flag=True, help="Start each file from the answer to the one before.")
@click.option("--condition", is_flag=True, help="Estimate the condition measure too.")
@click.option("-o", "--output", type=common.PATH, help="Save the solution as .json, .sol, .mat or .csv.")
@click.option("--plot", type=common.PATH, metavar="PICTURE", help="Draw the convergence as .png or .svg.")
@batch_options
def command(
    batch: Batch,
    reading: Reading,
    warm_start: str | None,
    chain: bool,
    condition: bool,
    output: str | None,
    plot: str | None,
    **options: Any,
) -> None:
    """Solve the problems in FILES.

    A folder stands for the problem files in it, and - for standard input.

    \b
    Examples:
      socp solve problem.cbf -o solution.json
      socp solve problems/ --jobs 4 --json --output-dir solutions/
    """
    try:
        settings = Settings(**options)
    except SocpError as error:
        raise click.UsageError(str(error)) from None
    if not batch.is_local:
        if chain or plot:
            raise click.UsageError("--chain and --plot work in one process: leave out --jobs and --scheduler")
        share = 1 if batch.scheduler else max(machine.cores() // batch.jobs, 1)
        settings = replace(settings, threads=settings.threads or share)
    if output:
        batch.require_one_file("-o")
        common.check_output(output, batch.files, solution_writer, reading)
    history = None
    if plot:
        from socpcli.report import plots

        batch.require_one_file("--plot")
        common.check_output(plot, batch.files, plots.picture_format)
        history = plots.History()

    excerpt = None

    def save(outcome: Outcome) -> None:
        nonlocal excerpt  # Only a batch of one file is reported in full.
        excerpt = outcome.excerpt if isinstance(outcome, Solved) else None
        if output and outcome.solution:
            for warning in write_solution(outcome.solution, output):
                complain("warning", f"{output}: {warning}")
        elif output and outcome.record["status"] not in common.NO_ANSWER:
            complain("warning", f"{output}: not written, since there is no point to save")
        if plot and history and outcome.record["status"] not in common.NO_ANSWER:
            history.draw(outcome.record, plot)

    watcher = None
    if batch.is_watched:
        watcher = _watcher(history, reading.relax)
    elif history:
        watcher = Watcher(iteration=history)
    job = SolveJob(
        reading=reading,
        watcher=watcher,
        settings=settings,
        start=read_solution(warm_start) if warm_start else None,
        chain=chain,
        keeps_solution=bool(output or batch.output_dir),
        takes_complex=storage.suffix(output or "") != ".sol",
        with_condition=condition,
    )
    batch.run(job, "solution", lambda record: _show(record, excerpt, output), save)


def _watcher(history: Any, relax: bool) -> Watcher:
    from socpcli.analysis.summary import summarise
    from socpcli.report import problems, solves

    observers = [solves.terminal_log(), *filter(None, [history])]

    def iteration(event: Event) -> None:
        for observer in observers:
            observer(event)

    def read(file: str, model: Model) -> None:
        problems.show_summary(file, summarise(model, relax))

    return Watcher(read, iteration)


def _show(record: Record, excerpt: Excerpt | None, output: str | None) -> None:
    from socpcli.report import conditions, solves

    solves.show_result(record)
    if excerpt:
        solves.show_solution(record, excerpt, output or record.get("output"))
    if record.get("condition"):
        conditions.show_condition(record["condition"])
