"""Semidefinite problems with the structures that presolve looks for, each with a planted optimum."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from tests.solver.test_units import factors
from tests.support import Model, Planted, packed, square


def from_pair(rng, columns, Z, Y):
    """Minimise c'x with a matrix constraint, whose value at the optimum is Z and whose multiplier is Y."""
    A = sparse.csr_array(np.transpose(columns))
    x = rng.normal(size=A.shape[1])
    c = A.T @ packed(Y)
    return Planted(Model(c, A, packed(Z) - A @ x, [("F", x.size)], [("PSD", A.shape[0])]), "optimal", c @ x, x)


def on_graph(rng, edges):
    """Z is a Laplacian with random signs, whose null vector gives Y. The diagonal and two edges have variables."""
    side = len(edges)
    weights = np.triu(edges * rng.uniform(0.5, 2, edges.shape), 1)
    weights += weights.T
    signs = np.outer(*[rng.choice([-1, 1], side)] * 2)
    units = np.eye(side)
    pairs = [*zip(range(side), range(side)), *rng.permutation(np.argwhere(np.triu(weights)))[:2]]
    columns = [packed(np.outer(units[i], units[j]) + np.outer(units[j], units[i])) for i, j in pairs]
    return from_pair(rng, columns, signs * (np.diag(weights.sum(axis=1)) - weights), signs)


def shuffled_graph(rng, edges):
    order = rng.permutation(len(edges))
    return on_graph(rng, (edges | edges.T)[np.ix_(order, order)])


def banded(rng, side=110):
    distances = np.subtract.outer(np.arange(side), np.arange(side))
    return shuffled_graph(
        rng, (distances == 1) | ((distances > 0) & (distances < 4) & (rng.random(distances.shape) < 0.5))
    )


def in_components(rng):
    labels = np.repeat(np.arange(6), [1, 1, 2, 3, 5, 7])
    return shuffled_graph(rng, labels[:, None] == labels)


def complementary_matrices(rng, side, rank):
    Q = np.linalg.qr(rng.normal(size=(side, side)))[0]
    values = rng.uniform(0.5, 2, side)
    return (Q * values * chosen @ Q.T for chosen in (np.arange(side) < rank, np.arange(side) >= rank))


def with_null_vectors(rng, side=9):
    """Y a = 0 for some a with few entries or many, so the multiplier has no interior."""
    supports = np.split(rng.permutation(side), [1, 3, rng.integers(4, side + 1)])[rng.integers(3) : 3]
    nulls = [
        np.isin(np.arange(side), support) * rng.uniform(0.5, 2, side) * rng.choice([-1, 1], side)
        for support in supports
    ]
    basis = np.linalg.svd(nulls)[2][len(nulls) :].T
    Z, Y = (basis @ M @ basis.T for M in complementary_matrices(rng, basis.shape[1], 3))
    columns = [packed(np.eye(side)), *(packed(M + M.T) for M in rng.normal(size=(6, side, side)))]
    planted = from_pair(rng, [*columns, *(packed(np.outer(a, a)) * rng.choice([-1, 1]) for a in nulls)], Z, Y)
    planted.model.c[len(columns) :] = 0
    return planted


def in_disguise(rng, side=10):
    """All but a few entries have a variable of their own, beside one that shifts the diagonal."""
    size = side * (side + 1) // 2
    own = np.diag(rng.uniform(0.5, 2, size))[np.sort(rng.permutation(size)[4:])]
    return from_pair(rng, [*own, packed(np.eye(side))], *complementary_matrices(rng, side, 8))


def dense(rng, side=12):
    columns = [packed(np.eye(side)), *(packed(M + M.T) for M in rng.normal(size=(20, side, side)))]
    return from_pair(rng, columns, *complementary_matrices(rng, side, 9))


def in_other_units(rng, planted):
    """And the way back for a result's x and y."""
    model = planted.model
    columns, rows = factors(rng, model.variables), factors(rng, model.constraints)
    A = sparse.csr_array(sparse.diags_array(rows) @ model.A @ sparse.diags_array(columns))
    other = replace(planted, model=replace(model, A=A, b=rows * model.b, c=columns * model.c))
    return other, lambda result: replace(
        result, x=None if result.x is None else columns * result.x, y=None if result.y is None else rows * result.y
    )


def as_arrays(model):
    """The arguments of `from_arrays`, in which a matrix has every entry; and the matrices that spread x and y so."""

    def spread(cones):
        parts = [
            np.array([square(unit).ravel() for unit in np.eye(size)]).T if name == "PSD" else np.eye(size)
            for name, size in cones
        ]
        return sparse.block_diag(parts).toarray(), [(name, len(part)) for (name, _), part in zip(cones, parts)]

    (of_x, variables), (of_y, rows) = spread(model.variables), spread(model.constraints)
    return (of_x @ model.c, of_y @ model.A.toarray() @ of_x.T, of_y @ model.b, variables, rows), of_x, of_y


STRUCTURES = [banded, in_components, with_null_vectors, in_disguise, dense]
