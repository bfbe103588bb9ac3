"""Quadratic rows, ranges, bounds and cones on columns, and their multipliers in the file's terms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import socpcli
from socpcli.analysis.sensitivity import sensitivity
from socpcli.analysis.support import certificate
from socpcli.formats.model import QuadraticTerms
from socpcli.formats.quadratic.lifting import as_cones
from socpcli.formats.ranged import ColumnCone, Ranged, as_model
from socpcli.formats.solutions import Solution, read_solution, write_solution
from tests.support import generators, is_verified

INF = np.inf


def stated(c, A, row_lower, row_upper, lower=-INF, upper=INF, squares=(), **more):
    """`squares` has a whole matrix Q for each of the first rows, which then hold x'Qx/2."""
    c, A = np.array(c, float), sparse.csr_array(np.array(A, float))
    entries = np.nonzero(squares := np.array(squares, float).reshape(-1, c.size, c.size))
    ends = [np.full(A.shape[0], end, float) for end in (row_lower, row_upper)]
    ends += [np.full(c.size, end, float) for end in (lower, upper)]
    names = {"variable_names": [f"x{j}" for j in range(c.size)], "row_names": [f"r{i}" for i in range(A.shape[0])]}
    return as_model(Ranged(c, A, *ends, quadratic=QuadraticTerms(*entries, squares[entries]), **names, **more), "test")


def solve(model, **options):
    return socpcli.solve(socpcli.Problem.from_model(model), **options)


def holds(model, solution):
    return bool(is_verified(socpcli.Problem.from_model(model), solution))


def saved(result):
    return Solution(result.x, result.y, result.status, y_cones=result.y_cones)


