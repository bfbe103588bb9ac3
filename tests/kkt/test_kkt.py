import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from socpcli import SocpError
from socpcli.base import machine
from socpcli.base.matrix import Matrix
from socpcli.cones import Cones
from socpcli.kkt import Regularisation
from socpcli.kkt.dense import DenseKKTSystem
from socpcli.kkt.layout import Layout
from socpcli.kkt.pivoted import PivotedKKTSystem
from socpcli.kkt.schur import SchurKKTSystem
from socpcli.kkt.sparse import SparseKKTSystem
from socpcli.linalg import _ldl, _ldl_avx2, ldl, ordering
from tests.support import generators, interior, packed, random_cones, random_matrix, total

compact = Matrix.from_scipy


def check_against_dense(rng, A, listed, regularisation, back_end=SparseKKTSystem, P=None):
    cones = Cones.from_list(listed)
    m, n = A.shape
    W = cones.scaling(interior(rng, listed), interior(rng, listed))
    kkt = back_end(compact(A), cones, None, None if P is None else compact(P))
    kkt.factor(W, regularisation)
    rhs = rng.normal(size=m + n)
    z = kkt.solve(rhs.copy())
    u = W.apply(z)
    skew = np.r_[-A.T @ u[n:], A @ u[:n]] + regularisation.cones * u * ~cones.is_free
    skew[:n] += 0 if P is None else P @ u[:n]
    diagonal = np.where(cones.is_free, regularisation.free, 1) * z
    assert diagonal + W.apply(skew, transpose=True) == pytest.approx(rhs, abs=1e-8)
    return kkt


@pytest.mark.parametrize("back_end", [SparseKKTSystem, DenseKKTSystem, PivotedKKTSystem])
@pytest.mark.parametrize("of_cones", [0, 0.5])
@given(generators)
def test_the_solution_satisfies_the_stated_system(back_end, of_cones, rng):
    names = ("F", "L+", "Q") if of_cones else ("F", "L+", "Q", "QR")  # A rotated cone is regularised once balanced.
    columns, rows = (random_cones(rng, names, sizes=(3, 4, 5, 20)) for _ in range(2))
    A = random_matrix(rng, total(rows), total(columns))
    check_against_dense(rng, A, columns + rows, Regularisation(0.01, of_cones), back_end)


@pytest.mark.parametrize("back_end", [SparseKKTSystem, DenseKKTSystem])
@pytest.mark.parametrize("of_cones", [0, 0.5])
@given(generators)
def test_with_a_quadratic_objective_bounds_and_ranges(back_end, of_cones, rng):
    columns = random_cones(rng, ("F", "L+", "Q"), sizes=(3, 4, 5, 20))
    n = total(columns)
    F, rows = random_matrix(rng, 3, n), random_matrix(rng, 4, n)
    A = np.vstack([rows, -4 * rows[:3], rows[:1] / 2, rng.normal(size=(6, 1)) * np.eye(n)[rng.integers(n, size=6)]])
    check_against_dense(
        rng, rng.permutation(A), [*columns, ("L+", 14)], Regularisation(0.01, of_cones), back_end, F.T @ F
    )


@given(generators)
def test_with_matrices_on_both_sides(rng):
    columns, rows = (random_cones(rng, ("L+", "Q", "EXP", "PSD", "PSD"), sizes=(3, 4, 20)) for _ in range(2))
    columns += [("PSD", 6), ("L+", rng.choice([1, 70]))]
    A, F = random_matrix(rng, total(rows), total(columns)), random_matrix(rng, 2, total(columns))
    F *= rng.random(total(columns)) < rng.choice([0, 0.1])
    check_against_dense(rng, A, columns + rows, Regularisation(0.0), SchurKKTSystem, F.T @ F if F.any() else None)


@pytest.mark.parametrize("side", [5, 30, 110])
@pytest.mark.parametrize("kinds", ["e", "es", "r", "d", "eeeeeeeeeesrdi"])
def test_each_way_of_assembling_a_schur_complement(kinds, side):
    """From matrices with one entry, one full row, rank one, full rank, or a diagonal."""
    rng = np.random.default_rng(side)

    def matrix(kind):
        a, unit, other = rng.normal(size=side) * (rng.random(side) < 0.8), *np.eye(side)[rng.integers(side, size=2)]
        half = {"e": np.outer(unit, other), "s": np.outer(unit, a), "r": -np.outer(a, a), "i": np.diag(a)}
        M = half[kind] if kind in half else rng.normal(size=(side, side))
        return packed(M + M.T)

    A = np.array([matrix(kind) for kind in (12 * kinds)[: 12 + 2 * (len(kinds) > 2)]])
    listed = [("PSD", A.shape[1]), ("L+", len(A))]
    assert check_against_dense(rng, A / side, listed, Regularisation(0.0), SchurKKTSystem).left.size == len(A)


