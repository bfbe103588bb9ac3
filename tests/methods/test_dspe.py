import numpy as np
import pytest
from scipy import sparse

import socpcli
from socpcli.base.events import Candidate, Iteration
from socpcli.base.settings import Settings
from socpcli.generators.ito_hayashi import ito_hayashi
from socpcli.solver import Solver
from tests.support import distance, of_type


def test_the_textbook_keeps_the_dual_feasible_and_takes_the_papers_pivots():
    rng, pivots = np.random.default_rng(0), []
    for model in (ito_hayashi(5, 5, 100, rng) for _ in range(5)):
        events = []
        result = Solver(
            socpcli.Problem.from_model(model), Settings(method="dspe", textbook=True), events.append
        ).solve()
        assert result.status == "optimal" and result.e_xy < 1e-7 and not result.polished
        duals = [
            point.point().y
            for line, point in zip(of_type(Iteration, events), of_type(Candidate, events))
            if line.phase == 2
        ]
        assert duals
        assert all(distance(y, model.constraints) + np.linalg.norm(model.A.T @ y - model.c) < 1e-9 for y in duals)
        assert (np.diff([-model.b @ y for y in duals]) >= -1e-12).all()
        pivots.append(result.pivots)
    assert 102.5 / 1.5 < np.mean(pivots) < 102.5 * 1.5


@pytest.mark.parametrize("c", [[0, 0, 0], [1, 1, 2]], ids=["no objective", "dependent columns"])
def test_what_the_paper_assumes_away(c):
    # The unit disc around (3, 4) in (x0 + x2, x1 + x2), with an equality and a repeated bound.
    A = [[0, 0, 0], [1, 0, 1], [0, 1, 1], [1, -1, 0], [1, 0, 1], [1, 0, 1]]
    problem = socpcli.Problem.from_arrays(c, A, [1, -3, -4, 1, 0, 0], constraints=[("Q", 3), ("L=", 1), ("L+", 2)])
    result = socpcli.solve(problem, "dspe", textbook=True)
    assert result.status == "optimal" and result.objective == pytest.approx(c[0] * (7 - 2**0.5))


def test_tens_of_thousands_of_pivots_stay_accurate():
    problem = socpcli.Problem.from_model(ito_hayashi(50, 2, 100, np.random.default_rng(0)))
    result = socpcli.solve(problem, "dspe", textbook=True)
    assert result.status == "optimal" and result.pivots > 60_000 and result.e_xy < 1e-7


def test_a_wholly_degenerate_problem_does_not_cycle():
    rng = np.random.default_rng(0)
    A = rng.integers(-1, 2, (120, 15))
    b = rng.integers(0, 2, 120) - A @ np.ones(15)
    problem = socpcli.Problem.from_arrays(np.zeros(15), A, b, constraints=[("L+", 120)])
    assert socpcli.solve(problem, "dspe", textbook=True, max_iter=2000).status == "optimal"


def test_the_smaller_side_is_chosen_and_a_large_basis_is_refused():
    wide = socpcli.Problem.from_arrays(np.arange(1, 3001), np.ones((1, 3000)), [-1], [("L+", 3000)])
    assert socpcli.solve(wide, "dspe", textbook=True).objective == pytest.approx(1)
    square = socpcli.Problem.from_arrays(
        np.ones(1500), sparse.eye_array(1500), np.ones(1500), [("Q", 1500)], [("Q", 1500)]
    )
    with pytest.raises(socpcli.SocpError, match="--method ipm"):
        socpcli.solve(square, "dspe")
