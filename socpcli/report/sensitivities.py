"""Prices, derivatives, block states and ranges, for people."""

import math

from socpcli.report.records import Record
from socpcli.report.terminal import facts, number, prose, show, status_text, table, text

SHOWN = 15
NOISE = 1e-9  # Of the largest derivative.
DEGENERATE = (
    "The optimum is degenerate: where a range ends at 0, any move that way needs another basis, "
    "and the slope may change."
)


def show_sensitivity(record: Record, everything: bool) -> None:
    rows = [
        ("status", status_text(record["status"])),
        ("objective", number(record["objective"])),
        ("note", record["message"]),
        ("degenerate", record["degenerate"]),
    ]
    show(text(record["file"], "bold"), facts(rows))
    if record["prices"] is not None:
        _show_prices(record["prices"], everything)
    if record["derivative"]:
        _show_derivative(record["derivative"], everything)
    if record["states"] is not None:
        _show_ranges(record, everything)


def _show_prices(prices: list[Record], everything: bool) -> None:
    if not prices:
        show("", prose("No constraint has a price"))
        return
    rows = [(entry["name"], entry["text"] or "", f"{entry['price']:.6g}") for entry in prices]
    title = "These bind. The objective improves by the price for each unit that one gives"
    show(table(title, ("", "", "price"), _cut(rows, list(range(len(rows))), everything), left=2))


def _show_derivative(derivative: Record, everything: bool) -> None:
    rows = [("objective", number(derivative["objective"], ".7g"))]
    for side, slope in (derivative["sides"] or {}).items():
        rows.append((f"slope {side}", "there is no optimum" if slope is None else f"about {slope:.6g}"))
    show("", text(f"Derivative by {derivative['of']}", "bold"), facts([*rows, ("note", derivative["message"])]))
    if derivative["x"] is not None:
        moves = list(zip(derivative["names"], derivative["x"]))
        noise = NOISE * max((abs(value) for _, value in moves if not math.isnan(value)), default=0)
        cells = [
            (name, "none" if math.isnan(value) else f"{value * (abs(value) > noise) + 0.0:.6g}")
            for name, value in moves
        ]
        ranks = [0 if math.isnan(value) else -abs(value) for _, value in moves]
        show(table("How x moves", ("", "derivative"), _cut(cells, ranks, everything)))


def _show_ranges(record: Record, everything: bool) -> None:
    if record["states"]:
        rows_of_states = list(zip(record["names"]["states"], record["states"]))
        ranks = [state == "interior" for state in record["states"]]
        show(table("Cones of dimension 2", ("", "state"), _cut(rows_of_states, ranks, everything), left=2))
    for name, headers in (("b", ("multiplier", "slope")), ("c", ("slope",))):
        entries = list(zip(record["names"][name], record[name], record["slopes"][name]))
        extra = record["multipliers"] if name == "b" else [None] * len(entries)
        lines = [
            (label, *(f"{value:.6g}" for value in (multiplier, slope, *ends) if value is not None), _remark(*ends))
            for (label, ends, slope), multiplier in zip(entries, extra)
        ]
        ranks = [(not slope, min(-low, high), -abs(slope)) for _, (low, high), slope in entries]
        title = f"The basis stays optimal while t, added to one entry of {name}, stays in its range"
        show(table(title, ("", *headers, "lowest t", "highest t", ""), _cut(lines, ranks, everything)))
    if any(0 in ends for ends in (*record["b"], *record["c"])):
        show("", prose(DEGENERATE))
    if along := record["direction"]:
        formula = f"{record['objective']:.10g} {along['slope']:+.6g} t"
        if along["curvature"]:
            formula += f" {along['curvature']:+.6g} t^2"
        ends = [
            f"{record['objective'] + t * (along['slope'] + t * along['curvature']):.10g} at t = {t:.6g}"
            for t in along["range"]
            if math.isfinite(t)
        ]
        span = "{:.6g} to {:.6g} ".format(*along["range"]) + _remark(*along["range"])
        show(
            "",
            text("Along the direction", "bold"),
            facts([("range of t", span), ("objective", formula), ("at the ends", ", ".join(ends) or None)]),
        )


def _remark(low: float, high: float) -> str:
    if low == high:
        return "empty"
    return "one-sided" if 0 in (low, high) else ""


def _cut(rows: list, ranks: list, everything: bool) -> list:
    """The most telling rows, which rank lowest, in their own order."""
    if everything or len(rows) <= SHOWN:
        return rows
    kept = sorted(sorted(range(len(rows)), key=ranks.__getitem__)[:SHOWN])
    return [*(rows[k] for k in kept), (f"{len(rows) - SHOWN:,} more: --all",)]
