import pickle

import numpy as np
import pytest

import socpcli
from tests.support import SAMPLES


def test_signs_and_constant_are_the_users():
    # Maximise 3 + x0 + x1 on the unit disc, with x0 - 0.6 <= 0.
    A, b = [[0, 0], [1, 0], [0, 1], [1, 0]], [1, 0, 0, -0.6]
    problem = socpcli.Problem.from_arrays([1, 1], A, b, constraints=[("Q", 3), ("L-", 1)], maximise=True, offset=3)
    result = socpcli.solve(problem)
    assert (result.objective, result.dual_objective) == pytest.approx((4.4, 4.4))
    assert result.x == pytest.approx([0.6, 0.8], abs=1e-6)
    assert result.y == pytest.approx([-1.25, 0.75, 1, 0.25], abs=1e-4)


def test_e_xy_is_ito_and_hayashis_measure():
    rng = np.random.default_rng(0)
    A, b, c = rng.normal(size=(6, 3)), np.r_[5.0, rng.normal(size=5)], rng.normal(size=3)
    result = socpcli.solve(socpcli.Problem.from_arrays(c, A, b, constraints=[("Q", 6)]), max_iter=1)
    r, y = A @ result.x + b, result.y
    distances = sum(max(np.linalg.norm(u[1:]) - u[0], 0) / 2**0.5 for u in (r, y))
    assert result.e_xy == pytest.approx(distances + abs(r @ y) + np.linalg.norm(A.T @ y - c))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 2], [[1, 2, 3]], [1]), "sizes do not match"),
        (([1, np.nan], [[1, 2]], [1]), "not finite"),
        (([1, 2], [[1, 2j]], [1]), "complex"),
        (([1, "x"], [[1, 2]], [1]), "must hold numbers"),
        (([1, 2], [[1, 2]], [1], [("PSD", 2)]), "semidefinite"),
        (([1, 2], [[1, 2]], [1], [("Q", 3)]), "add up to 3"),
    ],
)
def test_bad_arrays_are_refused(arguments, cause):
    with pytest.raises(socpcli.SocpError, match=cause):
        socpcli.Problem.from_arrays(*arguments)


@pytest.mark.parametrize("option", [{"method": "magic"}, {"tol": 0}, {"tol": np.nan}, {"max_iter": -1}])
def test_bad_options_are_refused(option):
    with pytest.raises(socpcli.SocpError, match=next(iter(option))):
        socpcli.solve(socpcli.read(SAMPLES / "portfolio.cbf"), **option)


def test_integers_hold_unless_relaxed():
    whole, relaxed = (socpcli.solve(socpcli.read(SAMPLES / "depots.lp", relax)) for relax in (False, True))
    assert whole.objective == pytest.approx(870) and whole.x[:3].tolist() == [1, 1, 0] and whole.y is None
    assert relaxed.objective < 800 and (relaxed.bound, relaxed.gap, relaxed.nodes) == (None, None, None)


def test_a_result_can_be_pickled_and_nothing_is_printed(capfd):
    result = socpcli.solve(socpcli.read(SAMPLES / "portfolio.cbf"))
    assert pickle.loads(pickle.dumps(result)).objective == result.objective
    assert capfd.readouterr() == ("", "")
