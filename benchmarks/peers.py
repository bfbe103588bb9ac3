"""socp beside the open peers of each class, all at their defaults, on a folder of files or on generated problems.

Reading is left out on every side; presolve, ordering and set-up count. A peer's time counts only if its objective
agrees with ours, which the judge has checked. The public files: the 7th DIMACS Implementation Challenge library
(Pataki and Schmieta) for .mat, CBLIB (Friberg) for .cbf, SDPLIB (Borchers), and Maros and Meszaros's
quadratic programs.
"""

import argparse
import importlib.util
import math
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from common import print_table, read_relaxed, time_peer, timed

import socpcli
from socpcli.batch.inputs import expand
from socpcli.formats.cones import kind_of
from socpcli.formats.matrices import side_of
from socpcli.formats.model import Model
from socpcli.formats.registry import read_model
from socpcli.generators.cai_freund import cai_freund
from socpcli.generators.ito_hayashi import ito_hayashi
from socpcli.generators.okuno_tanaka import okuno_tanaka

MODULES = {"clarabel": "clarabel", "ecos": "ecos", "moreau": "moreau", "qoco": "qoco", "piqp": "piqp", "sdpa": "sdpap"}
PEERS = [name for name, module in MODULES.items() if importlib.util.find_spec(module)]
SHIFT = 0.01  # Seconds added to both sides, so that files solved in a blink do not decide.
AGREEMENT = 1e-5
QOCO_LARGEST_CONE = 900  # It stores a cone as a dense block, and then takes a hundred times longer than the others.
CLARABEL_LARGEST_SIDE = 100  # Past this a block that it cannot decompose takes it minutes and gigabytes.


def generated() -> Iterator[tuple[str, Model]]:
    for path in sorted((Path(__file__).parent.parent / "samples" / "models").glob("*.toml")):
        yield path.stem, read_model(path, cones="small")
    yield from ((shape, cai_freund(shape, 0)) for shape in ("sm_18", "lg_1", "md_6"))
    yield "okuno-tanaka", okuno_tanaka(500, 100, 10, 0)
    yield "ito-hayashi", ito_hayashi(50, 10, 200, np.random.default_rng(0))


def from_files(names: list[str]) -> Iterator[tuple[str, Model]]:
    for file in expand(names, None):
        try:
            yield Path(file).name, read_relaxed(file)
        except socpcli.SocpError as error:
            print(f"skipped {error}")


def _largest_side(model: Model) -> int:
    return max(side_of(size) for name, size in model.variables + model.constraints if name == "PSD")


def takes(peer: str, model: Model) -> bool:
    """Each class has its own peers."""
    largest = max((size for name, size in model.variables + model.constraints if name[0] == "Q"), default=0)
    kinds = {kind_of(name) for name, _ in model.variables + model.constraints}
    if kinds & {"EXP*", "POW*"}:
        return False
    if "PSD" in kinds:
        is_plain = not (largest or kinds & {"EXP", "POW"}) and model.P is None
        return is_plain if peer == "sdpa" else peer == "clarabel" and _largest_side(model) <= CLARABEL_LARGEST_SIDE
    if peer in ("moreau", "sdpa"):
        return peer == "moreau"
    if kinds & {"EXP", "POW"}:
        return peer == "clarabel" or (peer == "ecos" and "POW" not in kinds and model.P is None)
    if model.P is not None:
        return peer == "clarabel" or (peer == "piqp" and not largest)
    return peer != "piqp" and not (peer == "qoco" and largest > QOCO_LARGEST_CONE)


def race(model: Model, threads: int | None) -> list[float]:
    """Our time, then each peer's; infinite for one that has no agreeing answer, and NaN for one that is not run."""
    seconds, result = timed(partial(socpcli.solve, socpcli.Problem.from_model(model), threads=threads))
    times = [seconds if result.status.endswith(("optimal", "infeasible")) else math.inf]
    for peer in PEERS:
        seconds, answer = time_peer(peer, model) if takes(peer, model) else (math.nan, None)
        if answer is None:
            times.append(seconds)
        elif isinstance(answer, str) or result.objective is None:
            times.append(seconds if answer == result.status else math.inf)
        else:
            times.append(seconds if abs(answer - result.objective) <= AGREEMENT * max(abs(answer), 1) else math.inf)
    return times


def draw_profile(times: np.ndarray, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    factors = 2 ** np.linspace(0, 5, 400)
    for name, ratios in zip(("socp", *PEERS), times.T / np.nan_to_num(np.nanmin(times, axis=1))):
        if (ratios := ratios[~np.isnan(ratios)]).size:
            shares = 100 * (ratios[:, None] <= factors).mean(axis=0)
            axes.plot(factors, shares, label=f"{name}, run on {ratios.size}", linewidth=2.5 if name == "socp" else 1.5)
    axes.set_xscale("log", base=2)
    axes.set_xticks(2 ** np.arange(6), map(str, 2 ** np.arange(6)))
    axes.set(xlabel="within this factor of the fastest solver's time", ylabel="% of its problems solved")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="files or folders; without any, generated problems")
    parser.add_argument("--plot", default="profile.png", help="where to draw the performance profile")
    parser.add_argument("--threads", type=int, help="ours")
    options = parser.parse_args()
    models = from_files(options.files) if options.files else generated()
    times = {name: race(model, options.threads) for name, model in models}
    best = {name: np.nanmin([math.inf, *peers]) for name, (_, *peers) in times.items()}
    ratios = {name: (times[name][0] + SHIFT) / (peer + SHIFT) for name, peer in best.items() if peer < math.inf}
    print_table(
        "Seconds",
        ("problem", "socp", *PEERS, "ratio"),
        ([name, *row, ratios.get(name, "")] for name, row in times.items()),
    )
    mean = statistics.geometric_mean(ratios.values())
    worst = max(ratios.values())
    print(
        f"against the fastest peer on {len(ratios)} problems: a geometric mean of {mean:.2f}, and {worst:.2f} at worst"
    )
    draw_profile(np.array(list(times.values())), options.plot)
