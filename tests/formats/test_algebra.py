import math

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import socpcli
from socpcli.analysis.sparsity import Schur, count_pairs
from socpcli.formats.registry import read_model
from tests.support import SAMPLES, generators, records, socp

MODELS = SAMPLES / "models"
HEAD = "[parameters]\nn = 3\nw = [1, 2, 3]\nrows = [[0], [1, 2]]\n[variables]\nx = { size = 'n' }\np = { lower = 0 }\n"


def build(objective, constraints=(), rest=HEAD, sense="minimize", **options):
    return read_model("m", f"{sense} = {objective!r}\nsubject_to = {list(constraints)!r}\n{rest}".encode(), **options)


def solve(model):
    problem = socpcli.Problem.from_model(model)
    result = socpcli.solve(problem)
    assert result.status == "optimal"
    x, y, _ = problem.source.to_file(problem.source.point_of(result))
    return result, model.statements.evaluate(x, y)


def affine(rng):
    return " + ".join([*(f"{rng.uniform(-1, 1):.3f}*x[{j}]" for j in range(3)), f"{rng.uniform(-1, 1):.3f}"])


def positive(rng):
    return f"({rng.uniform(3.5, 5):.2f} + 0.3*({affine(rng)}))"  # The variables lie within 2 of 0.


def nonnegative(rng, depth):
    a, b = affine(rng), affine(rng)
    choices = [f"({a})**2", f"({a})**4", f"abs({a})", f"norm2({a}, {b})", f"norminf({a}, {b})", f"norm1({a}, {b})"]
    choices += [f"quotient({a}, {positive(rng)})", f"(2 / {positive(rng)})"]
    if depth:
        inner = nonnegative(rng, depth - 1)
        choices += [f"(0.5*{inner} + ({a})**2)**2", f"max({inner}, {a})", f"norm2({inner}, abs({a}))"]
    return str(rng.choice(choices))


def concave(rng, depth):
    a, b = positive(rng), positive(rng)
    choices = [f"sqrt({a})", f"roots({a}, {b})", f"{a}**(1/3)", f"min({affine(rng)}, {affine(rng)})"]
    return str(rng.choice(choices + [f"sqrt(min({a}, sqrt({b})))"] * depth))


def convex(rng):
    largest = f"sum_largest(2, [{nonnegative(rng, 0)}, {affine(rng)}, {nonnegative(rng, 0)}])"
    return (
        f"{nonnegative(rng, 2)} + 0.5*{rng.choice([largest, nonnegative(rng, 1)])} - {concave(rng, 1)} + {affine(rng)}"
    )


def spelled_out(text):
    """Two helper names stand for forms that CVXPY writes in another way."""
    for name, form in (("quotient", "(({})**2 / {})"), ("roots", "({}**0.25 * {}**0.5)")):
        while (start := text.rfind(f"{name}(")) >= 0:
            opening = start + len(name) + 1
            end = opening + int(np.flatnonzero(np.cumsum([(c == "(") - (c == ")") for c in text[opening:]]) < 0)[0])
            text = text[:start] + form.format(*text[opening:end].split(", ")) + text[end + 1 :]
    return text


DIRECT = {
    "sqrt": math.sqrt,
    "norm1": lambda *v: sum(map(abs, v)),
    "norm2": math.hypot,
    "norminf": lambda *v: max(map(abs, v)),
    "sum_largest": lambda r, v: sum(sorted(v)[-r:]),
}
IN_CVXPY = {
    **{f"norm{p}": lambda *v, p=p: cp.norm(cp.hstack(v), p) for p in (1, 2, "inf")},
    "sqrt": cp.sqrt,
    "abs": cp.abs,
    "max": cp.maximum,
    "min": cp.minimum,
    "sum_largest": lambda r, v: cp.sum_largest(cp.hstack(v), r),
    "quotient": cp.quad_over_lin,
    "roots": lambda a, b: cp.geo_mean(cp.hstack([a, b, 1]), [1, 2, 1]),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=60)
