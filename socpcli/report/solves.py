"""The log of a solve and its result, for people."""

from rich.text import Text

from socpcli.analysis.excerpt import Excerpt
from socpcli.base.log import Log
from socpcli.report.records import Record
from socpcli.report.terminal import GAP, INSET, console, facts, number, paragraph, prose, show, status_text, table

CERTIFICATES = {
    "primal_infeasible": ("No point satisfies these rows and cones together", "multiplier"),
    "dual_infeasible": ("The objective improves without end along these variables", "direction"),
}
SHOWN = 12  # Entries of a variable; --json has them all.


def terminal_log() -> Log:
    """The iterations, on standard error."""
    errors = console(stderr=True)

    def write(line: str, style: str = "") -> None:
        words = Text(line, style)
        if errors.is_terminal and len(line.lstrip("\n")) > errors.width:  # The terminal would break it anywhere.
            words = paragraph(Text(" ".join(line.split()), style), errors.width, INSET, Text(GAP))
        errors.print(words, soft_wrap=True)

    return Log(write, lambda header: write(header, "dim"))


def show_result(record: Record) -> None:
    errors = record["errors"]
    certificate = record["certificate"]
    known = errors["primal"] is not None
    show(
        "",
        facts(
            [
                ("status", status_text(record["status"])),
                ("objective", number(record["objective"])),
                ("dual objective", number(record["dual_objective"])),
                ("e(x,y)", number(record["e_xy"], ".1e")),
                (
                    "errors",
                    ", ".join(f"{name} {error:.1e}" for name, error in errors.items()) if known else None,
                ),
                (
                    "certificate",
                    f"checked, with an error of {certificate['error']:.1e}" if certificate else None,
                ),
                ("method", _effort(record) if "method" in record else None),
                ("blocks", ", ".join(f"{n:,} {state}" for state, n in (record.get("states") or {}).items()) or None),
                ("time", _times(record["seconds"]) if "seconds" in record else None),
                ("note", record["message"]),
            ]
        ),
    )
    if record.get("model"):
        _show_model(record["model"])
    if certificate:
        title, weight = CERTIFICATES[record["status"]]
        rows = [(entry["name"], entry["cone"], f"{entry['weight']:.4g}") for entry in certificate["support"]]
        if left_out := certificate["size"] - len(rows):
            rows.append((f"and {left_out:,} more", "", ""))
        show(table(title, ("", "cone", weight), rows, left=2))


def show_solution(record: Record, excerpt: Excerpt, saved_to: str | None) -> None:
    title = "Solution x" if record["status"] == "optimal" else "The best x found"
    is_whole = len(excerpt.entries) == excerpt.size
    if not is_whole:
        title += f": the {len(excerpt.entries)} largest of {excerpt.size:,} entries"
    show(table(title, ("", "value"), [(name, f"{value:.7g}") for name, value in excerpt.entries]))
    if not is_whole:
        show(prose(f"All of x is in {saved_to}" if saved_to else "For all of x, add -o solution.json", "dim", GAP))


def _show_model(model: Record) -> None:
    figures = [
        ("objective", number(model["objective"])),
        ("violation", number(model["violation"], ".1e")),
        ("gradient norm", number(model["gradient_norm"], ".1e")),
    ]
    values = [(name, _abridged(value)) for name, value in model["variables"].items()]
    show("", prose("On the model's own formulas", "bold"), facts(figures), "", Text("Variables", "bold"), facts(values))


def _abridged(value: float | list) -> str:
    if not isinstance(value, list):
        return f"{value:.7g}"
    if len(value) <= SHOWN:
        return f"[{', '.join(map(_abridged, value))}]"
    return f"[{', '.join(map(_abridged, value[:3]))}, ..., {_abridged(value[-1])}] ({len(value):,} in all)"


def _effort(record: Record) -> str:
    counts = [(record[key], key) for key in ("pivots" if record["pivots"] is not None else "iterations", "cuts")]
    parts = [
        record["method"],
        *(f"{count:,} {noun[: -1 if count == 1 else None]}" for count, noun in counts if count is not None),
    ]
    return ", ".join(
        parts + ["warm started"] * record["warm_started"] + ["polished by Newton's method"] * record["polished"]
    )


def _times(seconds: Record) -> str:
    return ", ".join(f"{name} {value:.3f} s" for name, value in seconds.items() if value is not None)
