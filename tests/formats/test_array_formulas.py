"""Formulas of arrays, against NumPy and CVXPY."""

import contextlib
import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy import sparse

import socpcli
from socpcli.formats.registry import read_model
from tests.formats.test_algebra import solve
from tests.support import generators

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")

VARIABLES = "x = { size = 3, lower = -1, upper = 1 }\nX = { size = [3, 3], lower = -1, upper = 1 }\n"
# In these, U and V stand for affine vectors, G and H for ones that are positive, and M for a matrix.
VECTORS = [
    "(A @ x - b)",
    "(x @ A)",
    "(A.T @ X[:, 1] + x)",
    "(X @ b)",
    "sum(X, axis=0)",
    "diag(X)",
    "multiply(b, x[::-1])",
]
VECTORS += [
    "(X[2] - 2 * x[0])",
    "cumsum(x)",
    "hstack([x[1:], X[0, 0]])",
    "hstack([diff(x), trace(X)])",
    "mean(X.T, axis=1)",
]
MATRICES = ["X", "(A @ X.T - A)", "vstack([x, X[0], b])", "(X + diag(x))"]
CONVEX_VECTORS = [
    "abs(U)",
    "square(U)",
    "U**4",
    "G**1.5",
    "G**3",
    "power(G, -0.5)",
    "inv_pos(G)",
    "exp(U)",
    "logistic(U)",
]
CONVEX_VECTORS += [
    "huber(U, 0.3)",
    "maximum(U, V)",
    "pos(U)",
    "neg(U)",
    "rel_entr(G, H)",
    "kl_div(G, H)",
    "norm(M, 2, axis=0)",
]
CONVEX_VECTORS += ["max(M, axis=1)", "log_sum_exp(M, axis=0)", "exp(abs(U))", "square(pos(U))", "huber(abs(U))"]
CONCAVE_VECTORS = [
    "sqrt(G)",
    "log(G)",
    "log1p(G)",
    "entr(G)",
    "G**0.25",
    "minimum(U, V)",
    "min(M, axis=0)",
    "log(sqrt(G))",
]
CONVEX = ["sum_squares(U)", "sum_squares(M)", "quad_form(U, S)", "quad_over_lin(U, sum(G))", "norm(U, 1)", "norm(U)"]
CONVEX += [
    "norm(U, 3)",
    "pnorm(U, 1.5)",
    "norm(U, 'inf')",
    "norm(M, 'fro')",
    "norm(M, 2)",
    "norm(M, 1)",
    "log_sum_exp(U)",
]
CONVEX += ["lambda_max(X + X.T)", "sum_largest(U, 2)", "max(exp(U))"]
CONCAVE = [
    "geo_mean(G)",
    "geo_mean(G, [1, 2, 1])",
    "pnorm(G, 0.5)",
    "pnorm(G, -1)",
    "lambda_min(X + X.T)",
    "quad_form(U, -S)",
]


def filled(rng, forms):
    text = str(rng.choice(forms))
    positive = [f"(2 + 0.1 * {rng.choice(VECTORS)})" for _ in range(2)]
    for mark, part in zip("UVGHM", [*rng.choice(VECTORS, 2), *positive, rng.choice(MATRICES)]):
        text = text.replace(mark, part)
    return text


def convex(rng):
    forms = [*CONVEX, *(f"-{form}" for form in CONCAVE), *(f"sum({form})" for form in CONVEX_VECTORS)]
    return filled(rng, forms + [f"-w @ {form}" for form in CONCAVE_VECTORS])


def random_data(rng):
    A = rng.uniform(-1, 1, (3, 3))
    return {"A": A, "b": rng.uniform(-1, 1, 3), "S": A.T @ A, "w": rng.uniform(0.5, 2, 3)}


def build(objective, constraints=None, data=None, variables=VARIABLES, sense="minimize", **options):
    parameters = "".join(f"{name} = 0\n" for name in data or ())
    named = "".join(f'{name} = "{text}"\n' for name, text in (constraints or {}).items())
    text = f'{sense} = "{objective}"\n[parameters]\n{parameters}[variables]\n{variables}\n[subject_to]\n{named}'
    return read_model("m", text.encode(), data, **options)


