"""Derivatives, against finite differences and closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import socpcli
from socpcli.formats.model import QuadraticTerms
from tests.support import SAMPLES, Model, dual, generators, interior, random_cones, records, socp, total

from_arrays = socpcli.Problem.from_arrays
FAMILIES = ["L+", "L-", "Q", "QR", "EXP", "EXP*", "POW", "POW*", "PSD", "P"]


def generic(rng, family):
    """Random data with an interior on both sides has a unique optimum that is not degenerate."""
    names = ("L+",) if family == "P" else ("L+", family, family)
    variables = [("F", 2), *random_cones(rng, names, 2, (3, 4, 15)[: 2 + (family == "Q")])]
    rows = [*random_cones(rng, names, 3, (3, 4)), ("L=", 1), ("L+", 3), ("F", 1)]
    A = rng.normal(size=(total(rows), total(variables)))
    c = interior(rng, dual(variables)) + A.T @ interior(rng, dual(rows))
    b = interior(rng, rows) - A @ interior(rng, variables)
    sense, F = rng.choice([1, -1]), rng.normal(size=(c.size, c.size))
    P = sparse.csr_array(sense * F.T @ F) if family == "P" else None
    return Model(sense * c, sparse.csr_array(A), b, variables, rows, bool(sense < 0), P=P)


def check_against_differences(rng, problem, c, b, A, P=None):
    derivative = socpcli.derivative(problem, socpcli.solve(problem))
    assert derivative.message is None
    dc, db, dA = rng.normal(size=c.size), rng.normal(size=b.size), rng.normal(size=A.shape) * (A != 0)
    dP = None if P is None else P * rng.normal()
    dx, dy = derivative.forward(dc, db, dA, dP)
    size = 1 + max(abs(dx).max(), abs(dy).max())
    step = 1e-5 / size
    up, down = (
        socpcli.solve(
            problem.with_data(c + t * dc, b + t * db, A + t * dA, None if P is None else P + t * dP), polish=True
        )
        for t in (step, -step)
    )
    assert dx == pytest.approx((up.x - down.x) / (2 * step), abs=1e-5 * size)
    assert dy == pytest.approx((up.y - down.y) / (2 * step), abs=1e-5 * size)
    of_x, of_y = rng.normal(size=dx.size), rng.normal(size=dy.size)
    dx, dy = derivative.forward(dc, db, dA)
    by_c, by_b, by_A = derivative.backward(of_x, of_y)
    assert by_c @ dc + by_b @ db + (by_A * dA).sum() == pytest.approx(of_x @ dx + of_y @ dy, abs=1e-9 * size)
    assert (by_A.toarray()[A == 0] == 0).all()


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=12)
@given(generators)
def test_forward_matches_finite_differences_and_backward_is_its_adjoint(family, rng):
    model = generic(rng, family)
    P = None if model.P is None else model.P.toarray()
    check_against_differences(rng, socpcli.Problem.from_model(model), model.c, model.b, model.A.toarray(), P)


def test_in_the_terms_of_a_file_with_ranges_bounds_and_right_hand_sides(tmp_path):
    (path := tmp_path / "p.mps").write_text(
        "NAME\nOBJSENSE\n MAX\nROWS\n N obj\n L a\n G b\nCOLUMNS\n x obj 3 a 1\n x b 1\n y obj 2 a 2\n y b -1\n"
        " z obj 1 a 1\nRHS\n rhs a 10 b -1\nRANGES\n r b 3\nBOUNDS\n UP b z 1\n LO b z 0.5\nENDATA\n"
    )
    A = np.array([[1.0, 2, 1], [1, -1, 0]])
    check_against_differences(
        np.random.default_rng(0), socpcli.read(path), np.array([3.0, 2, 1]), np.array([10.0, -1]), A
    )


@pytest.mark.parametrize(
    ("diagonal", "row", "constant"),
    [([2, 4, 0], [0, 0, -1], -1), ([2, 4, 2], [1, 0, 1], -3), ([2, 4, -2], [0, 0, 0], 1)],
)
def test_with_a_quadratic_row(diagonal, row, constant):
    """A paraboloid, an ellipsoid, and a hyperboloid."""
    places = np.flatnonzero(diagonal)
    terms = QuadraticTerms(0 * places, places, places, np.array(diagonal, float)[places])
    A, b, c = np.array([row, [1, 1, 0]], float), np.array([constant, 5.0]), np.array([1, -1, 2.0])
    variables = [("F", 2), ("L+" if min(diagonal) < 0 else "F", 1)]
    model = Model(c, sparse.csr_array(A), b, variables, [("L-", 1), ("L+", 1)], quadratic=terms)
    check_against_differences(np.random.default_rng(0), socpcli.Problem.from_model(model), c, b, A)


def test_the_derivative_of_an_eigenvector():
    C, dC = np.array([[4.0, 1, -2], [1, 3, 0.5], [-2, 0.5, 7]]), np.array([[0, 1, 0], [0, 0, 0], [0, 0, 2.0]])
    problem = from_arrays(C, [np.eye(3).ravel()], [-1], [("PSD", 9)])
    dX, dy = socpcli.derivative(problem, socpcli.solve(problem)).forward(dc=dC)
    values, vectors = np.linalg.eigh(C)
    v = vectors[:, 0]
    dv = vectors[:, 1:] @ (vectors[:, 1:].T @ (dC + dC.T) @ v / 2 / (values[0] - values[1:]))
    assert dX.reshape(3, 3) == pytest.approx(np.outer(v, dv) + np.outer(dv, v), abs=1e-8)
    assert dy == pytest.approx([v @ dC @ v])


def derivative_of(c, A, b, rows, P=None):
    problem = from_arrays(c, A, b, constraints=rows, P=P)
    return socpcli.derivative(problem, socpcli.solve(problem))


def test_on_a_face_of_optima_only_the_other_entries_have_derivatives():
    derivative = derivative_of([1, 1, 1], np.vstack([[1, 1, 0], np.eye(3)]), [-1, 0, 0, -2], [("L+", 4)])
    assert derivative.message.startswith("the solution x is not unique")
    with pytest.warns(UserWarning, match="some entries have no derivative: the solution x is not unique"):
        assert derivative.forward(db=[0, 0, 0, 1])[0] == pytest.approx([np.nan, np.nan, -1], nan_ok=True)
    with pytest.warns(UserWarning, match="no derivative in this direction"):
        assert np.isnan(derivative.forward(dc=[1, 0, 0])[0]).all()


def test_where_only_the_multipliers_are_not_unique_x_still_has_derivatives():
    derivative = derivative_of([0, 0], [[1, 1], [2, 2]], [-1, -2], [("L=", 2)], P=np.eye(2))
    assert derivative.message == "the multipliers y are not unique"
    with pytest.warns(UserWarning, match="some entries"):
        dx, dy = derivative.forward(dc=[1, 0], db=[1, 2])
        dc, db, dA = derivative.backward([1, 0])
    assert np.r_[dx, dc] == pytest.approx([-1, 0, -0.5, 0.5], abs=1e-9) and np.isnan(np.r_[dy, db, dA.data]).all()
    for change in ({"db": [1, 0]}, {"dA": [[1, 0], [2, 0]]}):
        with pytest.warns(UserWarning, match="no derivative in this direction"):
            assert np.isnan(derivative.forward(**change)[0]).all()


def test_at_a_corner_only_the_directions_that_avoid_it_have_a_derivative():
    derivative = derivative_of([0, -1], [[1, 0]], [0], [("L+", 1)], P=np.eye(2))
    assert derivative.message == "a constraint binds with a price of 0"
    assert derivative.forward(dc=[0, 1])[0] == pytest.approx([0, -1])
    with pytest.warns(UserWarning, match="moves differently either way"):
        assert np.isnan(derivative.forward(dc=[1, 0])[0]).all()


def test_what_is_refused():
    problem = from_arrays([1], [[1]], [-1], constraints=[("L+", 1)])
    result = socpcli.solve(problem)
    with pytest.raises(socpcli.SocpError, match="needs an optimal Result"):
        socpcli.derivative(problem, replace(result, status="inaccurate"))
    with pytest.raises(socpcli.SocpError, match="dc must keep its 1 entries"):
        socpcli.derivative(problem, result).forward(dc=[1, 2])


def sensitivity(path, *options):
    return records(socp("sensitivity", path, "--json", *options))[0]


def test_prices_and_a_derivative_from_the_command_line():
    record = sensitivity(SAMPLES / "dispatch.lp", "--rhs", 1)
    prices = [(entry["name"], entry["price"]) for entry in record["prices"]]
    assert prices == [
        ("demand", pytest.approx(116)),
        ("emissions", pytest.approx(280 / 3)),
        ("upper bound of gas", pytest.approx(71 / 3)),
    ]
    assert record["derivative"]["objective"] == pytest.approx(-280 / 3) and record["b"] is None
    assert record["derivative"]["x"] == pytest.approx([10 / 3, 0, -10 / 3], abs=1e-9)
    assert sensitivity(SAMPLES / "dispatch.lp", "--cost", 1)["derivative"]["objective"] == pytest.approx(300)
    assert "out of range: there are 2 rows" in sensitivity(SAMPLES / "dispatch.lp", "--rhs", 2)["message"]


def test_a_parameter_of_formulas(tmp_path):
    """The greatest a x + y on a disc of radius r is r sqrt(a^2 + 1)."""
    (path := tmp_path / "p.toml").write_text(
        'maximize = "a * x[0] + x[1]"\nsubject_to = ["x[0]**2 + x[1]**2 <= r**2"]\n'
        '[parameters]\na = 0.75\nr = 2\nn = 2\n[variables]\nx = {size = "n"}'
    )
    record = sensitivity(path, "--parameter", "a")
    assert [(entry["name"], entry["price"]) for entry in record["prices"]] == [
        ("subject_to[0]", pytest.approx(1.25 / 4))
    ]
    assert record["derivative"]["objective"] == pytest.approx(1.2)
    assert record["derivative"]["variables"]["x"] == pytest.approx([2 / 1.25**3, -1.5 / 1.25**3])
    assert "cannot move by a fraction" in sensitivity(path, "--parameter", "n")["message"]


def by_parameter(tmp_path, objective, constraint, value):
    text = f'minimize = "{objective}"\nsubject_to = "{constraint}"\n[parameters]\np = {value}\n[variables]\nx = {{}}'
    (path := tmp_path / "p.toml").write_text(text)
    return sensitivity(path, "--parameter", "p")["derivative"]


@pytest.mark.parametrize("value", [1e-9, 1e-5])
def test_a_parameter_that_is_small_beside_its_data(tmp_path, value):
    derivative = by_parameter(tmp_path, "(x - 1000)**2", "x <= 900 + p", value)
    assert (derivative["objective"], derivative["variables"]["x"]) == pytest.approx((-200, 1))


@pytest.mark.parametrize(
    ("objective", "constraint", "value", "sides"),
    [("x**2", "x >= max(p, 1)", 1, [0, 2]), ("(x - p)**2", "x >= 1", 0, [-2, -2])],
)
def test_a_parameter_without_a_derivative_of_the_data_gets_two_slopes(tmp_path, objective, constraint, value, sides):
    derivative = by_parameter(tmp_path, objective, constraint, value)
    assert derivative["x"] is None and list(derivative["sides"].values()) == pytest.approx(sides, abs=1e-3)


def test_a_slight_kink_of_an_lp(tmp_path):
    (path := tmp_path / "p.lp").write_text("max\n 1000 x + 0.5 y\nst\n a: x <= 1\n b: y - x <= 0\n c: y <= 1\nend")
    assert sensitivity(path, "--rhs", 0)["derivative"]["sides"] == pytest.approx({"below": 1000.5, "above": 1000})


def test_a_kink_in_the_objective_gives_the_slope_on_each_side(tmp_path):
    (path := tmp_path / "p.lp").write_text("min\n x\nst\n a: x >= 1\n b: 2 x >= 2\nend")
    derivative = sensitivity(path, "--rhs", 0)["derivative"]
    assert derivative["objective"] is derivative["x"] is None
    assert derivative["sides"] == pytest.approx({"below": 0, "above": 1}, abs=1e-6)
    assert "slope above" in socp("sensitivity", path, "--rhs", 0).stdout
    path.write_text(json.dumps({"A": [[1, 1]], "b": [1], "c": [2, 2]}))
    derivative = sensitivity(path, "--rhs", 0)["derivative"]
    assert (derivative["objective"], derivative["x"]) == (pytest.approx(2), None)
