"""A conflict or a ray, for people."""

from socpcli.report.records import Record
from socpcli.report.terminal import facts, number, show, status_text, table, text

SHOWN = 30
CAUSES = {
    "relaxation": "the relaxation: no point is feasible even without the integers",
    "integrality": "integrality: the relaxation is feasible, but no whole point is",
}


def show_explanation(record: Record, everything: bool) -> None:
    members = record["members"] or []
    is_ray = any("direction" in member for member in members)
    size = None
    if members:
        needed = "each is needed" if is_ray else "without any one of them, the others can hold"
        size = f"{len(members):,} member{'s' * (len(members) > 1)}"
        size += f"; minimal: {needed}" if record["minimal"] else "; not proved minimal"
    rows = [
        ("status", status_text(record["status"])),
        ("at fault", CAUSES.get(record["cause"])),
        ("ray" if is_ray else "conflict", size),
        ("note", record["message"]),
    ]
    show(text(record["file"], "bold"), facts(rows))
    shown = members if everything else members[:SHOWN]
    more = [(f"{len(members) - len(shown):,} more: --all",)] * (len(shown) < len(members))
    if is_ray:
        lines = [(member["name"], f"{member['direction']:.6g}") for member in shown]
        show(table("The objective improves without end along these variables", ("", "direction"), lines + more))
    elif members:
        cells = [(member["name"], member["text"] or "", number(member["give"], ".6g") or "") for member in shown]
        show(table("No point satisfies these together", ("", "", "alone, it must give"), cells + more, left=2))
