"""socp condition"""

import math

import click

from socpcli.api import Reading
from socpcli.batch.condition_job import ConditionJob
from socpcli.batch.jobs import Outcome, Watcher
from socpcli.cli import common
from socpcli.cli.batches import Batch, batch_options
from socpcli.formats.registry import written_format
from socpcli.report.records import Record


@click.command("condition")
@click.option("--geometry", is_flag=True, help="Add the measure S, and the iterations that it predicts.")
@click.option(
    "--perturb", "alpha", type=float, metavar="ALPHA", help="Move the data this share of the way to infeasibility."
)
@click.option("-o", "--output", type=common.PATH, help="Where --perturb writes, in any format that is written.")
@common.time_limit_option
@common.reading_options
@batch_options
def command(
    batch: Batch, reading: Reading, geometry: bool, alpha: float | None, output: str | None, time_limit: float | None
) -> None:
    """Bound how near each problem in FILES is to having no solution.

    It measures the data as given and after presolve, names what makes it
    ill-posed, and says how many digits to expect.

    \b
    Examples:
      socp condition problem.mat
      socp condition problem.mat --perturb 0.999 -o nearly_infeasible.cbf
    """
    if (alpha is None) != (output is None) or not math.isfinite(alpha or 0):
        raise click.UsageError("--perturb takes a finite number, and goes together with -o")
    if output:
        batch.require_one_file("--perturb")
        common.check_output(output, batch.files, written_format, reading)
    job = ConditionJob(reading=reading, with_geometry=geometry, alpha=alpha, time_limit=time_limit)

    def save(outcome: Outcome) -> None:
        if output and outcome.model:
            common.save_model(outcome.model, output)

    if not batch.is_watched:
        return batch.run(job, "condition", _show, save)
    from socpcli.report.conditions import Spinner

    with Spinner() as spinner:
        job.watcher = Watcher(stage=spinner.update)

        def stop_and_save(outcome: Outcome) -> None:
            spinner.stop()
            save(outcome)

        batch.run(job, "condition", _show, stop_and_save)


def _show(record: Record) -> None:
    from socpcli.report.conditions import show_condition

    show_condition(record)
