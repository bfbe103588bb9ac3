"""How time and memory grow with the number of exponential cones: maximum entropy under 11 dense rows."""

import tracemalloc
from functools import partial

import numpy as np
from common import print_table, timed
from scipy import sparse

import socpcli


def maximum_entropy(n: int) -> socpcli.Problem:
    """Maximise the sum of t with (1, p, t) in the exponential cone, and given moments of p."""
    rng = np.random.default_rng(0)
    moments = np.vstack([np.ones(n), rng.normal(size=(10, n))])
    some = rng.exponential(size=n)
    places = np.arange(3 * n).reshape(n, 3)[:, 1:].T.ravel()
    cones = sparse.csr_array((np.ones(2 * n), (places, np.arange(2 * n))), (3 * n, 2 * n))
    A = sparse.vstack([sparse.hstack([moments, sparse.csr_array((11, n))]), cones])
    b = np.concatenate([-moments @ some / some.sum(), np.tile([1, 0, 0], n)])
    return socpcli.Problem.from_arrays(np.repeat([0, 1], n), A, b, None, [("L=", 11)] + [("EXP", 3)] * n, maximise=True)


def measure(n: int) -> tuple[int, int, float, float, float]:
    solve = partial(socpcli.solve, maximum_entropy(n))
    seconds, result = timed(solve, enough=10)
    assert result.status == "optimal"
    tracemalloc.start()
    solve()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return n, result.iterations, seconds, 1e3 * seconds / result.iterations, peak


if __name__ == "__main__":
    small, large = map(measure, (10_000, 100_000))
    growth = ("growth", *(after / before for before, after in zip(small[1:], large[1:])))
    print_table("Maximum entropy", ("terms", "iterations", "seconds", "ms each", "peak MB"), [small, large, growth])
