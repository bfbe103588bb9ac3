"""Newton's method on degenerate problems, and the credit that it gets."""

import csv
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import socpcli
from socpcli.base.types import Point
from socpcli.check import PointCheck
from socpcli.formats.model import Model
from socpcli.generators.okuno_tanaka import okuno_tanaka
from socpcli.kkt import kkt_system
from socpcli.methods.polish import Equation
from socpcli.methods.polish.smoothing import smoothing_steps
from tests.support import SAMPLES, Planted, assert_solved, generators, records, shuffled, socp


def degenerate(rng, cones=60, rows=70):
    """Cones of size 3 in every state. In half, x or its slack is 0 where strict complementarity would forbid it."""
    states = [("edge", "edge"), ("inside", "0"), ("0", "inside"), ("edge", "0"), ("0", "edge"), ("0", "0")]
    heads = {"0": (0, 0), "edge": (1, 1), "inside": (2, 1)}
    x, s = [], []
    for primal, dual in itertools.islice(itertools.cycle(states), cones):
        angle = rng.uniform(0, 2 * np.pi)
        direction = np.array([np.cos(angle), np.sin(angle)])
        x += [heads[primal][0], *(heads[primal][1] * direction)]
        s += [heads[dual][0], *(-heads[dual][1] * direction)]
    A = sparse.csr_array(rng.normal(size=(rows, 3 * cones)) * (rng.random((rows, 3 * cones)) < 0.08))
    c = s + A.T @ rng.normal(size=rows)
    return Planted(Model(c, A, -A @ x, [("Q", 3)] * cones, [("L=", rows)]), "optimal", c @ x)


@settings(max_examples=10)
@given(generators)
def test_smoothing_solves_a_degenerate_problem_from_outside_the_cones(rng):
    planted = degenerate(rng)
    problem = planted.problem
    equation = Equation(problem, kkt_system(problem))
    start = Point(rng.normal(size=problem.c.size), rng.normal(size=problem.b.size))
    points = [*filter(None, smoothing_steps(equation, start.stacked(), 1e-8)), equation.best]
    best = min((PointCheck(problem, point) for point in points), key=lambda accuracy: accuracy.normwise_error)
    assert best.normwise_error < 1e-7 and best.objective == pytest.approx(planted.objective, rel=1e-6, abs=1e-6)


@settings(max_examples=10)
@given(generators)
def test_alpn_is_quick_on_a_degenerate_problem_in_any_order(rng):
    planted = degenerate(rng)
    planted.model = shuffled(planted.model, rng)
    result = socpcli.solve(planted.problem, "alpn")
    assert_solved(planted, result)
    assert result.iterations <= 4


@settings(max_examples=5)
@given(generators)
def test_alpn_alone_solves_a_degenerate_problem(rng):
    planted = degenerate(rng)
    result = socpcli.solve(planted.problem, "alpn", polish=False, tol=1e-6)
    assert_solved(planted, result, 1e-4)
    assert (result.finished_by, result.newton_steps) == ("alpn", 0)


@pytest.mark.parametrize(
    ("method", "polish", "finisher"),
    [
        ("ipm", False, "ipm"),
        ("ipm", None, "newton"),
        ("ipm", True, "newton"),
        ("alpn", None, "newton"),
        ("alpn", False, "alpn"),
        ("dspe", None, "newton"),
        ("dspe", False, "dspe"),
    ],
)
def test_the_credit_goes_to_what_produced_the_answer(method, polish, finisher):
    result = socpcli.solve(socpcli.Problem.from_model(okuno_tanaka(40, 8, 5, seed=1)), method, polish=polish, tol=1e-6)
    assert (result.status, result.method, result.finished_by) == ("optimal", method, finisher)
    assert (result.newton_steps > 0) == result.polished == (finisher == "newton")


def test_a_warm_start_that_takes_no_pivot_is_newtons():
    problem = socpcli.Problem.from_model(model := okuno_tanaka(40, 8, 5, seed=1))
    solver = socpcli.Solver(problem, "dspe")
    solver.solve()
    solver.update(b=model.b * (1 + 1e-5 * np.arange(8)))
    result = solver.solve()
    assert (result.pivots, result.finished_by) == (0, "newton") and result.newton_steps > 0


def test_the_report_and_the_record_name_the_finisher():
    arguments = ("solve", SAMPLES / "portfolio.cbf", "--method", "alpn")
    (record,) = records(socp(*arguments, "--json"))
    assert record["finished_by"] == "newton"
    assert f"Newton's method, which polished the point in {record['newton_steps']} steps" in socp(*arguments).stdout
    assert "Newton" not in socp(*arguments, "--no-polish", "--tol", 1e-6).stdout
    (row,) = csv.DictReader(socp(*arguments, "--csv").stdout.splitlines())
    assert (row["finished_by"], int(row["newton_steps"])) == ("newton", record["newton_steps"])
