"""A problem's summary, for people."""

from socpcli.cones.product import CONE_WORDS
from socpcli.report.records import Record
from socpcli.report.terminal import console, facts, prose, show, text


def show_summary(file: str, summary: Record, ranges: bool = False) -> None:
    quadratic = summary["quadratic"]
    added = summary["rows"] - summary["stated_rows"]
    rows = [
        ("problem", f"{summary['class']}, {summary['sense']}imise, from {summary['format']}"),
        ("variables", _cones(summary["variables"], summary["cones"]["variables"])),
        ("integers", f"{summary['integers']:,}" if summary["integers"] else None),
        ("rows", _cones(summary["rows"], summary["cones"]["rows"])),
        ("of those", f"{added:,} stand for bounds, ranges or cones" if added else None),
        ("quadratic rows", f"{quadratic['rows']:,}" if quadratic["rows"] else None),
        ("nonzeros", f"{summary['nonzeros']:,}"),
        ("nonzeros in P", f"{quadratic['objective_nonzeros']:,}" if quadratic["objective_nonzeros"] else None),
    ]
    for name, span in summary["ranges"].items() if ranges else ():
        rows.append((f"sizes in {name}", "{:.3g} to {:.3g}".format(*span) if span else "all zero"))
    show(text(file, "bold"), facts(rows))


def _cones(total: int, census: Record) -> str:
    parts = []
    for name, found in census.items():
        if "count" not in found:
            parts.append(f"{found['entries']:,} {CONE_WORDS[name]}")
            continue
        sizes = " to ".join(f"{size:,}" for size in sorted({found["smallest"], found["largest"]}))
        sizes = f"side {sizes}" if name == "PSD" else sizes
        parts.append(f"{found['count']:,} {CONE_WORDS[name]} cone{'s' * (found['count'] > 1)} of {sizes}")
    return f"{total:,} ({', '.join(parts)})" if parts else "0"


def show_sparsity(record: Record) -> None:
    schur = record["schur"]
    factor = record["factorisation"]
    cost = (
        factor["message"]
        or f"{factor['size']:,} unknowns after presolve, {factor['nonzeros']:,} nonzeros, {factor['flops']:.2g} flops"
    )
    rows = [
        ("Schur size", f"{schur['size']:,}"),
        ("csp matrix", f"{schur['csp_nonzeros']:,} nonzeros"),
        ("sparse part", f"{schur['sparse_nonzeros']:,} nonzeros"),
        ("dense part", f"rank {schur['low_rank']:,}"),
        ("factorisation", cost),
    ]
    show("", facts(rows))
    if "spy" in record:
        shades = ("· ", "░░", "██") if console().encoding.startswith("utf") else (". ", "++", "##")
        show("", *("  " + "".join(shades[cell] for cell in row).rstrip() for row in record["spy"]))
        show(prose(f"{shades[2]} the sparse part, {shades[1]} the dense part alone", "dim", "  "))
