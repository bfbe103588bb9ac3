import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from socpcli import SocpError
from socpcli.formats.quadratic import convexity
from tests.support import generators


def semidefinite(rng):
    """Of several connected parts, dense and sparse, singular or not, in wild units and a random order."""
    parts = []
    for _ in range(rng.integers(1, 6)):
        n = rng.choice([1, 2, 5, 40, 200])
        rank = rng.choice([n // 2 + 1, 2 * n])
        F = sparse.random_array((rank, n), density=min(3 / n, 1), random_state=rng, data_sampler=rng.standard_normal)
        parts.append(F.T @ F)
    Q = sparse.csr_array(sparse.block_diag(parts))
    order, units = rng.permutation(Q.shape[0]), sparse.diags_array(10 ** rng.uniform(-2, 2, Q.shape[0]))
    return (units @ Q[order][:, order] @ units).tocsr()


@given(generators)
def test_a_semidefinite_matrix_passes_and_has_a_root(rng):
    Q = semidefinite(rng)
    assert convexity.check_convex(Q, "it", str) == []
    F = convexity.square_root(Q)
    roots = np.sqrt(Q.diagonal())
    assert (abs((F.T @ F - Q).toarray()) <= 1e-9 * np.outer(roots, roots)).all()


@given(generators)
def test_a_witness_curves_the_wrong_way(rng):
    Q = semidefinite(rng).toarray()
    v = rng.normal(size=len(Q)) * (rng.random(len(Q)) < 3 / len(Q))
    if (image := Q @ v).any():
        Q -= 1.5 * np.outer(image, image) / (v @ image)
        direction = convexity.negative_direction(sparse.csr_array(Q), convexity.PRINTED)
        assert direction @ Q @ direction < 0


@pytest.mark.parametrize("n", [20, 400])
def test_a_singular_matrix_printed_to_six_digits_passes_with_a_warning(n):
    rng = np.random.default_rng(n)
    F = sparse.random_array((n // 2, n), density=5 / n, random_state=rng)
    Q = (F.T @ F).tocsr()
    Q.data = np.array([float(f"{value:.5e}") for value in Q.data])
    [warning] = convexity.check_convex(Q, "the objective", "x{}".format)
    assert "printed digits" in warning
    root = convexity.square_root(Q)
    assert abs(root.T @ root - Q).max() < 1e-3


@pytest.mark.parametrize(
    ("Q", "along"),
    [
        ([[1, 0, 0], [0, -1e-9, 0], [0, 0, 1]], "x1 = 1$"),
        ([[0, 0, 1], [0, 1, 0], [1, 0, 0]], "x0 = 1, x2 = -1$"),
        ([[1, 0, 0], [0, 1, -1.001], [0, -1.001, 1]], "x[12] = 1, x[12] = 1$"),
    ],
)
def test_the_refusal_names_the_variables(Q, along):
    with pytest.raises(SocpError, match=f"row 3 is not convex: it curves the wrong way along {along}"):
        convexity.check_convex(sparse.csr_array(np.array(Q, float)), "row 3", "x{}".format)
