import pickle

import numpy as np
import pytest
from hypothesis import given

from socpcli.base import vectors
from socpcli.base.matrix import Matrix
from tests.support import generators, random_matrix


@given(generators)
def test_vectors(rng):
    x, y = rng.normal(size=(2, rng.integers(0, 40))) * (rng.random() < 0.9)
    assert vectors.dot(x, y) == pytest.approx(x @ y)
    assert vectors.norm(x[::2]) == pytest.approx(np.linalg.norm(x[::2]))
    assert vectors.largest(x) == abs(x).max(initial=0)
    assert vectors.smallest(x) == abs(x[x != 0]).min(initial=np.inf)
    assert vectors.plus(x, 3, y) == pytest.approx(x + 3 * y)
    assert vectors.minus(3, x, y) == pytest.approx(3 * x - y)
    n = x.size // 3
    assert vectors.dots(x, y, n) == pytest.approx((x[:n] @ y[:n], x[n:] @ y[n:]))
    assert vectors.norms(x, n) == pytest.approx((np.linalg.norm(x[:n]), np.linalg.norm(x[n:])))
    assert np.isnan(vectors.largest(np.r_[x, np.nan, y]))


def test_a_kernel_refuses_a_wrong_array():
    with pytest.raises(ValueError, match="wants 2 entries"):
        vectors.plus(np.ones(2), 1, np.ones(3))
    with pytest.raises(TypeError):
        vectors.plus(np.ones(2), 1, np.ones(4)[::2])


@given(generators)
def test_matrices(rng):
    m, n = rng.integers(1, 9, 2)
    dense = random_matrix(rng, m, n)
    A = pickle.loads(pickle.dumps(Matrix.from_scipy(dense)))
    x, y = rng.normal(size=n), rng.normal(size=m)
    u = np.r_[x, y]
    assert (A.toarray() == dense).all() and (A.scipy().toarray() == dense).all()
    assert (A.dual.toarray() == -dense.T).all() and A.as_dual().dual is A
    assert (A.lengths == np.count_nonzero(dense, axis=1)).all()
    assert [A.has_row_of(k) for k in range(3)] == [k in A.lengths for k in range(3)]
    S = dense.T @ dense
    Matrix.from_scipy(S).add_product(u, out := np.ones(m + n))
    assert out == pytest.approx(1 + np.r_[S @ x, np.zeros(m)])
    assert Matrix.from_scipy(S).quadratic_form(u) == pytest.approx(x @ S @ x)
    assert (Matrix.from_scipy(S).diagonal() == S.diagonal()).all()
    assert A @ x == pytest.approx(dense @ x)
    assert A.transposed_product(y) == pytest.approx(dense.T @ y)
    assert A.add_skew(u, np.ones(m + n)) == pytest.approx(1 + np.r_[-dense.T @ y, dense @ x])
    assert A.term_sizes(u) == pytest.approx(np.r_[abs(dense.T) @ abs(y), abs(dense) @ abs(x)])
    scaled = y[:, None] * dense * x
    assert A.scaled(y, x).toarray() == pytest.approx(scaled)
    assert A.largest_entries(abs(u)) == pytest.approx(np.r_[abs(scaled).max(axis=0), abs(scaled).max(axis=1)])
    rows, columns = rng.integers(m, size=4), rng.permutation(n)[: n // 2]
    assert (A.take(rows, columns).toarray() == dense[rows][:, columns]).all()
    assert A.same_pattern(Matrix.from_scipy(2 * dense))
    assert A.same_pattern(Matrix.from_scipy(dense[::-1])) == ((dense != 0) == (dense[::-1] != 0)).all()
