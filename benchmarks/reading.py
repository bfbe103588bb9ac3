"""Reading CBF text of 1 and 10 million nonzeros: the rate, and the growth of time and memory."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from common import print_table, timed
from scipy import sparse
from socpcli.formats.model import Model
from socpcli.formats.registry import write_model

import socpcli


def measure(nonzeros: int, folder: str) -> tuple[int, float, float, float, float]:
    rng = np.random.default_rng(0)
    n = nonzeros // 10
    entries = rng.integers(n, size=(2, nonzeros))
    A = sparse.csr_array((rng.normal(size=nonzeros), tuple(entries)), (n, n))
    path = Path(folder, "problem.cbf")
    write_model(Model(rng.normal(size=n), A, rng.normal(size=n), [("Q", 4)] * (n // 4), [("L=", n)]), path)
    seconds, _ = timed(partial(socpcli.read, path))
    tracemalloc.start()
    socpcli.read(path)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    megabytes = path.stat().st_size / 1e6
    return nonzeros, megabytes, seconds, megabytes / seconds, peak


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (measure(nonzeros, scratch) for nonzeros in (10**6, 10**7))
    growth = ("growth", *(after / before for before, after in zip(small[1:], large[1:])))
    print_table(
        "Reading CBF with 17-digit values", ("nonzeros", "MB", "seconds", "MB/s", "peak MB"), [small, large, growth]
    )
