"""The options and the loop that `solve`, `explain` and `condition` share."""

import contextlib
import functools
import signal
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from socpcli.base.status import Status
from socpcli.batch import inputs
from socpcli.batch.executors import Executor, InProcess, in_order
from socpcli.batch.jobs import Job, Outcome
from socpcli.cli import common
from socpcli.formats.containers import storage
from socpcli.formats.errors import SocpError
from socpcli.report import records
from socpcli.report.records import Record

if TYPE_CHECKING:
    from socpcli.batch.outputs import OutputFolder

OPTIONS = (
    click.argument("names", metavar="FILES...", nargs=-1, type=common.PATH),
    click.option(
        "--files-from", type=common.PATH, metavar="LIST", help="Take more files from this list, one to a line."
    ),
    click.option("-j", "--jobs", type=click.IntRange(1), default=1, help="Work on this many files at a time."),
    click.option("--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at this address."),
    click.option("--output-dir", type=common.PATH, metavar="FOLDER", help="Save each file's result here, as JSON."),
    click.option("--skip-existing", is_flag=True, help="Reuse the results in --output-dir that still apply."),
    common.json_option,
    click.option("--csv", "as_csv", is_flag=True, help="Print the same fields as CSV."),
    click.option("-q", "--quiet", is_flag=True, help="Print one line for each file, and no progress."),
)


@dataclass
class Batch:
    names: tuple[str, ...]
    files_from: str | None
    jobs: int
    scheduler: str | None
    output_dir: str | None
    skip_existing: bool
    as_json: bool
    as_csv: bool
    quiet: bool

    def __post_init__(self) -> None:
        for wrong, cause in (
            (not (self.names or self.files_from), "give at least one file, a folder or --files-from"),
            (self.as_json and self.as_csv, "--json and --csv exclude each other"),
            (self.skip_existing and not self.output_dir, "--skip-existing needs --output-dir"),
            (self.scheduler and self.jobs > 1, "--jobs and --scheduler exclude each other"),
            ([*self.names, self.files_from].count("-") > 1, "standard input can be read only once"),
        ):
            if wrong:
                raise click.UsageError(cause)
        self.files = inputs.expand(self.names, self.files_from)
        self.is_local = not self.scheduler and (self.jobs == 1 or len(self.files) < 2)
        self.is_watched = self.is_local and len(self.files) == 1 and not (self.as_json or self.as_csv or self.quiet)

    def require_one_file(self, option: str) -> None:
        """For an output beside the record. A stored record cannot give it, so the file is not skipped."""
        if len(self.files) != 1:
            raise click.UsageError(f"{option} takes one file; --output-dir saves the results of many")
        self.skip_existing = False

    def run(self, job: Job, kind: str, show: Callable[[Record], None], save: Callable[[Outcome], None]) -> None:
        """Work through the files and exit. `kind` names what is saved: a solution, an explanation or a condition."""
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        files = self.files
        codes = {0}
        folder, skipped = self._resume(self.output_dir, job, kind) if self.output_dir else (None, set())

        def arrive(outcome: Outcome) -> None:
            record = outcome.record
            try:
                save(outcome)
                is_new = record["file"] not in skipped
                is_cut_off = record["status"] == Status.INTERRUPTED and record.get("gap") is None
                if folder and is_new and record["status"] not in common.NO_ANSWER and not is_cut_off:
                    record["output"] = folder.save(outcome)
            except SocpError as error:
                record.update(status=str(Status.FAILED), message=str(error))
            outcome.solution = None  # A record may have to wait its turn.

        def stored(file: str) -> Outcome | None:
            return folder.stored(file) if folder and file in skipped else None

        display = self._display(len(files))
        emit = self._printer(show, "log10" if kind == "condition" else "objective")
        outcomes = in_order(self._executor(job), job, files, arrive, stored)
        try:
            for outcome in outcomes:
                record = outcome.record
                if folder:
                    record |= {"output": record.get("output"), "skipped": record["file"] in skipped}
                codes.add(common.EXIT_CODES[record["status"]])
                with display or contextlib.nullcontext():
                    for warning in outcome.warnings:
                        records.complain("warning", f"{record['file']}: {warning}")
                    if record["status"] in common.NO_ANSWER:
                        records.complain(record["status"], record["message"])
                    emit(record)
                if display:
                    display.count(record)
        finally:
            outcomes.close()
            if display:
                display.close()
        click.get_current_context().exit(max(codes))

    def _resume(self, output_dir: str, job: Job, kind: str) -> tuple["OutputFolder", set[str]]:
        """The folder of results, and the files that need no work."""
        from socpcli.batch.outputs import OutputFolder

        job.hashes_input = True
        folder = OutputFolder(output_dir, f".{kind}.json", self.files, job)
        skipped = [file for file in self.files if self.skip_existing and folder.holds(file)]
        if len(skipped) < len(self.files):
            storage.check_writable(output_dir)
        if skipped:
            records.complain("note", f"{len(skipped)} of the files have a result already")
        return folder, set(skipped)

    def _executor(self, job: Job) -> Executor:
        if self.scheduler:
            from socpcli.batch.cluster import Cluster

            return Cluster(job, self.scheduler)
        if self.is_local:
            return InProcess(job)
        from socpcli.batch.workers import Workers

        return Workers(job, self.jobs)

    def _display(self, total: int) -> Any:
        if self.quiet or len(self.files) < 2 or not sys.stderr.isatty():
            return None
        from socpcli.report.batches import BatchDisplay

        return BatchDisplay(total)

    def _printer(self, show: Callable[[Record], None], figure: str) -> Callable[[Record], None]:
        if self.as_json or self.as_csv:
            return records.print_json if self.as_json else records.CsvPrinter()
        brief = functools.partial(records.print_brief, figure=figure)
        if self.quiet or len(self.files) > 1:
            return brief

        def in_full(record: Record) -> None:
            if record.get("skipped"):
                brief(record)
            elif record["status"] not in common.NO_ANSWER:
                show(record)

        return in_full


batch_options = common.bundle("batch", Batch, [field.name for field in fields(Batch)], OPTIONS)
