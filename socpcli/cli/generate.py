"""socp generate"""

import itertools
from collections.abc import Iterable
from pathlib import Path

import click
import numpy as np

from socpcli.cli import common
from socpcli.formats.model import Model
from socpcli.formats.registry import written_format
from socpcli.generators.cai_freund import SHAPES, cai_freund
from socpcli.generators.ito_hayashi import ito_hayashi, sequence
from socpcli.generators.okuno_tanaka import okuno_tanaka
from socpcli.report.records import print_json, print_line

POSITIVE = click.IntRange(1)
output_option = click.option("-o", "--output", required=True, type=common.PATH, help="In any format that is written.")
seed_option = click.option("--seed", type=click.IntRange(0), default=0, help="Of the random numbers.")


@click.group("generate", context_settings={"show_default": True})
def command() -> None:
    """Write a random test problem from one of the papers.

    \b
    Example:
      socp generate okuno-tanaka --seed 1 -o problem.cbf
    """


@command.command("okuno-tanaka")
@click.option("-n", "--n", type=POSITIVE, default=200, help="Variables.")
@click.option("-m", "--m", type=POSITIVE, default=10, help="Equalities.")
@click.option("--cone-size", type=POSITIVE, default=5, help="It must divide n.")
@seed_option
@output_option
@common.json_option
def _okuno_tanaka(n: int, m: int, cone_size: int, seed: int, output: str, as_json: bool) -> None:
    """Gaussian equalities over cones of one size, as in the ALPN paper.

    \b
    Example:
      socp generate okuno-tanaka -n 350 -m 50 --cone-size 10 -o problem.cbf
    """
    common.check_output(output, [], written_format)
    _write([okuno_tanaka(n, m, cone_size, seed)], [output], as_json)


@command.command("ito-hayashi")
@click.option("-m", "--m", type=POSITIVE, default=10, help="Variables.")
@click.option("--cones", type=POSITIVE, default=10, help="How many.")
@click.option("--cone-size", type=POSITIVE, default=100)
@click.option("--move", type=click.Choice(["b", "c", "A"]), help="Write a sequence in which this moves.")
@click.option("--delta", type=click.FloatRange(0, 1), default=1e-4, help="How far it moves at each step.")
@click.option("--count", type=POSITIVE, default=10, help="The length of the sequence; its files are numbered.")
@seed_option
@output_option
@common.json_option
def _ito_hayashi(
    m: int,
    cones: int,
    cone_size: int,
    move: str | None,
    delta: float,
    count: int,
    seed: int,
    output: str,
    as_json: bool,
) -> None:
    """Free variables under dense cone constraints, as in the DSPE paper.

    \b
    Example, which writes step_01.cbf to step_10.cbf:
      socp generate ito-hayashi --move c --delta 1e-4 -o step.cbf
    """
    common.check_output(output, [], written_format)
    rng = np.random.default_rng(seed)
    model = ito_hayashi(m, cones, cone_size, rng)
    if move is None:
        return _write([model], [output], as_json)
    stem, _, suffixes = Path(output).name.partition(".")
    names = [str(Path(output).with_name(f"{stem}_{k:0{len(str(count))}}.{suffixes}")) for k in range(1, count + 1)]
    _write(itertools.islice(sequence(model, move, delta, rng), count), names, as_json)


@command.command("cai-freund")
@click.option("--shape", type=click.Choice(list(SHAPES)), default="sm_19", help="A row of the paper's Table 1.")
@seed_option
@output_option
@common.json_option
def _cai_freund(shape: str, seed: int, output: str, as_json: bool) -> None:
    """Strictly feasible problems in standard form, as in the paper on condition measures.

    \b
    Example:
      socp generate cai-freund --shape md_1 -o problem.mat
    """
    common.check_output(output, [], written_format)
    _write([cai_freund(shape, seed)], [output], as_json)


def _write(models: Iterable[Model], names: list[str], as_json: bool) -> None:
    for model, name in zip(models, names):
        common.save_model(model, name)
        if as_json:
            print_json({"file": name, "variables": model.c.size, "rows": model.b.size})
        else:
            print_line(name)
