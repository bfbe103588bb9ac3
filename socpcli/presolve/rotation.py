"""Lorentz cones that are rotated cones in disguise, such as (t + 1, t - 1, w) for 4 t >= |w|^2."""

import numpy as np
from scipy import sparse

from socpcli.cones import LORENTZ, NONNEGATIVE, ROTATED, TAIL, Indices
from socpcli.presolve.step import Step, probe
from socpcli.problem import Problem, compact


def reveal_rotated_cones(problem: Problem) -> Step | None:
    """Rotate each cone whose head has the same entries as a row of its tail, signs apart.

    As t grows, t + 1 and t - 1 lose their difference to rounding; the legs 2 t and 2 do not.
    """
    rows = problem.rows
    if not (rows.kinds == LORENTZ).any():
        return None
    signatures = abs(problem.A) @ probe(problem.c.size)
    heads = rows.block_starts[rows.block_of_entry]
    twins = (rows.kinds == TAIL) & (rows.kinds[heads] == LORENTZ) & (signatures == signatures[heads])
    partners = np.flatnonzero(twins & (signatures > 0))
    partners = partners[np.diff(heads[partners], prepend=-1) != 0]
    return rotate(problem, heads[partners], partners, 0.5, 1.0) if partners.size else None


def rotate(problem: Problem, heads: Indices, partners: Indices, of_sum: float, of_difference: float) -> Step:
    """Make the sum and the difference of each head and its partner the legs of a rotated cone.

    The two factors must multiply to 1/2. A rotated cone with nothing but legs is two nonnegative entries.
    """
    size = problem.b.size
    source = np.arange(size)
    source[partners] = heads + 1
    plain = np.ones(size, bool)
    plain[heads] = plain[heads + 1] = False
    rest, ones = np.flatnonzero(plain), np.ones(heads.size)
    entries = (
        np.concatenate([rest, heads, heads, heads + 1, heads + 1]),
        np.concatenate([source[rest], heads, partners, heads, partners]),
    )
    values = np.concatenate(
        [np.ones(rest.size), np.outer([of_sum, of_sum, of_difference, -of_difference], ones).ravel()]
    )
    T = sparse.csr_array((values, entries), (size, size))
    square_lengths = T.power(2) @ np.ones(size)  # The rows of T are orthogonal.
    pairs = heads[np.append(problem.rows.kinds, 0)[heads + 2] != TAIL]
    rows = problem.rows.with_kinds(heads, ROTATED).with_kinds(np.append(pairs, pairs + 1), NONNEGATIVE)
    return Step(
        problem.changed(A=compact(T @ problem.A), b=T @ problem.b, rows=rows),
        lambda point: point._replace(y=T.T @ point.y),
        lambda point: point._replace(y=T @ point.y / square_lengths),
    )