@given(generators)
def test_random_models_agree_with_direct_evaluation_and_cvxpy(rng):
    objective = convex(rng)
    left = convex(rng)
    level = eval(spelled_out(left), DIRECT | {"x": np.zeros(3)}) + 0.3
    constraints = [
        f"{left} <= {level}",
        f"{nonnegative(rng, 0)} <= 3 + {concave(rng, 0)} + 2",
        "-2 <= x[i] <= 2 for i in range(3)",
    ]
    rest = "[variables]\nx = { size = 3 }\n"
    model = build(
        spelled_out(objective), map(spelled_out, constraints), rest, cones=str(rng.choice(["small", "mixed", "large"]))
    )
    result, found = solve(model)
    names = DIRECT | {"x": found["variables"]["x"]}
    assert found["objective"] == pytest.approx(eval(spelled_out(objective), names), abs=1e-12)
    assert result.objective == pytest.approx(found["objective"], abs=1e-6) and found["violation"] < 1e-6

    x = cp.Variable(3)
    in_cvxpy = [
        eval(text.replace("(2 / ", "quotient(2**0.5, "), IN_CVXPY | {"x": x}) for text in (objective, *constraints[:2])
    ]
    same = cp.Problem(cp.Minimize(in_cvxpy[0]), [*in_cvxpy[1:], cp.abs(x) <= 2])
    peer = same.solve(solver=cp.CLARABEL, use_quad_obj=False)  # CVXPY 1.6 fails on some quadratic objectives.
    assert result.objective == pytest.approx(peer, abs=1e-5)


@pytest.mark.parametrize(
    "formula",
    [
        "sum(w[i] * x[j] for i in range(n) for j in range(i, -1, -1) if i != 1 or j == 0)",
        "sum(max(x[j] for j in row) for row in rows) + len(rows[1]) + x[-1] + 7 // 2 + 7 % 4",
        "sum(x) + sum(x[1:]) + sum(v*v for v in x) + max(w) + sum(x[k] for k in [0, 2])",
        "sum((x[i - 1] if i > 0 else 5) * (-1)**i for i in range(n)) + sum(x[i] for i in range(0))",
        "sqrt(1 + x[0]**2 + 3*x[1]**8) - p**0.3 + abs(-2)",
    ],
)
def test_the_syntax_means_what_it_does_in_python(formula):
    x = [0.3, -1.2, 2.5]
    names = DIRECT | {"x": x, "p": 0.7, "n": 3, "w": [1, 2, 3], "rows": [[0], [1, 2]]}
    result, found = solve(build(formula, ["p == 0.7", *(f"x[{j}] == {x[j]}" for j in range(3))]))
    assert (result.objective, found["objective"]) == pytest.approx([eval(formula, names)] * 2, rel=1e-6)


def test_maximising_a_matrix_with_lists_of_bounds():
    rest = "[parameters]\ncap = [[1, 4], [9, 16]]\n[variables]\nX = { size = [2, 2], lower = -inf, upper = 'cap' }\n"
    result, found = solve(
        build("sum(sqrt(X[i, j]) for i in range(2) for j in range(2)) + 1", rest=rest, sense="maximize")
    )
    assert result.objective == pytest.approx(11) and np.array(found["variables"]["X"]) == pytest.approx(
        np.array([[1, 4], [9, 16]])
    )


def test_a_negative_lower_limit_on_a_root_restricts_nothing():
    assert solve(build("p", ["sqrt(p) >= x[0]", "x[0] == -3"]))[0].objective == pytest.approx(0, abs=1e-7)


