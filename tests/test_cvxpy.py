import re

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers

from socpcli import SocpError
from socpcli.cvxpy import SOCP

# The first needs another solver, and the second CVXPY's interface for quadratic programs.
NOT_FOR_US = ("test_lp_7", "test_qp_bound_attr", *["test_lp_bound_attr"] * (not SOCP.BOUNDED_VARIABLES))
KINDS = ("LPs", "QPs", "SOCPs", "ECPs", "PCPs", "SDPs", "MixedCPs", "InfeasibleProblems")
STANDARD = [
    getattr(group, name)
    for group in (getattr(solver_test_helpers, f"StandardTest{kind}", None) for kind in KINDS)
    for name in dir(group)
    if name.startswith("test_") and name not in NOT_FOR_US
]


@pytest.mark.filterwarnings("ignore:The problem has an expression with dimension")
@pytest.mark.parametrize("test", STANDARD, ids=lambda test: test.__name__)
def test_cvxpys_own_solver_tests(test):
    test(solver=SOCP())


@pytest.mark.parametrize("method", ["ipm", "alpn", "dspe"])
def test_values_duals_and_warm_starts(method):
    x, target = cp.Variable(3), cp.Parameter(3, value=[3.0, 4, 0])
    problem = cp.Problem(cp.Maximize(target @ x + 2), [ball := cp.norm(x) <= 1])
    assert problem.solve(solver=SOCP(method)) == pytest.approx(7)
    assert (*x.value, ball.dual_value) == pytest.approx((0.6, 0.8, 0, 5), abs=1e-4)
    stats = problem.solver_stats
    assert (stats.extra_stats.method, stats.extra_stats.warm_started) == (method, False) and stats.num_iters > 0
    target.value = np.array([3.01, 4, 0])
    assert problem.solve(solver=SOCP(), method=method) == pytest.approx(2 + np.hypot(3.01, 4))
    assert problem.solver_stats.extra_stats.warm_started
    problem.solve(solver=SOCP(method), warm_start=False)
    assert not problem.solver_stats.extra_stats.warm_started


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_statuses():
    x = cp.Variable(2)
    for objective, constraints, options, status in (
        (0, [cp.norm(x) <= 1, x[0] >= 2], {}, cp.INFEASIBLE),
        (-x[0], [cp.norm(x[1]) <= x[0]], {}, cp.UNBOUNDED),
        (cp.sum(x), [cp.norm(x) <= 1], {"max_iter": 1}, cp.USER_LIMIT),
    ):
        problem = cp.Problem(cp.Minimize(objective), constraints)
        problem.solve(solver=SOCP(), **options)
        assert problem.status == status


def test_a_certificate_is_in_the_dual_values_where_cvxpy_passes_it_on():
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x), [above := 2 * x >= 4, below := x <= 1])
    assert problem.solve(solver=SOCP()) == np.inf
    assert problem.solver_stats.extra_stats.y == pytest.approx([0.5, 1])
    if np.lib.NumpyVersion(cp.__version__) >= "1.9.0":
        assert (above.dual_value, below.dual_value) == pytest.approx((0.5, 1))


def test_the_attributes_of_variables_hold():
    x, y = cp.Variable(2, bounds=[np.array([1, -np.inf]), np.array([np.inf, 5])]), cp.Variable(nonneg=True)
    assert cp.Problem(cp.Minimize(x[0] - x[1] + y)).solve(solver=SOCP()) == pytest.approx(-4)


def test_only_a_bound_on_its_slack_side_is_infinite():
    x = cp.Variable()
    for constraint in (1e35 * x == 3e35, 1e35 * x >= 3e35):
        assert cp.Problem(cp.Minimize(x), [constraint, x <= np.inf]).solve(solver=SOCP()) == pytest.approx(3)
    with pytest.raises(SocpError, match="not finite"):
        cp.Problem(cp.Minimize(x), [x >= np.inf]).solve(solver=SOCP())


@pytest.mark.parametrize("verbose", [False, True])
def test_verbose_shows_the_log(capfd, verbose):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.norm(x) <= 1])
    problem.solve(solver=SOCP(), verbose=verbose)
    logged = re.findall(r"^ +(\d+) +-?\d\.\d+e", capfd.readouterr().err, re.MULTILINE)
    assert list(map(int, logged)) == (list(range(problem.solver_stats.num_iters + 1)) if verbose else [])


@pytest.mark.parametrize("degree", [2, 8, 14])
def test_a_quadratic_objective_is_handed_over_as_it_is(degree):
    """A fit by powers, beside the same fit by Chebyshev's polynomials, which is well conditioned."""
    t = np.linspace(0, 1, 60)
    data, x = abs(t - 0.3), cp.Variable(degree + 1)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(np.vander(t, degree + 1) @ x - data) + 5e-4))
    assert problem.get_problem_data(SOCP())[0]["dims"].soc == []
    problem.solve(solver=SOCP())
    best = np.polynomial.Chebyshev.fit(t, data, degree)
    assert problem.solution.opt_val == pytest.approx(np.sum((best(t) - data) ** 2) + 5e-4, rel=1e-5)


def test_the_multipliers_of_a_quadratic_program():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Maximize(-cp.quad_form(x, np.diag([1, 3]))), [budget := cp.sum(x) >= 4])
    problem.solve(solver=SOCP())
    assert (problem.value, budget.dual_value) == pytest.approx((-12, 6), rel=1e-6)
    assert x.value == pytest.approx([3, 1], rel=1e-6)


