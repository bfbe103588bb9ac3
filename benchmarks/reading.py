"""Reading CBF and MPS text of 1 and 10 million nonzeros: the rate, and the growth of time and memory."""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from common import print_table, timed
from scipy import sparse

import socpcli
from socpcli.formats.dialects import cbf, mps
from socpcli.formats.model import Model
from socpcli.formats.ranged import Ranged, as_model


def cbf_text(nonzeros: int) -> bytes:
    rng = np.random.default_rng(0)
    n = nonzeros // 10
    entries = rng.integers(n, size=(2, nonzeros))
    A = sparse.csr_array((rng.normal(size=nonzeros), tuple(entries)), (n, n))
    return cbf.write(Model(rng.normal(size=n), A, rng.normal(size=n), [("Q", 4)] * (n // 4), [("L=", n)]))


def free_mps(nonzeros: int, digits: int = 17) -> bytes:
    """Five entries to a column, half as many rows, of mixed types, and bounds on a third of the columns."""
    rng = np.random.default_rng(0)
    n = nonzeros // 5
    m = n // 2
    values, c, b = (rng.normal(size=size).round(digits) for size in (nonzeros, n, m))
    A = sparse.csr_array((values, (rng.integers(m, size=nonzeros), np.arange(nonzeros) // 5)), (m, n))
    A.data = A.data.round(digits)
    kinds = rng.integers(3, size=m)
    ends = np.where(kinds == 0, -np.inf, b), np.where(kinds == 1, np.inf, b)
    upper = np.where(rng.random(n) < 1 / 3, abs(c) + 1, np.inf).round(digits)
    ranged = Ranged(c, A, *ends, np.zeros(n), upper)
    return mps.write(as_model(ranged, "MPS"))


def fixed_mps(nonzeros: int) -> bytes:
    def card(line: bytes) -> bytes:
        words = line.split()
        if not line.startswith(b" "):
            return line
        fields = [b""] * (len(words) == 3) + words + [b""] * 2
        return (b" %-2s %-8s  %-8s  %12s" % tuple(fields[:4])).rstrip()

    return b"\n".join(map(card, free_mps(nonzeros, digits=3).split(b"\n")))


def measure(text: Callable[[int], bytes], nonzeros: int, folder: str) -> tuple[int, float, float, float, float]:
    path = Path(folder, "problem")
    megabytes = path.write_bytes(text(nonzeros)) / 1e6
    seconds, _ = timed(partial(socpcli.read, path))
    tracemalloc.start()
    socpcli.read(path)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return nonzeros, megabytes, seconds, megabytes / seconds, peak


if __name__ == "__main__":
    for title, text in (
        ("CBF with 17-digit values", cbf_text),
        ("free MPS with 17-digit values", free_mps),
        ("fixed MPS with short values", fixed_mps),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            small, large = (measure(text, nonzeros, scratch) for nonzeros in (300_000, 3_000_000))
        growth = ("growth", *(after / before for before, after in zip(small[1:], large[1:])))
        print_table(f"Reading {title}", ("nonzeros", "MB", "seconds", "MB/s", "peak MB"), [small, large, growth])
