import numpy as np
import pytest

import socpcli
from socpcli.base.events import Candidate, Checkpoint, Iteration
from socpcli.base.settings import Settings
from socpcli.generators.okuno_tanaka import okuno_tanaka
from socpcli.solver import Solver
from tests.support import distance, of_type, records, socp


@pytest.mark.parametrize("textbook", [False, True])
@pytest.mark.parametrize("size", [1, 2, 3, 6])
def test_invariants(size, textbook):
    model = okuno_tanaka(24, 5, size, seed=size)
    problem, events = socpcli.Problem.from_model(model), []
    optimum = socpcli.solve(problem, polish=True).objective
    settings = Settings(method="alpn", textbook=textbook, polish=False, presolve=False, tol=1e-5)
    result = Solver(problem, settings, events.append).solve()
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-4)

    lines = of_type(Iteration, events)
    gammas = np.array([line.bound for line in lines])
    assert (np.diff(gammas) <= 0).all() and (gammas >= optimum - 1e-7 * abs(optimum)).all()
    for event in of_type(Candidate, events):
        y = -event.point().y  # The model maximises.
        assert distance(model.A.T @ y - model.c, model.variables) < 1e-6
    P = of_type(Checkpoint, events)[-1].state
    assert result.cuts == lines[-1].cuts
    assert all(distance(cut, P.cones.to_list()) < 1e-12 for cut in P.G.toarray())


def test_the_textbook_starts_with_the_papers_hyperplanes():
    problem = socpcli.Problem.from_model(okuno_tanaka(200, 10, 5, seed=0))
    assert socpcli.solve(problem, "alpn", textbook=True, max_iter=1).cuts == 320


def test_lifting_keeps_the_iterations_few_in_a_large_cone():
    problem = socpcli.Problem.from_model(okuno_tanaka(100, 10, 100, seed=0))
    result = socpcli.solve(problem, "alpn", polish=False, tol=1e-6)
    assert result.status == "optimal" and result.iterations <= 25


@pytest.mark.parametrize("seed", range(3))
def test_the_polish_finishes_where_half_the_variables_are_fixed_by_equalities(seed):
    assert socpcli.solve(socpcli.Problem.from_model(okuno_tanaka(200, 100, 5, seed)), "alpn").e_xy < 1e-10


def test_from_the_command_line(tmp_path):
    socp("generate", "okuno-tanaka", "-n", 40, "--cone-size", 10, "--seed", 3, "-o", path := tmp_path / "p.cbf")
    record = records(socp("solve", path, "--method", "alpn", "--json"))[0]
    assert record["e_xy"] <= 1e-9 and record["cuts"] > 0 and record["polished"]
    run = socp("solve", path, "--method", "alpn")
    assert all(word in run.stderr for word in ("gamma", "objective", "residual", "violation", "cuts"))
    assert "polished" in run.stdout and max(map(len, (run.stdout + run.stderr).splitlines()[1:])) <= 80
