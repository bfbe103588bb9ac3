"""Each change of the problem keeps its whole points, and each kernel agrees with a plain statement."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse
from scipy.optimize import linprog

import socpcli
from socpcli.base.matrix import Matrix
from socpcli.base.types import Point, marked
from socpcli.cones import Cones
from socpcli.integer._branching import Pseudocosts, tighten
from socpcli.integer._exchange import Exchange
from socpcli.integer._polymatroid import BinaryNorms
from socpcli.integer.box import Box
from socpcli.integer.formulation import Formulation
from socpcli.integer.mixed import mixed_form
from socpcli.integer.relaxations import Outcome
from socpcli.integer.secants import add_secants
from socpcli.integer.tightening import tighten_coefficients
from socpcli.presolve.aggregation import aggregate
from socpcli.presolve.lifting import lift_cones
from tests.support import distance, generators, interior

NO_NORMS = BinaryNorms(np.zeros(1), np.zeros(0))


def problem_of(A, b, rows, c=None, **options):
    return socpcli.Problem.from_arrays(np.ones(np.shape(A)[1]) if c is None else c, A, b, constraints=rows, **options)


def misses(problem, x):
    return distance(problem.A @ x + problem.b, problem.rows.to_list())


@given(generators)
def test_tightening_keeps_the_whole_points_and_only_shrinks(rng):
    A = rng.integers(-3, 4, (3, 3)) * rng.choice([1, 1, 1000], (3, 3))
    problem = problem_of(A, rng.integers(-3, 4, 3) + 0.5 + 1000 * rng.integers(0, 3, 3), [("L+", 3)])
    found = tighten_coefficients(problem, np.arange(3), Box(np.zeros(3), np.array([1.0, 1, 2])))
    tightened = found.problem if found else problem
    assert (abs(tightened.A.data) <= abs(problem.A.data)).all()
    for x in map(np.array, itertools.product([0.0, 1], [0.0, 1], [0.0, 1, 2])):
        assert ((tightened.A @ x + tightened.b >= 0) == (A @ x + problem.b >= 0)).all()


def test_a_big_m_shrinks_to_the_bound_of_what_it_switches():
    problem = problem_of([[1e9, -1], [0, -1]], [0, 7], [("L+", 2)])
    found = tighten_coefficients(problem, np.array([0]), Box(np.zeros(1), np.ones(1)))
    assert found.problem.A.toarray()[0].tolist() == [7, -1]


@given(generators)
def test_secants_hold_at_whole_points_and_cut_the_one_between(rng):
    slope, root, k = rng.normal(), rng.integers(-3, 3) + rng.uniform(0.1, 0.9), rng.integers(-3, 3)
    for a, between in (([0, 0, 0], k + 0.5), ([0, 0, 1], root)):  # The variables are x, p and a.
        problem = problem_of([a, [0, 1, 0], [slope, 0, 0]], [2 - 2 * a[2], 0, -slope * root], [("QR", 3)])
        stronger = add_secants(problem, np.array([0]), np.array([k + 0.3])).problem
        on_boundary = [np.array([x, (slope * (x - root)) ** 2 / 4, 2]) for x in (*range(-5, 6), between)]
        assert max(misses(stronger, x) for x in on_boundary[:-1]) <= 1e-12 < misses(stronger, on_boundary[-1])


@given(generators)
def test_aggregation_keeps_the_values_of_the_rows(rng):
    A = rng.normal(size=(8, 9)) * (rng.random((8, 9)) < 0.25)
    A[0] = np.eye(9)[1] - 2 * np.eye(9)[2]
    problem = problem_of(A, rng.normal(size=8), [("L=", 4), ("L+", 1), ("Q", 3)], rng.normal(size=9))
    found = aggregate(problem, marked(np.array([0]), 9))
    z = rng.normal(size=found.problem.c.size)
    x = found.postsolve(Point(z, 0 * found.problem.b)).x
    values = A @ x + problem.b
    assert x[0] == z[0] and np.delete(values, found.rows) == pytest.approx(0, abs=1e-9)
    assert values[found.rows] == pytest.approx(found.problem.A @ z + found.problem.b)
    assert problem.c @ x == pytest.approx(found.problem.objective(found.problem.c @ z))


@given(generators)
def test_lifted_multipliers_are_cuts_that_imply_the_given_ones(rng):
    rows = [("Q", 6), ("L+", 1), ("QR", 5), ("Q", 3)]
    lifted = lift_cones(problem_of(np.eye(15), np.zeros(15), rows))
    y = interior(rng, rows)
    multipliers = lifted.forward(Point(np.zeros(15), y)).y
    assert distance(multipliers, lifted.problem.rows.to_list()) <= 1e-12
    of_x, of_p = np.split(lifted.problem.A.transposed_product(multipliers), [15])
    assert of_p == pytest.approx(0, abs=1e-12) and distance(y - of_x, rows) <= 1e-12


@pytest.mark.parametrize(("c", "step"), [([6, -9, 0], 3), ([0.25, 0.1, 0], 0.05), ([6, 9, 1], 0), ([np.pi, 1, 0], 0)])
def test_the_step_of_the_objective(c, step):
    problem = problem_of(np.eye(3), np.ones(3), [("Q", 3)], c, integers=[0, 1])
    assert Formulation(mixed_form(problem, 1e-8)).step == step


@given(generators)
def test_the_exchange_method_follows_its_bounds_to_the_conic_optimum(rng):
    n = 6
    c, L, C = rng.normal(size=n), rng.normal(size=(3, n)), rng.normal(size=(6, n))
    cones, d = [("Q", 3), ("EXP", 3)], np.array([2.0, 0, 0, 3, 1, 0])
    lower, upper = np.r_[np.zeros(n), -1, -1, 0], np.r_[np.zeros(n), np.inf, np.inf, 0]
    A = Matrix.from_scipy(sparse.csr_array(np.vstack([np.eye(n), L, C])))
    exchange = Exchange(c, A, lower, upper, np.zeros(n), d, Cones.from_list(cones), NO_NORMS)
    for _ in range(4):
        lower[:n] = rng.uniform(-2, 0.3, n)
        upper[:n] = lower[:n] + rng.choice([0, 2, 3], n, p=[0.1, 0.6, 0.3])
        b = np.r_[-lower[:n], upper[:n], 1, 1, 0, d]
        rows = [("L+", 2 * n + 2), ("L=", 1), *cones]
        truth = socpcli.solve(problem_of(np.vstack([np.eye(n), -np.eye(n), L, C]), b, rows, c))
        best = np.inf if truth.status == "primal_infeasible" else truth.objective
        assert exchange.solve(np.inf, 1e-7, 0, 1)[1] <= best + 1e-7
        outcome, bound = exchange.solve(np.inf, 1e-7, 0, 1000)
        assert outcome in (Outcome.SOLVED, Outcome.CUT_OFF) and bound == pytest.approx(best, abs=1e-4)


@given(generators)
def test_polymatroid_cuts_give_the_convex_hull(rng):
    squares, z = rng.uniform(0, 2, 5), rng.random(4)
    corners = np.array(list(itertools.product([0, 1], repeat=4)))
    hull = linprog(np.sqrt(squares[0] + corners @ squares[1:]), A_eq=np.c_[corners, np.ones(16)].T, b_eq=np.r_[z, 1])
    A = Matrix.from_scipy(sparse.csr_array(np.vstack([np.eye(5)] * 2)))
    norms = BinaryNorms(np.array([0, 5]), squares)
    exchange = Exchange(np.eye(5)[0], A, np.r_[0, z], np.r_[np.inf, z], *np.zeros((2, 5)), Cones.free(0), norms)
    assert exchange.solve(np.inf, 1e-9, 0, 100) == (Outcome.SOLVED, pytest.approx(hull.fun))


def test_pseudocosts_choose_the_largest_product():
    costs = Pseudocosts(4)
    for j, down, up in ((0, 9, 9), (1, 4, 4), (2, 20, 0.1)):
        costs.record(j, 0, down)
        costs.record(j, 1, up)
    assert costs.best(np.array([1, 0.5, 0.5, 0.01])) == 1
    assert costs.best(np.array([1, 0.5, 0.5, 0.01]), 1) == 3
    assert costs.best(np.array([1, -2, 1e-9, 0.0])) == -1


def test_reduced_costs_tighten_the_far_bound():
    lower, upper = np.array([0.0, 0, 0, -np.inf]), np.array([9.0, 9, 9, 9])
    tighten(lower, upper, np.array([2.0, -5, 0, 1]), 5)
    assert (lower.tolist(), upper.tolist()) == ([0, 8, 0, -np.inf], [2, 9, 9, 9])
