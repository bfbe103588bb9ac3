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
    """Those in which each entry of the tail is a constant, or depends on one binary variable.

    Its square is then the lesser of its two values, plus their difference times z, which is that variable or 1 less it.
    """
    A = problem.A.scipy()
    b = problem.b
    cones = norms(problem.rows, sparse.hstack([A, b[:, None]], format="csr"))
    unsuited = np.append(0, np.cumsum((problem.A.lengths > 1) | (abs(A) @ ~is_binary > 0)))
    heads, tails, stops, factors = (values[unsuited[cones.stops] == unsuited[cones.tails]] for values in cones)
    sizes = 1 + stops - tails
    starts = np.append(0, sizes.cumsum())
    firsts = starts[:-1]
    rows = ranges(tails - 1, sizes)
    rows[firsts] = heads

    slopes = A.sum(axis=1)[rows]
    rises = slopes * (slopes + 2 * b[rows])
    lesser = np.minimum(b[rows] ** 2, (slopes + b[rows]) ** 2)
    lesser[firsts] = 0
    squares = abs(rises)
    squares[firsts] = np.bincount(np.arange(sizes.size).repeat(sizes), lesser, sizes.size)
    scales = np.sign(rises) / np.where(slopes != 0, slopes, np.inf)
    scales[firsts] = factors
    constants = 1.0 * (rises < 0)
    constants[firsts] = factors * b[heads]
    matrix = sparse.csr_array(sparse.diags_array(scales) @ A[rows])
    return Found(BinaryNorms(starts, squares), matrix, constants, ranges(heads, stops - heads))
