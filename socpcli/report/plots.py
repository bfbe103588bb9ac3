"""The convergence of a solve, as a picture."""

import io
import os
from collections.abc import Mapping

from socpcli.base.events import Event, Iteration, Standing
from socpcli.base.extras import require
from socpcli.base.log import columns
from socpcli.formats.containers import storage
from socpcli.formats.errors import SocpError
from socpcli.report.records import Record, printable

OBJECTIVES = ("objective", "dual objective", "gamma", "incumbent", "bound")
ERRORS = ("primal", "dual", "gap", "residual", "violation", "error")


def picture_format(path: str) -> str:
    if (suffix := os.path.splitext(path)[1].lower()) not in (".png", ".svg"):
        raise SocpError(f"{path}: a picture's name must end in .png or .svg")
    require("matplotlib", "plot")
    return suffix[1:]


class History:
    """Collects the log's lines, and none of the points. Those of a search are placed by their time."""

    def __init__(self) -> None:
        self.lines: list[tuple[float, Mapping[str, float | int | str]]] = []

    def __call__(self, event: Event) -> None:
        if isinstance(event, Iteration):
            self.lines.append((event.number, columns(event) | ({} if event.error is None else {"error": event.error})))
        elif isinstance(event, Standing):
            figures = {"incumbent": event.incumbent, "bound": event.bound, "gap": event.gap}
            self.lines.append((event.seconds, {name: value for name, value in figures.items() if value is not None}))

    def series(self, name: str) -> tuple[list[float], list[float]]:
        # In a first phase the objective is not the problem's.
        lines = [(k, line) for k, line in self.lines if name in line and (name in ERRORS or line.get("phase") != 1)]
        return [k for k, _ in lines], [float(line[name]) for _, line in lines]

    def draw(self, record: Record, path: str) -> None:
        from matplotlib.figure import Figure
        from matplotlib.ticker import MaxNLocator

        is_search = record["nodes"] is not None
        figure = Figure(figsize=(7, 6), layout="constrained")
        above, below = figure.subplots(2, sharex=True)
        for axes, names in ((above, OBJECTIVES), (below, ERRORS)):
            for name in names:
                if (series := self.series(name))[0]:
                    axes.plot(*series, marker=".", label=name, drawstyle="steps-post" if is_search else "default")
        if record["objective"] is not None and not is_search:
            label = "polished answer" if record["polished"] else "answer"
            above.plot(record["iterations"], record["objective"], "k*", label=label)
            below.plot(
                record["iterations"], max(*record["errors"].values(), 1e-17), "k*", label=f"{label}'s worst error"
            )
        if is_search:
            below.set(xlabel="seconds", ylabel="relative gap")
        else:
            below.set(xlabel="iteration" if record["pivots"] is None else "pivots", ylabel="error")
            below.xaxis.set_major_locator(MaxNLocator(integer=True))
        if any(max(line.get_ydata()) > 0 for line in below.lines):
            below.set_yscale("log", nonpositive="mask")
        above.set_ylabel("objective")
        method = record["finished_by"] or "search" if is_search else record["method"]
        above.set_title(
            f"{printable(os.path.basename(record['file']))}: {method}, {record['status']}", parse_math=False
        )
        for axes in (above, below):
            axes.grid(alpha=0.3)
            if axes.lines:
                axes.legend()
        picture = io.BytesIO()
        figure.savefig(picture, format=picture_format(path), dpi=110)
        storage.save(path, picture.getvalue())
