"""socp explain"""

import click

from socpcli.api import Reading
from socpcli.batch.explain_job import ExplainJob
from socpcli.batch.jobs import Outcome
from socpcli.cli import common
from socpcli.cli.batches import Batch, batch_options
from socpcli.formats.registry import written_format
from socpcli.report.records import Record, complain


@click.command("explain")
@click.option("-o", "--output", type=common.PATH, help="Save the conflict as a problem, in any format that is written.")
@click.option("--all", "everything", is_flag=True, help="Show every member of a long conflict.")
@common.time_limit_option
@common.reading_options
@batch_options
def command(batch: Batch, reading: Reading, output: str | None, everything: bool, time_limit: float | None) -> None:
    """Say why each problem in FILES is infeasible or unbounded.

    It finds constraints that cannot hold together, though they can with any
    one left out; or few variables along which the objective improves for ever.

    \b
    Example:
      socp explain problem.lp -o conflict.lp
    """
    if output:
        batch.require_one_file("-o")
        common.check_output(output, batch.files, written_format, reading)

    def save(outcome: Outcome) -> None:
        if output and outcome.model:
            common.save_model(outcome.model, output)
        elif output and outcome.record["status"] not in common.NO_ANSWER:
            complain("warning", f"{output}: not written, since there is no conflict to save")

    def show(record: Record) -> None:
        from socpcli.report.explanations import show_explanation

        show_explanation(record, everything)

    batch.run(
        ExplainJob(reading=reading, time_limit=time_limit, keeps_conflict=bool(output)), "explanation", show, save
    )
