"""Condition measures, for people."""

import math

from rich.status import Status

from socpcli.analysis.condition.causes import Cause
from socpcli.report.records import Record
from socpcli.report.terminal import console, facts, number, prose, show, status_text, table, text


class Spinner(Status):
    """Names the stage on standard error; it shows only on a terminal."""

    def __init__(self) -> None:
        super().__init__("reading", console=console(stderr=True))


def show_condition(record: Record) -> None:
    if "file" in record:
        show(text(record["file"], "bold"))
    if record["norm"] is None:
        return show(facts([("status", status_text(record["status"]))]))
    rows = [("status", status_text(record["status"]) if "file" in record else None), *_figures(record)]
    if "R_eps" in record:
        keys = ("R_eps", "S", "beta", "iterations", "predicted_iterations")
        rows += [(key.removesuffix("_iterations"), number(record[key], ".4g")) for key in keys]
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
    if record["presolved"]:
        show("", prose("After presolve and scaling", "bold"), facts(_figures(record["presolved"])))
    if record["meaning"]:
        show("", prose(record["meaning"]))


def _figures(record: Record) -> list[tuple[str, str | None]]:
    return [
        ("norm of data", number(record["norm"], ".4g")),
        *((f"{side} distance", _span(**record[side])) for side in ("primal", "dual")),
        ("C(d)", _span(record["lower"], record["upper"])),
        ("log10 C(d)", f"{record['log10']:.1f}, of the bounds' geometric mean" if record["log10"] < math.inf else None),
        ("nearer side", record["nearer"]),
        ("note", record["message"]),
        *(("cause", str(Cause(**cause))) for cause in record["causes"]),
    ]


def _span(lower: float, upper: float) -> str:
    if lower == upper:
        return "infinite" if lower else "0"
    return f"at least {lower:.3g}" if upper == math.inf else f"{lower:.3g} to {upper:.3g}"
