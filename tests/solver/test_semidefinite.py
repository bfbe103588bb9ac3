"""Semidefinite cones, through every method and reduction that takes them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import socpcli
from socpcli.base import machine
from socpcli.base.types import Point
from socpcli.check import PointCheck
from socpcli.formats.solutions import Solution
from socpcli.kkt import kkt_system
from socpcli.presolve import Presolved
from tests import matrix_models
from tests.presolve.test_reductions import restated
from tests.support import (
    PLANTERS,
    SAMPLES,
    Planted,
    assert_solved,
    curved,
    dualised,
    generators,
    is_verified,
    moved,
    planted_optimum,
    shuffled,
)

from_arrays = socpcli.Problem.from_arrays
SYMMETRIC = {"names": ("F", "L+", "L=", "Q", "PSD", "PSD")}
MIXED = {"names": ("F", "L+", "L-", "L=", "QR", "EXP", "POW", "PSD", "PSD")}
both_sides = pytest.mark.parametrize("side", [lambda planted: planted, dualised], ids=["rows", "columns"])


def mixed(plant, rng):
    planted = plant(rng, **MIXED)
    planted = curved(rng, planted) if rng.random() < 0.3 else planted
    return replace(planted, model=shuffled(planted.model, rng))


@pytest.mark.parametrize("plant", PLANTERS)
@given(generators)
def test_planted_answers_and_their_verification(plant, rng):
    planted = mixed(plant, rng)
    result = socpcli.solve(planted.problem)
    assert_solved(planted, result)
    assert is_verified(planted.problem, Solution(result.x, result.y, result.status))


@pytest.mark.parametrize("seed", [98, 2**30])
def test_a_face_that_holds_one_point_and_gives_no_multipliers(seed):
    planted = mixed(planted_optimum, np.random.default_rng(seed))
    result = socpcli.solve(planted.problem)
    assert_solved(planted, result)
    assert result.accuracy == "full"


@pytest.mark.parametrize("plant", PLANTERS)
@settings(max_examples=15)
@given(generators)
def test_in_any_units(plant, rng):
    other, back = matrix_models.in_other_units(rng, planted := plant(rng, **SYMMETRIC))
    assert_solved(planted, back(socpcli.solve(other.problem)), 1e-4)


@pytest.mark.parametrize(
    "options", [{"presolve": False}, {"textbook": True}, {"method": "alpn"}, {"method": "dspe"}], ids=str
)
@pytest.mark.parametrize("plant", PLANTERS)
@settings(max_examples=6)
@given(generators)
def test_other_methods_and_options(plant, options, rng):
    planted = plant(rng, **SYMMETRIC, count=3, sizes=(3, 4))
    assert_solved(planted, socpcli.solve(planted.problem, **options))


@both_sides
@settings(max_examples=15)
@given(generators)
def test_identity_rows_are_seen_through(side, rng):
    planted = side(restated(rng, planted_optimum(rng, **MIXED)))
    assert_solved(planted, socpcli.solve(planted.problem))


@both_sides
@pytest.mark.parametrize("structure", matrix_models.STRUCTURES)
@settings(max_examples=4)
@given(generators)
def test_an_answer_comes_back_from_presolve_and_goes_forward_as_itself(structure, side, rng):
    planted = side(structure(rng))
    assert_solved(planted, result := socpcli.solve(planted.problem))
    presolved = Presolved(planted.problem)
    assert PointCheck(presolved.problem, presolved.forward(Point(result.x, result.y))).normwise_error < 1e-4


@both_sides
def test_what_presolve_makes_of_each_structure(side):
    def presolved(structure):
        return Presolved(side(structure(np.random.default_rng(1))).problem).problem

    assert presolved(matrix_models.banded).cones.matrices.sides.max() < 40
    assert sorted(presolved(matrix_models.in_components).cones.matrices.sides) == [3, 5, 7]
    assert presolved(matrix_models.with_null_vectors).cones.matrices.sides.tolist() in ([6], [7], [8])
    assert kkt_system(presolved(matrix_models.in_disguise)).left.size <= 5


@both_sides
@pytest.mark.parametrize("structure", matrix_models.STRUCTURES)
def test_certificates_come_back_from_presolve(structure, side):
    """An objective below the optimum is out of reach."""
    planted = structure(np.random.default_rng(2))
    model = planted.model
    A = np.vstack([model.A.toarray(), -model.c])
    changes = {"A": model.A.__class__(A), "b": np.append(model.b, planted.objective - 1)}
    planted = side(Planted(replace(model, **changes, constraints=[*model.constraints, ("L+", 1)]), "primal_infeasible"))
    assert_solved(planted, socpcli.solve(planted.problem))


@settings(max_examples=10)
@given(generators)
def test_arrays_hold_every_entry_and_only_the_symmetric_part_of_rows_counts(rng):
    planted = planted_optimum(rng, **SYMMETRIC)
    (c, A, b, variables, rows), of_x, of_y = matrix_models.as_arrays(planted.model)
    skew = np.eye(b.size) - of_y @ of_y.T
    problem = from_arrays(
        c,
        A,
        b + skew @ rng.normal(size=b.size),
        variables,
        rows,
        maximise=planted.model.maximise,
        offset=planted.model.offset,
    )
    solver = socpcli.Solver(problem)
    result = solver.solve()
    assert result.X is result.Y is None and of_x @ of_x.T @ result.x == pytest.approx(result.x)
    assert_solved(planted, replace(result, x=of_x.T @ result.x, y=of_y.T @ result.y))
    solver.update(c=2 * c, b=b, A=A)
    assert solver.solve().objective == pytest.approx(2 * planted.objective - planted.model.offset, abs=1e-6)


def test_a_warm_start_is_quicker():
    rng = np.random.default_rng(0)
    first = socpcli.solve((planted := matrix_models.dense(rng)).problem)
    cold, warm = (
        socpcli.solve(moved(planted, np.random.default_rng(1), 1e-4).problem, start=start) for start in (None, first)
    )
    assert warm.objective == pytest.approx(cold.objective) and warm.iterations < cold.iterations / 2


@pytest.mark.parametrize("roots", [[1, 2, 3, 4, 100, 101], [-3, 3, 4, 1, 340, 341], [3, -4, -3, -1, 721, 723]])
def test_a_moment_problem_does_not_rest_in_the_nearer_well(roots):
    """The least value of a polynomial, as the least mean over measures."""
    c = np.poly(roots)
    least = np.polyval(c, np.roots(np.polyder(c)).real).min()
    A = np.vstack([np.eye(1, 7), np.eye(7)[np.add.outer(range(4), range(4)).ravel()]])
    result = socpcli.solve(from_arrays(c[::-1], A, -np.eye(17)[0], constraints=[("L=", 1), ("PSD", 16)]))
    assert result.objective == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize(("c", "shift"), [(-np.eye(3), 1e-6), (np.outer([1, 0, 0], [1, 1, 1]), 0)])
def test_on_or_near_a_face(c, shift):
    A = [(np.ones((3, 3)) + shift * np.eye(3)).ravel(), -np.eye(3).ravel()]
    result = socpcli.solve(from_arrays(c, A, [0, 1], [("PSD", 9)], [("L=", 1), ("L+", 1)]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-9))


def test_a_duality_gap_gets_no_verdict():
    """Minimise x0 with [0 x0 0; x0 x1 0; 0 0 1 + x0] semidefinite: the optimum is 0, and that of the dual is -1."""
    A = np.transpose([[0, 1, 0, 1, 0, 0, 0, 0, 1], np.eye(9)[4]])
    result = socpcli.solve(from_arrays([1, 0], A, np.eye(9)[8], constraints=[("PSD", 9)]))
    assert result.status == "inaccurate" or (result.status == "optimal" and abs(result.objective) < 1e-6)


def test_weak_infeasibility_gets_no_certificate():
    """[x 1; 1 0] comes as near to the cone as one likes."""
    A, b = np.diag([1, 0, 0]).reshape(9, 1), np.array([[0, 1, 1], [1, 0, 0], [1, 0, 5]])
    assert socpcli.solve(from_arrays([1], A, b, constraints=[("PSD", 9)])).status == "inaccurate"


def test_a_problem_that_cannot_fit_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr(machine, "SURELY_AVAILABLE", 0)
    problem = matrix_models.dense(np.random.default_rng(0)).problem
    monkeypatch.setattr(machine, "memory", lambda: 1000)
    with pytest.raises(socpcli.SocpError, match="GiB of memory for matrices with sides up to 12"):
        socpcli.solve(problem)
    with pytest.raises(socpcli.SocpError, match="GiB of memory for a Schur complement of order 21"):
        kkt_system(problem)


def test_tools_that_take_no_matrices_say_so():
    problem = socpcli.read(SAMPLES / "pentagon.dat-s")
    with pytest.raises(socpcli.SocpError, match=r"matrix constraint 1 .* use --method ipm"):
        socpcli.solve(problem, "simplex")
    with pytest.raises(socpcli.SocpError, match="second-order cones only"):
        socpcli.condition(problem)


def test_integers_beside_a_matrix_variable():
    """The least whole t that is at least the trace of a matrix whose entry (1, 2) is 1.3."""
    c, A = np.eye(5)[4], [[0, 1, 0, 0, 0], [-1, 0, 0, -1, 1]]
    arrays = c, A, [-1.3, 0], [("PSD", 4), ("F", 1)], [("L=", 1), ("L+", 1)]
    assert socpcli.solve(from_arrays(*arrays, integers=[4])).x[4] == 3
    with pytest.raises(socpcli.SocpError, match="off the diagonal"):
        from_arrays(*arrays, integers=[1])