@given(generators)
def test_a_planted_optimum_and_its_multipliers(rng):
    """Two quadratic rows bind and one does not; a range binds at either end; a bound binds."""
    n = 8
    x, A, sense = rng.normal(size=n), rng.normal(size=(5, n)), rng.choice([1, -1])
    sides = rng.choice([1, -1], 5)  # 1 where the lower end binds.
    roots = [rng.normal(size=(rng.integers(1, n + 1), n)) for _ in range(3)]
    squares = np.array([-side * F.T @ F for side, F in zip(sides, roots)])
    values = A @ x + np.r_[squares @ x @ x / 2, 0, 0] - sides * [0, 0, 1, 0, 0]
    y = sides * rng.uniform(0.5, 2, 5) * [1, 1, 0, 1, 1]
    widths = np.array([INF, INF, INF, 1, 2])
    P = np.diag(rng.uniform(0.5, 1, n))
    c = A.T @ y + y[:3] @ (squares @ x) + np.eye(n)[0] - P @ x
    ends = np.where(sides > 0, values, values - widths), np.where(sides > 0, values + widths, values)
    lower = x - (np.arange(n) > 0)
    model = stated(sense * c, A, *ends, lower, INF, squares, P=sparse.csr_array(sense * P), maximise=sense < 0)
    result = solve(model)
    assert result.objective == pytest.approx(sense * (c @ x + x @ P @ x / 2), rel=1e-6, abs=1e-6)
    assert holds(model, saved(result))
    assert holds(model, Solution(x, sense * y))
    assert not holds(model, replace(saved(result), y=result.y * [1.01, 1, 1, 1, 1]))
    assert solve(model, polish=True).y == pytest.approx(sense * y, abs=1e-7)
    assert solve(as_cones(model)).objective == pytest.approx(result.objective, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_cone_written_as_an_indefinite_row(sign):
    # x0^2 + x1^2 + 11 <= 4 t^2 with x = (3, 4), so |t| = 3; and 1 = multiplier times 8 |t|.
    ends = ([3, 4, 0], [3, 4, INF]) if sign > 0 else ([3, 4, -INF], [3, 4, 0])
    model = stated([0, 0, sign], [[0, 0, 0]], -INF, -11, *ends, [np.diag([2, 2, -8])])
    result = solve(model, polish=True)
    assert result.x == pytest.approx([3, 4, 3 * sign])
    assert result.y == pytest.approx([-1 / 24])
    assert holds(model, Solution(result.x, result.y))


def test_a_rotated_cone_written_as_an_indefinite_row():
    # s t >= x^2 with x = 2: the least s + 4 t is 8.
    model = stated([0, 1, 4], [[0, 0, 0]], 0, INF, [2, 0, 0], [2, INF, INF], [[[-2, 0, 0], [0, 0, 1], [0, 1, 0]]])
    result = solve(model, polish=True)
    assert (result.x, result.y) == (pytest.approx([2, 4, 1]), pytest.approx([1]))


@pytest.mark.parametrize(
    ("row", "ends", "lower", "square", "cause"),
    [
        ([0, 0], (-INF, 0), -INF, np.diag([1, -1]), "r0 is not convex: .* along x1 = 1"),  # Its head has no sign.
        ([0, 0], (-INF, 1), 0, np.diag([1, -1]), "r0 is not convex"),
        ([1, 0], (-INF, 0), 0, np.diag([1, -1]), "r0 is not convex"),
        ([0, 0], (-INF, 0), 0, [[0, 1], [1, 0]], "r0 is not convex"),
        ([0, 0], (1, INF), 0, np.eye(2), "r0 is not convex"),
        ([0, 0], (1, 1), 0, np.eye(2), "r0 is quadratic and is bounded on both sides"),
        ([0, 0], (1, 2), 0, np.eye(2), "r0 is quadratic and is bounded on both sides"),
    ],
)
def test_a_row_that_is_not_convex_is_refused(row, ends, lower, square, cause):
    with pytest.raises(socpcli.SocpError, match=cause):
        solve(stated([1, 1], [row], *ends, lower, INF, [square]))


@pytest.mark.parametrize("suffix", [".json", ".mat"])
def test_a_certificate_with_a_quadratic_row_can_be_saved_and_verified(tmp_path, suffix):
    model = stated([1, 1], [[0, 0], [1, 1], [1, -1]], [-INF, 3, -9], [1, INF, 9], squares=[2 * np.eye(2)])
    result = solve(model)
    assert result.status == "primal_infeasible"
    assert result.y[0] < 0 < result.y[1]
    write_solution(saved(result), tmp_path / f"ray{suffix}")
    assert holds(model, read_solution(tmp_path / f"ray{suffix}"))
    support = certificate(socpcli.Problem.from_model(model), result)["support"]
    assert {"r0", "r1"} <= {entry["name"] for entry in support}


def test_cones_on_columns():
    model = stated([1, 0, 0], [[0, 1, 1]], 2, 2, 0, INF, cones=[ColumnCone("Q", np.arange(3), "k")])
    result = solve(model, polish=True)
    assert (result.objective, result.y) == (pytest.approx(2**0.5), pytest.approx([0.5**0.5]))
    assert holds(model, saved(result)) and holds(model, Solution(result.x, result.y))


@pytest.mark.parametrize(("ends", "bounds"), [((0, 9), (2, 1)), ((0, 9), (0, -1)), ((2, 1), (0, 9))])
def test_ends_that_cross_have_a_certificate(ends, bounds):
    model = stated([1, 1], [[1, 1]], *ends, [bounds[0], -9], [bounds[1], 9])
    result = solve(model)
    assert result.status == "primal_infeasible"
    assert holds(model, saved(result))


def test_a_range_moves_as_a_whole():
    problem = socpcli.Problem.from_model(stated([-1, 0], [[1, 1]], 1, 3, 0, [5, INF]))
    result, found = sensitivity(problem)
    assert (result.y, found["slopes"]["b"], found["b"]) == ([-1], [-1], [[-3, 2]])
    solver = socpcli.Solver(problem)
    solver.update(b=[2], A=[[2, 1]])
    assert solver.solve().objective == pytest.approx(-2)


@pytest.mark.parametrize("far", [0, 3e5, 5e6])
@pytest.mark.parametrize(("apart", "status"), [(15, "primal_infeasible"), (8, "optimal")])
def test_small_discs_far_from_the_origin(far, apart, status):
    centres = far + np.array([[0, 0], [apart, 0]])
    model = stated([0, 1], -2 * centres, -INF, 25 - (centres**2).sum(axis=1), squares=[2 * np.eye(2)] * 2)
    result = solve(model)
    assert result.status == status
    assert holds(model, saved(result))
    if status == "optimal":
        assert result.x - far == pytest.approx([4, -3], abs=0.1)


@pytest.mark.parametrize("n", [30, 300, 3000])
def test_an_ill_conditioned_row_gives_no_wrong_optimum(n):
    """The least last entry of x with |D x| <= 1, where D takes second differences, is minus |D^-T e_n|."""
    D = sparse.diags_array([1.0, -2, 1], offsets=[0, -1, -2], shape=(n, n))
    Q = sparse.coo_array(2 * D.T @ D)
    ends = np.array([-INF]), np.ones(1), np.full(n, -INF), np.full(n, INF)
    terms = QuadraticTerms(0 * Q.row, Q.row, Q.col, Q.data)
    result = solve(as_model(Ranged(np.eye(1, n, n - 1)[0], sparse.csr_array((1, n)), *ends, quadratic=terms), "test"))
    if n < 100 or result.status != "inaccurate":
        assert (result.status, result.objective) == (
            "optimal",
            pytest.approx(-np.linalg.norm(np.arange(n) + 1), rel=1e-5),
        )


def test_a_thin_ellipsoid_is_not_unbounded():
    n = 100
    flat = np.full(n, n**-0.5)
    result = solve(stated(flat, [np.zeros(n)], -INF, 1, squares=[np.eye(n) - (1 - 5e-13) * np.outer(flat, flat)]))
    assert result.status == "inaccurate" or result.objective == pytest.approx(-2e6, rel=1e-3)


def test_a_sol_file_warns_of_what_it_cannot_hold(tmp_path):
    result = solve(stated([1, 1], [[0, 0]], -INF, 1, squares=[np.eye(2)]))
    assert [bool(write_solution(saved(result), tmp_path / name)) for name in ("x.sol", "x.json")] == [True, False]
