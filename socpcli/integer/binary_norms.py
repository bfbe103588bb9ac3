"""Cones that bound a norm of binary variables, as chance constraints and mean-risk objectives do."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from socpcli.base.types import Indices, Mask, Vector
from socpcli.cones.norms import norms
from socpcli.formats.indices import ranges
from socpcli.integer._polymatroid import BinaryNorms
from socpcli.problem import Problem


class Found(NamedTuple):
    """The norms hold A x + b, and at whole points they say the same as the cones on the rows `replaced`."""

    norms: BinaryNorms
    A: sparse.csr_array
    b: Vector
    replaced: Indices


def binary_norms(problem: Problem, is_binary: Mask) -> Found:
    """Those in which each entry of the tail is a constant, or a multiple of one binary variable."""
    A = problem.A.scipy()
    b = problem.b
    cones = norms(problem.rows, sparse.hstack([A, b[:, None]], format="csr"))
    lengths = problem.A.lengths
    suits = (lengths == 0) | ((lengths == 1) & (b == 0) & (abs(A) @ ~is_binary == 0))
    unsuited = np.append(0, np.cumsum(~suits))
    chosen = unsuited[cones.stops] == unsuited[cones.tails]
    heads, tails, stops, factors = (values[chosen] for values in cones)
    sizes = 1 + stops - tails
    starts = np.append(0, sizes.cumsum())
    rows = ranges(tails - 1, sizes)
    slopes = A.sum(axis=1)[rows]
    scales = 1 / np.where(slopes != 0, slopes, np.inf)
    squares = slopes**2
    rows[starts[:-1]] = heads
    scales[starts[:-1]] = factors
    squares[starts[:-1]] = np.bincount(
        np.arange(sizes.size).repeat(sizes - 1), b[ranges(tails, sizes - 1)] ** 2, sizes.size
    )
    matrix = sparse.csr_array(sparse.diags_array(scales) @ A[rows])
    return Found(BinaryNorms(starts, squares), matrix, scales * b[rows], ranges(heads, stops - heads))
