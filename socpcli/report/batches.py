"""The progress bar and the closing table of a batch, on a terminal."""

from collections import Counter
from types import TracebackType

from rich import progress

from socpcli.report.records import Record
from socpcli.report.terminal import console, status_text, table


class BatchDisplay:
    """Wipes the bar before each record is printed, so that it never mixes with standard output."""

    def __init__(self, total: int) -> None:
        self.console = console(stderr=True)
        columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
        # No thread refreshes the bar, because workers are forked while it shows.
        self.bar = progress.Progress(
            *columns,
            console=self.console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self.task = self.bar.add_task("", total=total)
        self.statuses: Counter[str] = Counter()
        self.bar.start()

    def __enter__(self) -> None:
        self.bar.stop()

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.bar.start()

    def count(self, record: Record) -> None:
        self.statuses[record["status"]] += 1
        self.bar.update(self.task, advance=1, refresh=True)

    def close(self) -> None:
        self.bar.stop()
        rows = [(status_text(status), count) for status, count in self.statuses.most_common()]
        title = f"{self.statuses.total():,} files in {self.bar.tasks[0].elapsed or 0:.1f} s"
        self.console.print(table(title, ("status", "files"), rows))
