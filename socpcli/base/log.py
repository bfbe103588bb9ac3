"""The log of a solve, as lines of plain text."""

from collections.abc import Callable

from socpcli.base.events import Event, Iteration, Standing

PRECISE = ("objective", "dual objective", "gamma")

Figure = float | int | str


def columns(line: Iteration) -> dict[str, Figure]:
    """The figures that the line has, by their titles."""
    figures = {
        "phase": line.phase,
        "gamma": line.bound,
        "objective": line.objective,
        "dual objective": line.dual_objective,
        **(line.errors._asdict() if line.errors else {}),
        "step": line.step,
        "residual": line.residual,
        "violation": line.violation,
        "cuts": line.cuts,
        "leaves its boundary, reaches one": line.exchange,
    }
    return {title: figure for title, figure in figures.items() if figure is not None}


class Log:
    """Writes a line for each iteration, and a header whenever the columns change."""

    def __init__(self, write: Callable[[str], object], write_header: Callable[[str], object]) -> None:
        self.write = write
        self.write_header = write_header
        self.titles: list[str] = []

    def __call__(self, event: Event) -> None:
        if isinstance(event, Standing):
            cells = _standing_cells(event)
        elif isinstance(event, Iteration):
            figures = columns(event)
            digits = 3 if event.exchange else 8  # Words need the room.
            cells = {"iter": f"{event.number:>4}"} | {title: _cell(title, figures[title], digits) for title in figures}
        else:
            return
        if list(cells) != self.titles:
            self.titles = list(cells)
            self.write_header("\n  " + "  ".join(title.rjust(len(cell)) for title, cell in cells.items()).rstrip())
        self.write("  " + "  ".join(cells.values()))


def _standing_cells(line: Standing) -> dict[str, str]:
    def figure(value: float | None, form: str, width: int) -> str:
        return ("-" if value is None else format(value, form)).rjust(width)

    return {
        "time": f"{line.seconds:6.2f}",
        "nodes": f"{line.nodes:8}",
        "incumbent": figure(line.incumbent, ".7e", 14),
        "bound": figure(line.bound, ".7e", 14),
        "gap": figure(line.gap, ".1e", 7),
        "by".ljust(20): line.stage,
    }


def _cell(title: str, figure: Figure, digits: int) -> str:
    if isinstance(figure, str):
        return figure.ljust(len(title))
    if isinstance(figure, int):
        return str(figure).rjust(len(title) + 2 * (title != "phase"))
    return (f"{figure: .{digits}e}".rjust(digits + 7) if title in PRECISE else f"{figure:.1e}").rjust(len(title))
