import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests.solver_test_helpers import StandardTestLPs, StandardTestSOCPs

from socpcli.cvxpy import SOCP

STANDARD = [
    getattr(group, name)
    for group in (StandardTestLPs, StandardTestSOCPs)
    for name in dir(group)
    if name.startswith(("test_lp", "test_socp")) and name != "test_lp_7"  # That one imports another solver, SDPA.
]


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
