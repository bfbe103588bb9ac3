from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import socpcli
from socpcli.base.types import Point
from socpcli.check import PointCheck
from socpcli.presolve import Presolved
from tests.support import PLANTERS, Planted, assert_solved, dualised, generators, planted_optimum

from_arrays = socpcli.Problem.from_arrays


def presolve(problem):
    return Presolved(problem)


def with_rows(model, A, b, cones):
    A = sparse.vstack([model.A, sparse.csr_array(A)], format="csr")
    return replace(model, A=A, b=np.r_[model.b, b], constraints=model.constraints + cones)


def restated(rng, planted):
    """The same problem with its variable cones as rows, each equality twice or as two inequalities, and idle rows."""
    model, n = planted.model, planted.model.c.size
    stretch = rng.uniform(0.5, 2)
    model = replace(with_rows(model, stretch * np.eye(n), np.zeros(n), model.variables), variables=[("F", n)])
    start, original = 0, model
    for k, (name, size) in enumerate(original.constraints):
        rows, start = slice(start, start + size), start + size
        if name == "L=" and rng.random() < 0.5:
            model = with_rows(model, -2 * original.A[rows], -2 * original.b[rows], [("L+", size)])
            model.constraints[k] = ("L+", size)
        elif name in ("L=", "L+"):
            slack = (name == "L+") * rng.choice([0, 1, 1e12])
            model = with_rows(model, 4 * original.A[rows], 4 * original.b[rows] + slack, [(name, size)])
    return replace(planted, model=with_rows(model, np.zeros((5, n)), [0, 1, 5, 3, 4], [("L=", 1), ("L+", 1), ("Q", 3)]))


@pytest.mark.parametrize("side", [lambda planted: planted, dualised], ids=["rows", "columns"])
@pytest.mark.parametrize("plant", PLANTERS)
@given(generators)
def test_answers_and_rays_survive_the_undo(plant, side, rng):
    planted = side(restated(rng, plant(rng)))
    assert_solved(planted, socpcli.solve(planted.problem))


@given(generators)
def test_restating_a_problem_adds_nothing_that_presolve_keeps(rng):
    planted = planted_optimum(rng)
    assert sum(presolve(restated(rng, planted).problem).problem.A.shape) <= sum(planted.model.A.shape)


@pytest.mark.parametrize("side", [lambda planted: planted, dualised], ids=["rows", "columns"])
@given(generators)
def test_an_optimum_of_the_reduced_problem_comes_back_as_one_and_goes_forward_as_itself(side, rng):
    problem = side(restated(rng, planted_optimum(rng))).problem
    presolved = presolve(problem)
    reduced = presolved.problem
    assert sum(reduced.A.shape) < sum(problem.A.shape)
    cones = reduced.variables.to_list(), reduced.rows.to_list()
    result = socpcli.solve(from_arrays(reduced.c, reduced.A.scipy(), reduced.b, *cones), polish=True)
    point = presolved.postsolve(Point(result.x, result.y))
    assert PointCheck(problem, point).normwise_error < 1e-6
    assert PointCheck(reduced, presolved.forward(point)).normwise_error < 1e-6


def test_a_forcing_row_fixes_its_variables_and_gets_a_multiplier():
    # Minimise x2 - x0 - 3 x1 with x0 + 2 x1 <= 0 and x0 + x1 + x2 >= 1.
    model = from_arrays([-1, -3, 1], [[-1, -2, 0], [1, 1, 1]], [0, -1], [("L+", 3)], [("L+", 2)]).source.model
    assert_solved(Planted(model, "optimal", 1), socpcli.solve(Planted(model).problem))
    assert presolve(Planted(model).problem).problem.A.shape == (0, 0)


def test_without_constants_the_optimum_is_exactly_zero():
    assert socpcli.solve(from_arrays([2e-9, 1e-9, 0], [[0, 1, -1]], [0], [("Q", 3)])).objective == 0


def test_fixed_variables_solve_a_triangular_system_outright():
    problem = from_arrays([1, 1, 1], [[2, 0, 0], [1, 1, 0], [0, 1, 1]], [-2, -3, -5])
    assert presolve(problem).problem.A.shape == (0, 0)
    assert socpcli.solve(problem).x == pytest.approx([1, 2, 3])


def test_rounding_left_by_fixed_variables_is_not_an_infeasibility():
    assert socpcli.solve(from_arrays([1, 1], [[1, 0], [0, 1], [1, 1]], [-0.1, -0.2, -0.3])).status == "optimal"


@pytest.mark.parametrize(("last", "rows", "status"), [(-3, 2, "optimal"), (-3.001, 3, "primal_infeasible")])
def test_a_dependent_equality_goes_only_if_it_agrees(last, rows, status):
    A = [[1, 2, 3, 1], [2, 1, -1, 3], [3, 3, 2, 4]]
    problem = from_arrays([1, 1, 1, 1], A, [-1, -2, last], variables=[("L+", 4)])
    assert presolve(problem).problem.b.size == rows
    assert socpcli.solve(problem).status == status


def test_a_square_written_as_a_lorentz_cone_is_solved_at_any_size():
    # Minimise t with |(2 w, t - 1)| <= t + 1, which says t >= w^2, and w >= 1e6.
    A, b = [[1, 0], [0, 2], [1, 0], [0, 1]], [1, 0, -1, -1e6]
    result = socpcli.solve(from_arrays([1, 0], A, b, constraints=[("Q", 3), ("L+", 1)]))
    assert result.objective == pytest.approx(1e12, rel=1e-6)


def test_a_far_bound_still_binds():
    model = from_arrays([-1, 0], [[-1, 0], [1, -1], [0, 1]], [1e12, 0, -1], constraints=[("L+", 3)]).source.model
    assert_solved(Planted(model, "optimal", -1e12), socpcli.solve(Planted(model).problem))


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_rounding_that_substitutions_magnify_is_no_contradiction(seed, transposed):
    """Three rounds fix x, each through a small pivot, and further equalities repeat what they say."""
    rng = np.random.default_rng(seed)
    A = np.vstack(
        [np.tril(rng.uniform(1, 2, (3, 3)), -1) + np.diag(rng.uniform(0.05, 0.1, 3)), rng.normal(size=(9, 3))]
    )
    x = rng.normal(size=3)
    c = rng.normal(size=3)
    data = (-A @ x, -A.T, c) if transposed else (c, A, -A @ x)
    result = socpcli.solve(socpcli.Problem.from_arrays(*data))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-c @ x if transposed else c @ x, abs=1e-9)
