from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from socpcli.base.matrix import Matrix
from socpcli.cones import Cones
from socpcli.linalg.products import accurate_product
from socpcli.presolve import _fit, _search
from tests.support import generators, random_matrix


def sparse_signs(rng):
    return rng.choice([0, 0, 0, 0, 1.0, -2.0], size=rng.integers(1, 8, 2))


@given(generators)
def test_the_fit_is_that_of_least_squares(rng):
    m, n = rng.integers(1, 7, 2)
    logs, weights = rng.normal(size=(m + 1, n + 1)), rng.uniform(0.1, 1, (m + 1, n + 1))  # Of [A b; c 0].
    weights[m, n] = 0
    design = np.hstack([np.tile(np.eye(n + 1), (m + 1, 1)), np.repeat(np.eye(m + 1), n + 1, axis=0)])
    of_roots, root_logs = rng.uniform(0.1, 1, n) * rng.integers(2), rng.normal(size=n)  # Of the roots of P's diagonal.
    of_P = np.hstack([np.eye(n), np.full((n, 1), -0.5), np.zeros((n, m)), np.full((n, 1), 0.5)])
    scales = np.sqrt(np.r_[weights.ravel(), of_roots])
    fitted = np.linalg.lstsq(scales[:, None] * np.vstack([design, of_P]), -scales * np.r_[logs.ravel(), root_logs])[0]
    best = (design @ fitted).reshape(m + 1, n + 1)
    parts = [part for M in (weights, weights * logs) for part in (M[:m, :n].ravel(), np.r_[M[m, :n], M[:m, n]])]
    parts = [parts[0], parts[2], parts[1], parts[3], of_roots, of_roots * root_logs]
    found, _ = _fit.fit_logarithms(Matrix.from_scipy(np.ones((m, n))), Cones.free(m + n), *parts, 100, 1e-10)
    assert found[n:, None] + found[:n] == pytest.approx(best[:m, :n], abs=1e-7)


@given(generators)
def test_equilibration_is_ruiz_s(rng):
    dense = abs(random_matrix(rng, 5, 4))
    A, factors = Matrix.from_scipy(dense), np.ones(9)
    _fit.equilibrate(A, Cones.free(9), diagonal := rng.random(4) * rng.integers(2, size=4), factors, 1)
    largest = np.r_[np.maximum(dense.max(axis=0), diagonal), dense.max(axis=1)]
    assert factors == pytest.approx(np.where(largest > 0, largest, 1) ** -0.5)
    scaled = factors[4:, None] * dense * factors[:4]
    assert _fit.count_small(A, factors, 0.4) == np.count_nonzero((scaled > 0) & (scaled < 0.4))


def test_only_far_bounds_are_shrunk():
    factors, b = np.ones(4), np.array([-2, 8, 2.0**30, 0])
    assert _fit.shrink_far_bounds(b, b > 0, factors, 1e3) == 1 / 8
    assert (factors * b).tolist() == [-2, 8, 8, 0]


@given(generators)
def test_singletons_and_one_sided_rows(rng):
    dense = sparse_signs(rng)
    A, (m, n) = Matrix.from_scipy(dense), dense.shape
    b, rows, columns = rng.choice([-1.0, 0, 1], m), rng.integers(3, size=m), rng.integers(3, size=n)
    slopes, kinds = dense.sum(axis=1), columns[abs(dense).argmax(axis=1)]
    implies_sign = np.where(rows == 0, b * slopes <= 0, (rows == 1) & (slopes > 0))
    usable = (A.lengths == 1) & ~((rows == 1) & (b > 0)) & ((kinds == 0) | ((kinds == 1) & implies_sign))
    assert (_search.usable_singletons(A, b, rows == 0, rows == 1, columns == 0, columns == 1) == usable).all()
    agreement = np.sign(dense) @ (columns > 0) / np.maximum(A.lengths, 1)
    found = _search.one_sided_rows(A, rows > 0, 1.0 * (columns > 0), np.ones(columns.size, bool))
    assert (found == np.trunc(agreement) * (rows > 0)).all()


@given(generators)
def test_peeling(rng):
    dense = sparse_signs(rng)
    candidates = rng.random(len(dense)) < 0.8
    core = candidates & dense.any(axis=1)
    for _ in dense:
        core &= ~((abs(dense) > 1.5) & (np.count_nonzero(dense[core], axis=0) == 1)).any(axis=1)
    assert (_search.peel(Matrix.from_scipy(dense), candidates, 1.5) == core).all()


def test_a_product_that_cancels_keeps_its_digits():
    A = np.vander(np.linspace(1, 2, 9))
    B = np.linalg.inv(A)
    exact = (np.vectorize(Fraction)(A) @ np.vectorize(Fraction)(B)).astype(float)
    assert abs(accurate_product(A, B) - exact).max() < 1e-3 * abs(A @ B - exact).max()
