"""The log of a solve and its result, for people."""

from rich.text import Text

from socpcli.analysis.excerpt import Excerpt
from socpcli.base.log import Log
from socpcli.report.records import Record, finite
from socpcli.report.terminal import GAP, INSET, console, facts, number, paragraph, prose, show, status_text, table

CERTIFICATES = {
    "primal_infeasible": ("No point satisfies these rows and cones together", "multiplier"),
    "dual_infeasible": ("The objective improves without end along these variables", "direction"),
}
SEARCHERS = {
    "start": "the warm start",
    "highs": "HiGHS's MILP search",
    "outer-approximation": "outer approximation on HiGHS's MILP search",
    "dspe-tree": "branch and bound, with dspe at the nodes",
    "conic-tree": "branch and bound, with a conic solve at each node",
}
NO_OBJECTIVE = "none: this was a search for a feasible point"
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
    errors = {name: error for name, error in finite(record["errors"]).items() if error is not None}
    certificate = record["certificate"]
    is_unfinished_search = record.get("gap") and record["status"] != "optimal"
    figures = [
        ("status", status_text(record["status"])),
        ("accuracy", "reduced" if record.get("accuracy") == "reduced" else None),
        ("objective", number(record["objective"])),
        ("dual objective", number(record["dual_objective"])),
        ("bound", number(record.get("bound"))),
        ("e(x,y)", number(record["e_xy"], ".1e")),
        ("errors", ", ".join(f"{name} {error:.1e}" for name, error in errors.items()) or None),
        ("certificate", f"checked, with an error of {certificate['error']:.1e}" if certificate else None),
        ("method", _effort(record) if "method" in record else None),
        ("found by" if is_unfinished_search else "finished by", _finisher(record)),
        ("blocks", ", ".join(f"{n:,} {state}" for state, n in (record.get("states") or {}).items()) or None),
        ("time", _times(record["seconds"]) if "seconds" in record else None),
        ("note", record["message"]),
    ]
    show("", facts(figures))
    if record.get("matrices"):
        _show_matrices(record["matrices"])
    if record.get("model"):
        _show_model(record["model"], record["nodes"] is not None)
    if certificate:
        title, weight = CERTIFICATES[record["status"]]
        rows = [(entry["name"], entry["cone"], f"{entry['weight']:.4g}") for entry in certificate["support"]]
        if left_out := certificate["size"] - len(rows):
            rows.append((f"and {left_out:,} more", "", ""))
        show(table(title, ("", "cone", weight), rows, left=2))
    if record["status"] in CERTIFICATES and "method" in record:
        found = "a minimal conflict" if record["status"] == "primal_infeasible" else "a ray with few variables"
        show("", prose(f"For {found}, run `socp explain` on this file", "dim", GAP))


def show_solution(record: Record, excerpt: Excerpt, saved_to: str | None) -> None:
    title = "Solution x" if record["status"] == "optimal" else "The best x found"
    is_whole = len(excerpt.entries) == excerpt.size
    if not is_whole:
        title += f": the {len(excerpt.entries)} largest of {excerpt.size:,} entries"
    show(table(title, ("", "value"), [(name, f"{value:.7g}") for name, value in excerpt.entries]))
    if not is_whole:
        show(prose(f"All of x is in {saved_to}" if saved_to else "For all of x, add -o solution.json", "dim", GAP))


def _show_matrices(matrices: list[Record]) -> None:
    rows = [
        (matrix["name"], *("" if matrix[key] is None else f"{matrix[key]:,}" for key in ("size", "rank", "dual_rank")))
        for matrix in matrices[:SHOWN]
    ]
    if len(matrices) > SHOWN:
        rows.append((f"and {len(matrices) - SHOWN:,} more", "", "", ""))
    show(table("Matrices", ("", "size", "rank", "rank of its dual"), rows))


def _show_model(model: Record, has_integers: bool) -> None:
    violation = number(model["violation"], ".1e")
    if model.get("violated"):
        violation = f"{violation} in {model['violated']}, whose largest term is {model['violated_size'] or 0:.3g}"
    figures = [
        ("objective", number(model["objective"]) if model.get("has_objective", True) else NO_OBJECTIVE),
        ("violation", violation),
        ("gradient norm", number(model["gradient_norm"], ".1e")),
    ]
    values = [(name, _abridged(value)) for name, value in model["variables"].items()]
    show("", prose("On the model's own formulas", "bold"), facts(figures), "", Text("Variables", "bold"), facts(values))
    if model.get("duals") and model["has_objective"]:
        prices = [(name, _abridged(value)) for name, value in model["duals"].items()]
        if len(prices) > 2 * SHOWN:
            prices[SHOWN:] = [(f"and {len(prices) - SHOWN:,} more", "in --json")]
        title = "Prices, with the integers fixed" if has_integers else "Prices"
        show("", prose(f"{title}: the objective's growth per unit on the right", "bold"), facts(prices))


def _abridged(value: float | list) -> str:
    if not isinstance(value, list):
        return f"{value:.7g}"
    if len(value) <= SHOWN:
        return f"[{', '.join(map(_abridged, value))}]"
    return f"[{', '.join(map(_abridged, value[:3]))}, ..., {_abridged(value[-1])}] ({len(value):,} in all)"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _effort(record: Record) -> str:
    parts = [record["method"], _counted(record["iterations"], "iteration" if record["pivots"] is None else "pivot")]
    if record.get("nodes") is not None:
        parts = [f"a search of {_counted(record['nodes'], 'node')}"]
        parts += [f"{_counted(record['iterations'], 'iteration')} of {record['method']}"] * bool(record["iterations"])
    if record["cuts"] is not None:
        parts.append(_counted(record["cuts"], "cut"))
    return ", ".join(parts + ["warm started"] * record["warm_started"])


def _finisher(record: Record) -> str | None:
    """Said only where the polish or a search had a part."""
    if record.get("nodes") is not None:
        return SEARCHERS.get(record["finished_by"], record["finished_by"])
    steps = _counted(record.get("newton_steps") or 0, "step")
    if record.get("finished_by") == "newton":
        return f"Newton's method, which polished the point in {steps}"
    if record.get("finished_by") and record["newton_steps"]:
        return f"{record['finished_by']}; Newton's method did no better in {steps}"
    return None


def _times(seconds: Record) -> str:
    return ", ".join(f"{name} {value:.3f} s" for name, value in seconds.items() if value is not None)