def test_the_gradient_and_the_violation_come_from_the_formulas():
    rest = "[variables]\nx = { size = 2 }\n"
    x = np.array([1.0, 2.0, 0, 0, 0])
    found = build("(x[0]**2 + x[1]**2)**2 + norm2(x[0] + 2, 2*x[1]) - x[1]", rest=rest).statements.evaluate(x)
    assert found["gradient_norm"] == pytest.approx(math.hypot(20 + 0.6, 40 + 1.6 - 1))
    found = build("abs(x[0])", ["x[1]**2 <= 1"], rest).statements.evaluate(x)
    assert (found["violation"], found["gradient_norm"]) == (3, None)


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        ("x[0] - x[1]**2", r'"x\[1\]\*\*2" is convex, and .* nonconvex'),
        ("1 + sqrt(p)", r'"sqrt\(p\)" is concave'),
        ("x[0] * x[1]", "multiplies variables"),
        ("-p**3", "nonconvex"),
        ("(x[0]**2 - 1)**2", "may have either sign"),
        ("x[0]**2 / x[1]", "divisor is positive"),
        ("-p**0.75 * p**0.5", "add up to more than 1"),
        ("y", '"y" is an unknown name'),
        ("sum(x[i + 1] for i in range(n))", r'"x\[i \+ 1\]" has the index 3'),
        ("sum(x[i - 1] for i in range(n))", "has the index -1"),
        ("x", "is a list"),
        ("x[0.5]", "whole number"),
        ("sin(p)", "not supported on variables"),
        ("p / (n - 3)", "divides by zero"),
        ("9**9**9", "not a finite number"),
        ("sum(p for i in range(10**6) for j in range(10**6))", "past the limit"),
        ("__import__('os').system('true')", "not part of the language"),
        ("x[0] +", "not a formula"),
        ("-" * 5000 + "p", "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(objective, message):
    with pytest.raises(socpcli.SocpError, match=f"m: minimize: .*{message}"):
        build(objective)


@pytest.mark.parametrize(
    ("constraint", "variables"),
    [
        ("norm2(x) <= p", 4),
        ("max(abs(v) for v in x) <= 1", 4),
        ("x[0]**2 / p <= x[1]", 4),
        ("sum(v**2 for v in x) <= 1", 4),
    ],
)
def test_no_variable_is_added_that_is_not_needed(constraint, variables):
    assert build("p", [constraint]).c.size == variables


@pytest.mark.parametrize(
    ("style", "size", "nonzeros", "at_1000"), [("small", 10, 38, 3994), ("mixed", 9, 29, 2997), ("large", 7, 23, 1999)]
)
def test_the_papers_sparsity_of_chained_singular(style, size, nonzeros, at_1000):
    small, large = (
        Schur(socpcli.read(MODELS / "chained_singular.toml", parameters={"n": n}, cones=style)).figures()
        for n in (4, 1000)
    )
    assert (small["size"], small["sparse_nonzeros"], large["size"]) == (size, nonzeros, at_1000)
    assert large["low_rank"] == 2 * (style != "small") and (large["csp_nonzeros"] == at_1000**2) == (style == "large")


@given(generators)
def test_pairs_are_counted_as_a_dense_product_would(rng):
    cliques = rng.random((12, 150)) < rng.choice([0.02, 0.1, 0.4], (12, 1))
    assert count_pairs(sparse.csr_array(cliques)) == (cliques.T @ cliques | np.eye(150, dtype=bool)).sum()


@pytest.mark.parametrize(
    ("name", "value"),
    {
        **dict.fromkeys(("chained_singular", "arwhead", "nondquar", "vardim"), 0),
        "engval1": 1108.19472,
        "p1": 10292.828,
        "p2": 3546.678,
        "p3": 25023.562,
        "p4": 17495.328,
        "p5": 81213.46,
        "p6": 99739.83,
    }.items(),
)
def test_the_papers_problems(name, value):
    result, found = solve(read_model(MODELS / f"{name}.toml"))
    assert (result.objective, found["objective"]) == pytest.approx((value, value), rel=1e-6, abs=1e-5)


def test_from_the_command_line(tmp_path):
    model = MODELS / "vardim.toml"
    record = records(socp("solve", model, "--set", "n=5", "--json"))[0]
    assert (
        record["model"]["variables"]["x"] == pytest.approx([1] * 5, abs=1e-4)
        and record["model"]["gradient_norm"] < 1e-3
    )
    assert "gradient norm" in socp("solve", model, "--set", "n=50").stdout
    assert socp("solve", model, "--set", "m=5").returncode == 3 and socp("solve", model, "--set", "n").returncode == 2
    socp("convert", model, "--set", "n=5", "--cones", "small", tmp_path / "p.cbf")
    assert records(socp("info", tmp_path / "p.cbf", "--json"))[0]["schur"]["size"] == 13
    assert "██" in socp("info", model, "--spy", PYTHONIOENCODING="utf-8").stdout