def test_the_multipliers_of_exponential_cones():
    x, z, y = cp.Variable(2), cp.Variable(2), np.array([2.0, 3.0])
    point = cp.Parameter(2)
    problem = cp.Problem(cp.Minimize(cp.sum(z)), [cone := cp.ExpCone(x, y, z), x == point])
    for point.value in (np.array([1.0, -2.0]), np.array([1.1, -2.0])):
        growth = np.exp(point.value / y)
        assert problem.solve(solver=SOCP()) == pytest.approx(y @ growth)
        expected = [-growth, growth * (point.value / y - 1), [1, 1]]
        assert np.array(cone.dual_value) == pytest.approx(np.array(expected), abs=1e-3)


def test_the_multipliers_of_power_cones_beside_other_cones():
    """A weighted mean m of the bases w has the gradient m weights / w."""
    bases, weights = np.array([[1.0, 4], [2, 3], [5, 2]]), np.array([[0.2, 0.6], [0.3, 0.1], [0.5, 0.3]])
    w, z, u, t = cp.Variable((3, 2)), cp.Variable(2), cp.Variable(), cp.Variable()
    cones = [cp.PowConeND(w, z, weights), cp.PowCone3D(16, 1, u, 0.25)]
    problem = cp.Problem(cp.Maximize(cp.sum(z) + u - cp.exp(t) + t), [*cones, fixed := w == bases])
    means = np.prod(bases**weights, axis=0)
    assert problem.solve(solver=SOCP()) == pytest.approx(means.sum() + 2 - 1)
    assert fixed.dual_value == pytest.approx(means * weights / bases, abs=1e-3)
    assert np.ravel(cones[1].dual_value) == pytest.approx([1 / 32, 1.5, -1], abs=1e-3)
    if cp.PowConeND in SOCP.SUPPORTED_CONSTRAINTS:
        assert cones[0].dual_value[0] == pytest.approx(fixed.dual_value, abs=1e-6)
        assert cones[0].dual_value[1] == pytest.approx([-1, -1], abs=1e-6)


def test_a_point_that_only_looks_near_is_not_passed_on():
    x = cp.Variable()
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Maximize(cp.log(x)), [x <= 0]).solve(solver=SOCP())


def test_integers_and_booleans_beside_an_exponential_cone():
    count, is_on = cp.Variable(integer=True), cp.Variable(2, boolean=True)
    price = cp.Parameter(value=0.3)
    problem = cp.Problem(cp.Maximize(cp.log(1 + count) - price * count + is_on[0] - is_on[1]))
    for price.value, best in ((0.3, 2), (0.1, 9)):
        assert problem.solve(solver=SOCP()) == pytest.approx(np.log(1 + best) - price.value * best + 1)
        assert (count.value, *is_on.value) == (best, 1, 0)


def test_the_gap_of_a_search_is_of_the_objective_with_its_constant():
    rng = np.random.default_rng(0)
    values, weights = rng.uniform(1, 2, (2, 20))
    chosen, y = cp.Variable(20, boolean=True), cp.Variable()
    plain, shifted = (
        cp.Problem(cp.Maximize(values @ chosen + size * (y - 1)), [weights @ chosen <= 15, y <= 1]) for size in (1, 1e7)
    )
    assert shifted.solve(solver=SOCP()) == pytest.approx(plain.solve(solver=SOCP()), rel=2e-5)
    with pytest.raises(cp.SolverError, match="no whole point"):
        plain.solve(solver=SOCP(), time_limit=0, warm_start=False)


def test_a_matrix_and_its_multiplier_beside_other_cones():
    """The least eigenvalue of C, and its projector."""
    C = np.array([[4.0, 1, -2], [1, 3, 0.5], [-2, 0.5, 7]])
    X, t = cp.Variable((3, 3), symmetric=True), cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.trace(C @ X) + cp.exp(t) - t), [cone := X >> 0, unit := cp.trace(X) == 1])
    values, vectors = np.linalg.eigh(C)
    assert problem.solve(solver=SOCP()) == pytest.approx(values[0] + 1)
    assert X.value == pytest.approx(np.outer(vectors[:, 0], vectors[:, 0]), abs=1e-4)
    assert cone.dual_value == pytest.approx(C - values[0] * np.eye(3), abs=1e-4)
    assert unit.dual_value == pytest.approx(-values[0])


@pytest.mark.parametrize("form", ["psd", "symmetric", "square", "bordered", "hermitian", "dual"])
def test_a_max_cut_relaxation_leaves_a_small_schur_complement_however_it_is_stated(form):
    """That of a cycle of odd length n is n (1 + cos(pi / n)) / 2."""
    n = 15
    L = 2 * np.eye(n) - np.roll(np.eye(n), 1, 0) - np.roll(np.eye(n), -1, 0)
    X, y = cp.Variable((n, n), PSD=form == "psd", symmetric=form == "symmetric"), cp.Variable(n)
    constraints = {"psd": [], "square": [X >> 0, X == X.T]}.get(form, [X >> 0])
    if form == "bordered":
        inner, column = cp.Variable((n - 1, n - 1), symmetric=True), cp.Variable((n - 1, 1))
        X = cp.bmat([[inner, column], [column.T, np.ones((1, 1))]])
        constraints = [X >> 0]
    problem = cp.Problem(cp.Maximize(cp.trace(L @ X) / 4), [*constraints, cp.diag(X) == 1])
    if form == "hermitian":
        X = cp.Variable((n, n), hermitian=True)
        problem = cp.Problem(cp.Maximize(cp.real(cp.trace(L @ X)) / 4), [X >> 0, cp.diag(X) == 1])
    if form == "dual":
        problem = cp.Problem(cp.Minimize(cp.sum(y)), [cp.diag(y) >> L / 4])
    assert problem.solve(solver=SOCP()) == pytest.approx(n * (1 + np.cos(np.pi / n)) / 2)
    assert problem.solver_stats.extra_stats.hot_start.kkt.left.size <= (3 * n if form == "hermitian" else n)