def test_bounds_and_the_second_ends_of_ranges_are_not_factored():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(7, 30))
    A = np.vstack([rows, -rows, np.eye(30), -np.eye(30)])
    kkt = check_against_dense(rng, A, [("F", 30), ("L+", 74)], Regularisation(0.01))
    assert kkt.structure.order.size == 30 + 7


def test_rows_that_stop_being_parallel_get_a_new_layout():
    cones, A = Cones.from_list([("F", 2), ("L+", 2)]), np.array([[1.0, 2], [-1, -2]])
    first = SparseKKTSystem(compact(A), cones)
    assert SparseKKTSystem(compact(3 * A), cones, first).layout is first.layout
    assert SparseKKTSystem(compact(A * [[1, 1], [1, 2]]), cones, first).structure.order.size == 4


@pytest.mark.parametrize(("m", "density"), [(150, 1.0), (420, 0.02), (900, 0.003)])
def test_wide_and_tall_supernodes(m, density):
    rng = np.random.default_rng(m)
    A = sparse.random_array((m, 900), density=density, random_state=rng).tocsr()
    check_against_dense(rng, A, [("Q", 3)] * 200 + [("L+", 300), ("F", m)], Regularisation(0.01))


@given(generators)
def test_the_predicted_fill_is_that_of_a_dense_cholesky_factor(rng):
    A = sparse.random_array((30, 40), density=0.08, random_state=rng).tocsr()
    structure = Layout(compact(A), None, Cones.from_list([("L+", 70)]), None).structure
    matrix = sparse.block_array([[None, A.T], [A, None]]).toarray() + 30 * np.eye(70)
    factor = np.linalg.cholesky(matrix[np.ix_(structure.order, structure.order)])
    assert sorted(structure.order) == list(range(70))
    assert np.count_nonzero(factor) == structure.nonzeros


def mesh(side):
    """The incidence matrix of a cube's grid, with a cone for each three edges."""
    step, same = sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(side, side)), sparse.eye_array(side)
    axes = [
        sparse.kron(sparse.kron(*factors[:2]), factors[2])
        for factors in ((step, same, same), (same, step, same), (same, same, step))
    ]
    return sparse.hstack(axes, format="csr"), [("Q", 3)] * side**3 + [("F", side**3)]


def test_nested_dissection_is_taken_where_it_is_better(monkeypatch):
    A, listed = mesh(16)
    by_degree = SparseKKTSystem(compact(A), Cones.from_list(listed)).structure.flops
    monkeypatch.setattr(ordering, "FEW_FLOPS", 0)
    monkeypatch.setattr(ordering, "DISSECTION_FLOPS", 0)
    assert SparseKKTSystem(compact(A), Cones.from_list(listed)).structure.flops < by_degree
    check_against_dense(np.random.default_rng(0), A, listed, Regularisation(0.01))


@pytest.mark.parametrize("kernel", [_ldl, _ldl_avx2] if machine.has_avx2() else [_ldl])
def test_any_number_of_threads_gives_the_same_bits(kernel, monkeypatch):
    monkeypatch.setattr(ldl, "Factor", kernel.Factor)
    A, listed = mesh(18)
    cones, answers = Cones.from_list(listed), []
    for count in (1, 2, 3):
        with machine.threads(count):
            kkt = SparseKKTSystem(compact(A), cones)
            kkt.factor(cones.scaling(cones.centre(), cones.centre()), Regularisation(0.01))
            answers.append(kkt.solve(np.ones(cones.size)))
    assert kkt.structure.schedule.shares_factoring and kkt.structure.schedule.shares_solves
    assert (answers[0] == answers[1]).all() and (answers[0] == answers[2]).all()
    with machine.threads(2):
        check_against_dense(np.random.default_rng(0), A, listed, Regularisation(0.01))


def test_a_large_cone_is_not_stored_as_a_dense_block():
    kkt = SparseKKTSystem(compact(sparse.eye_array(5000)), Cones.from_list([("Q", 5000), ("F", 5000)]))
    assert kkt.structure.entries < 20 * 5000


def test_a_factor_that_cannot_fit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda: 2**28)
    A = sparse.random_array((30_000, 30_000), density=2e-4, random_state=np.random.default_rng(0))
    with pytest.raises(SocpError, match=r"needs [\d.]+ GiB of memory"):
        SparseKKTSystem(compact(A), Cones.from_list([("L+", 60_000)]))
