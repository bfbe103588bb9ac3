"""Condition measures, for people."""

import math

from rich.status import Status

from socpcli.report.records import Record
from socpcli.report.terminal import console, facts, number, show, status_text, table, text

DIGITS = 16  # Of a double.


class Spinner(Status):
    """Names the stage on standard error; it shows only on a terminal."""

    def __init__(self) -> None:
        super().__init__("reading", console=console(stderr=True))


def show_condition(record: Record) -> None:
    if "file" in record:
        show(text(record["file"], "bold"))
    if record["norm"] is None:
        return show(facts([("status", status_text(record["status"]))]))
    rows = [
        ("status", status_text(record["status"]) if "file" in record else None),
        ("norm of data", number(record["norm"], ".4g")),
        *((f"{side} distance", _span(**record[side])) for side in ("primal", "dual")),
        ("C(d)", _span(record["lower"], record["upper"])),
        ("log10 C(d)", f"{record['log10']:.1f}, of the bounds' geometric mean" if record["log10"] < math.inf else None),
        ("nearer side", record["nearer"]),
        ("note", record["message"]),
        ("meaning", _meaning(record)),
    ]
    if "R_eps" in record:
        labels = {
            "R_eps": "R_eps",
            "S": "S",
            "beta": "beta",
            "iterations": "iterations",
            "predicted_iterations": "predicted",
        }
        rows += [(label, number(record[key], ".4g")) for key, label in labels.items()]
    if "file" not in record:
        show("")
    show(facts(rows))
    touched = [
        (entry["name"], entry["cone"], f"{entry['weight']:.0%}")
        for side in record["touched"].values()
        for entry in side
    ]
    if touched:
        title = "The fault lies in" if record["ill_posed"] else "The nearest bad perturbation found touches most"
        show(table(title, ("", "cone", "share"), touched, left=2))


def _span(lower: float, upper: float) -> str:
    if lower == upper:
        return "infinite" if lower else "0"
    return f"at least {lower:.3g}" if upper == math.inf else f"{lower:.3g} to {upper:.3g}"


def _meaning(record: Record) -> str | None:
    if record["status"].endswith("infeasible") or (record["status"] == "time_limit" and record["upper"] == math.inf):
        return None
    if record["ill_posed"]:
        return "An arbitrarily small change of the data can leave no solution, so no digit is safe from rounding."
    worst = record["log10"] if record["log10"] < math.inf else math.log10(record["lower"])
    return (
        f"Changing the data by {1 / record['lower']:.0e} of its norm can leave no solution. The answer may have "
        f"about {worst:.0f} fewer correct digits than the data (which has {DIGITS} at most)."
    )