@settings(max_examples=150)
@given(generators)
def test_random_convex_formulas_agree_with_cvxpy(rng):
    data = random_data(rng)
    x, X = cp.Variable(3, value=np.zeros(3)), cp.Variable((3, 3), value=np.zeros((3, 3)))
    names = vars(cp) | data | {"x": x, "X": X}
    objective = f"{convex(rng)} + 0.5 * {convex(rng)} + sum_squares(x - b) + sum_squares(X - A)"
    sides = [convex(rng), filled(rng, CONVEX_VECTORS), filled(rng, CONCAVE_VECTORS)]
    for k, (side, margin) in enumerate(zip(sides, (0.05, 0.05, -0.05))):
        data[f"level{k}"] = names[f"level{k}"] = eval(side, names).value + margin
    constraints = {f"c{k}": f"{side} {sign} level{k}" for k, (side, sign) in enumerate(zip(sides, ("<=", "<=", ">=")))}
    sense = rng.choice([1, -1])
    stated = build(
        f"{sense} * ({objective})",
        constraints,
        data,
        sense="minimize" if sense > 0 else "maximize",
        cones=rng.choice([None, None, "small", "large"]),
    )
    result, found = solve(stated)

    theirs = [eval(text, names) for text in constraints.values()]
    same = cp.Problem(cp.Minimize(eval(objective, names)), [*theirs, cp.abs(x) <= 1, cp.abs(X) <= 1])
    with contextlib.suppress(cp.SolverError):
        peer = same.solve(solver=cp.CLARABEL, use_quad_obj=False)
    assume(same.status == "optimal")  # Clarabel stalls on a few.
    assert (result.objective, found["objective"]) == pytest.approx([sense * peer] * 2, rel=1e-5, abs=1e-5)
    assert found["violation"] < 1e-6
    # Single prices need not be unique; what they are worth along the way to the inner point is.
    ours = sum(sign * np.sum(found["duals"][name]) for name, sign in zip(constraints, (-1, -1, 1)))
    assert sense * ours == pytest.approx(sum(np.sum(row.dual_value) for row in theirs), rel=1e-2, abs=1e-2)


@settings(max_examples=100)
@given(generators)
def test_formulas_that_are_not_convex_are_refused(rng):
    bent = convex(rng)
    objective, constraints = [
        (f"{convex(rng)} - 0.01 * {bent}", {}),
        ("0", {"c": f"{bent} >= 1"}),
        ("0", {"c": f"{bent} == 1"}),
        ("0", {"c": f"{filled(rng, CONCAVE_VECTORS)} <= 1"}),
        (f"x[0] * {bent}", {}),
        (
            filled(rng, ["sum(exp(log(G) - abs(U)))", "sum(entr(abs(U)))", "norm(abs(U) - 0.1)", "-geo_mean(exp(U))"]),
            {},
        ),
        (filled(rng, ["x @ X[0]", "quad_form(U, S - 1.01 * S[0, 0] * diag([1, 0, 0]))", "lambda_max(abs(M) - 1)"]), {}),
    ][rng.integers(7)]
    with pytest.raises(socpcli.SocpError, match=r"convex|concave|affine|semidefinite"):
        build(objective, constraints, random_data(rng))


@pytest.mark.parametrize(
    "formula",
    [
        "X * b + x",
        "X.T[1:, ::-1] @ A[:, :2]",
        "(X - sum(X, axis=1, keepdims=True)) / w",
        "x[:, None] * b[None, :]",
        "X[[2, 0]] + A[-1]",
        "reshape(X, [9])[2:7:2]",
        "hstack([X, A @ X])[1]",
        "vstack([k * X[k] for k in range(2)]) / x.size",
        "hstack([diff(X, axis=1), cumsum(X, axis=1), outer(x, b)])",
        "[u * v for u, v in zip(b, x)]",
        "[k * row[k] for k, row in enumerate(X)]",
    ],
)
def test_arrays_behave_as_in_numpy(formula):
    rng = np.random.default_rng(1)
    data = random_data(rng) | {"x0": rng.uniform(-1, 1, 3), "X0": rng.uniform(-1, 1, (3, 3))}
    want = np.array(eval(formula, vars(np) | data | {"x": data["x0"], "X": data["X0"]}))
    constraints = {"a": "x == x0", "b": "X == X0", "c": f"Z == {formula}"}
    _, found = solve(build("0", constraints, data, f"{VARIABLES}Z = {{ size = {list(want.shape)} }}"))
    assert np.array(found["variables"]["Z"]) == pytest.approx(want, abs=1e-7)


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        ("sum(A[:, :2] @ x)", r'"A\[:, :2\] @ x" .*\(3, 2\) and \(3,\)'),
        ("sum(x + b[1:])", r'"x \+ b\[1:\]" .*\(3,\) and \(2,\)'),
        ("lambda * x[0]", "lambda.* reserved"),
        ("x @ X[0]", "quad_form"),
        ("log(sum(exp(x)))", "log_sum_exp"),
        ("x @ A @ x", "semidefinite"),
        ("sum(x[b > 0])", "stands after `if`"),
        ("sum_square(x)", "is sum_squares meant"),
    ],
)
def test_refusals_show_the_way_forward(objective, message):
    with pytest.raises(socpcli.SocpError, match=message):
        build(objective, data=random_data(np.random.default_rng(0)))


@pytest.mark.parametrize(
    "formula",
    [
        "(x-b).T @ S @ (x - b)",
        "0.5 * x @ (S @ x)",
        "x @ A.T @ A @ x",
        "(A @ x) @ (A @ x) + (A @ x) @ S @ (A @ x)",
        "sum(w * x * x + multiply(x, x) + 2**x)",
        "sum(norm(X[i : i + 2], inf) for i in range(2))",
    ],
)
def test_other_spellings_of_convex_functions(formula):
    data = random_data(np.random.default_rng(0))
    result, found = solve(build(formula, {"a": "x == b / 2", "b": "X == A"}, data))
    names = vars(np) | data | {"x": data["b"] / 2, "X": data["A"], "sum": sum, "norm": np.linalg.norm}
    assert (result.objective, found["objective"]) == pytest.approx([eval(formula, names)] * 2, abs=1e-6)


@pytest.mark.parametrize(
    ("objective", "warning"), [("sum(X, 1)", "write axis="), ("sum(max(u) for u in [x, b])", "write vstack")]
)
def test_forms_that_numpy_reads_otherwise_get_a_warning(objective, warning):
    assert warning in build(objective, data=random_data(np.random.default_rng(0))).warnings[0]


def test_labels_follow_their_axis_and_are_dropped_by_a_reordering(tmp_path):
    (tmp_path / "c.csv").write_text(",c,d\na,1,2\nb,3,5\n")
    (tmp_path / "m.toml").write_text(
        '[parameters]\nC = { file = "c.csv" }\ns = { file = "c.csv", column = "c" }\nr = "s[::-1]"\n'
        '[variables]\nX = { size = ["len(C.T)", "len(s)"] }\ny = { size = "len(r)" }\n'
    )
    X, y = read_model(tmp_path / "m.toml").statements.variables.values()
    assert [list(labels) for labels in X.labels] == [["c", "d"], ["a", "b"]] and y.labels == [None]


def test_a_quadratic_objective_becomes_p_unless_cones_are_asked_for():
    data = random_data(np.random.default_rng(0))
    plain, coned = (build("quad_form(x, S) + b @ x", data=data, cones=cones) for cones in (None, "large"))
    assert plain.P[:3, :3].toarray() == pytest.approx(2 * data["S"]) and coned.P is None
    assert solve(plain)[0].objective == pytest.approx(solve(coned)[0].objective, abs=1e-7)


def test_the_price_of_a_matrix_inequality():
    """The least trace above S is that of S, whose slope is the identity."""
    data = random_data(np.random.default_rng(0))
    _, found = solve(build("trace(Z)", {"above": "Z >> S"}, data, "Z = { size = 3, symmetric = true }"))
    assert np.array(found["duals"]["above"]) == pytest.approx(np.eye(3), abs=1e-6)


def test_a_sparse_matrix_stays_sparse():
    n = 30_000
    D = sparse.csr_array(sparse.diags([np.ones(n), -np.ones(n - 1)], [0, 1]))
    tracemalloc.start()
    model = build(
        "sum_squares(2 * D @ x - 1) + quad_form(x, D.T @ D + 0.1 * eye(len(D)))",
        {"c": "vstack([diag(ones(len(D))) @ D**2 + multiply(D.T, 2), D])[:10] @ x <= sum(abs(D), axis=0)[:10]"},
        {"D": D},
        'x = { size = "len(D)" }',
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.A.nnz + model.P.nnz < 10 * n and peak < 8 * n * n / 50
