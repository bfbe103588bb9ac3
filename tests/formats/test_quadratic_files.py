"""Quadratic programs in MAT files and in JSON, and MathOptFormat's quadratic functions and norm cones."""

import io
import itertools
import json
from dataclasses import replace

import clarabel
import numpy as np
import pytest
from hypothesis import given
from scipy import sparse
from scipy.io import savemat

import socpcli
from socpcli.formats.dialects import mathopt
from socpcli.formats.errors import SocpError
from socpcli.formats.ranged import ColumnCone, as_model, as_ranged
from tests.formats.test_damage import ROUNDS, damage, read_or_refuse
from tests.formats.test_lp import random_ranged
from tests.formats.test_reading import assert_same, octave, parse, solved
from tests.support import curved, generators, planted_optimum

INF = np.inf
# On x1 + x2 = 1 the objective is 2 x1^2 - x1 + 7, and x2 <= 0.7 stops it at x1 = 0.3, where the gradient is (2.9, 2.7).
OSQP = {"P": [[4, 1], [1, 2]], "q": [1, 1], "r": 5, "A": [[1, 1], [1, 0], [0, 1]], "l": [1, 0, 0], "u": [1, 0.7, 0.7]}
BOXED = {"Q": OSQP["P"], "c": [1, 1], "A": [[1, 1]], "rl": 1, "ru": 1, "lb": [0, -INF], "ub": [INF, 0.7]}
SEDUMI = {"A": [[1, 1]], "b": 1, "c": [1, 2], "K": {"l": 2, "q": 0}}


def mat(fields, **options):
    savemat(stream := io.BytesIO(), fields, **options)
    return stream.getvalue()


def as_octave(fields):
    tables = {name: [" ".join(map(str, row)) for row in np.atleast_2d(value)] for name, value in fields.items()}
    return "".join(itertools.starmap(octave, tables.items()))


def without(fields, *names):
    return {name: value for name, value in fields.items() if name not in names}


@pytest.mark.parametrize(
    "save",
    [
        mat,
        lambda fields: mat(fields, format="4"),
        lambda fields: mat({"problem": fields, "options": {"tol": 1}}, do_compression=True),
        lambda fields: mat(fields | {"A": sparse.csc_array(np.array(fields["A"], float))}),
        as_octave,
        json.dumps,
        lambda fields: json.dumps(fields, indent=1).replace("\n", "\r\n").encode("utf-16"),
        lambda fields: json.dumps(fields).replace("-Infinity", "null").replace("Infinity", "null"),
    ],
)
@pytest.mark.parametrize(("fields", "objective", "y"), [(OSQP, 6.88, [2.9, 0, -0.2]), (BOXED, 1.88, [2.9])])
def test_both_layouts_in_any_container(save, fields, objective, y):
    result = solved(save(fields))
    assert (result.objective, *result.x, *result.y) == pytest.approx((objective, 0.3, 0.7, *y), abs=1e-6)
    assert parse(save(fields)).warnings == []


@pytest.mark.parametrize(
    ("P", "warning"),
    [([[4, 1], [0, 2]], "mirrored"), ([[4, 0], [2, 2]], "not symmetric"), ([[4, 1], [1 + 2e-16, 2]], "")],
)
def test_an_unsymmetric_matrix(P, warning):
    model = parse(mat(OSQP | {"P": P}))
    assert model.P.toarray() == pytest.approx(np.array(OSQP["P"])) and (model.P != model.P.T).nnz == 0
    assert [warning in text for text in model.warnings] == [True] * bool(warning)


def test_infinity_is_nearly_1e20_and_on_the_slack_side():
    ranged = as_ranged(parse(mat(OSQP | {"l": [-9.9999e19, 3e19, -5e19], "u": [9.9999e19, 3e19, -2e19]})))
    assert (ranged.row_lower.tolist(), ranged.row_upper.tolist()) == ([-INF, 3e19, -5e19], [INF, 3e19, -2e19])


def test_whole_numbers_are_converted_first():
    small = {name: np.array(OSQP[name], np.uint8) for name in "PqrAl"}
    assert_same(parse(mat(OSQP | small)), parse(mat(OSQP)))


@pytest.mark.parametrize(
    ("fields", "objective"),
    [
        (without(OSQP, "A", "l", "u"), 5 - 2 / 7),
        (OSQP | {"A": [], "l": [], "u": [], "r": []}, -2 / 7),
        (without(OSQP, "P"), 6),
        (without(OSQP, "q", "u"), 5.875),
        (without(BOXED, "lb", "ub"), 1.875),
        ({"P": 2, "q": -6, "A": [[1], [2]], "u": [5, 2]}, -5),
    ],
)
def test_absent_and_empty_parts(fields, objective):
    assert [solved(save(fields)).objective for save in (mat, json.dumps)] == pytest.approx([objective] * 2)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (OSQP | {"P": [[1, 2]]}, "'P' must be square"),
        (OSQP | {"P": [[1, np.nan], [0, 1]]}, "P is not finite at row 1, column 2"),
        (OSQP | {"q": [1, INF]}, "q is not finite at entry 2"),
        (OSQP | {"q": [1, 2, 3]}, "'q' has 3 entries, not 2"),
        (OSQP | {"A": [[1, 2, 3]]}, "A is 1 by 3"),
        (OSQP | {"l": [1, np.nan, 0]}, "row 2: .* NaN"),
        (OSQP | {"r": [1, 2]}, "one number"),
        (OSQP | {"P": "text"}, "does not hold numbers"),
        (without(OSQP, "A"), "'l' has 3 entries, not 0"),
        (without(OSQP, "l", "u") | {"b": [1, 1, 1]}, "there is no 'l' or 'u'"),
        ({"P": [], "q": []}, "no variables"),
        ({"one": OSQP, "two": SEDUMI}, r"several structs .*\(one, two\)"),
    ],
)
def test_refused_arrays(fields, cause):
    with pytest.raises(SocpError, match=cause):
        parse(mat(fields))


def test_a_matrix_past_the_limits():
    with pytest.raises(SocpError, match="too many rows"):
        parse(json.dumps(OSQP | {"P": {"shape": [1e12, 1e12], "rows": [], "cols": [], "values": []}}))


def test_nothing_is_ignored_in_silence():
    assert "ignored G, h" in parse(mat(OSQP | {"G": [[1, 1]], "h": 1})).warnings[0]
    for fields in (SEDUMI, without(SEDUMI, "K") | {"hi": [5, 5]}):
        for name in "PQ":
            model = parse(mat(fields | {name: np.eye(2), "q": [1, 1]}))
            assert model.P is None and f"{name} was ignored" in model.warnings[0]
        assert parse(mat(fields | {"P": np.eye(3)})).warnings == []


def dump(P, q, A, b):
    def stored(matrix):
        matrix = sparse.csc_array(matrix)
        parts = {"colptr": matrix.indptr, "rowval": matrix.indices, "nzval": matrix.data}
        return dict(zip("mn", matrix.shape)) | {key: part.tolist() for key, part in parts.items()}

    cones = [{"NonnegativeConeT": len(b) - 3}, {"SecondOrderConeT": 3}]
    return json.dumps({"P": stored(P), "q": list(q), "A": stored(A), "b": list(b), "cones": cones})


@given(rng=generators)
def test_clarabel_agrees_on_its_own_files(rng):
    F, A = rng.normal(size=(2, 5, 4))
    P = F.T @ F + np.eye(4)
    q = rng.normal(size=4)
    b = np.array([1.0, 1, 1, 0, 0])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.NonnegativeConeT(2), clarabel.SecondOrderConeT(3)]
    truth = clarabel.DefaultSolver(sparse.csc_matrix(np.triu(P)), q, sparse.csc_matrix(A), b, cones, settings).solve()
    for matrix, warnings in ((np.triu(P), 0), (np.triu(P) + np.triu(P, 1).T, 0), (P + np.tri(4, k=-1), 1)):
        assert solved(dump(matrix, q, A, b)).objective == pytest.approx(truth.obj_val, abs=1e-6)
        assert len(parse(dump(matrix, q, A, b)).warnings) == warnings


def scalar(constant=0, **terms):
    """The keys are one variable or two: scalar(x=1, xy=2)."""
    return {
        "type": "ScalarQuadraticFunction",
        "affine_terms": [{"coefficient": v, "variable": key} for key, v in terms.items() if len(key) == 1],
        "quadratic_terms": [
            {"coefficient": v, "variable_1": key[0], "variable_2": key[1]} for key, v in terms.items() if len(key) == 2
        ],
        "constant": constant,
    }


def stacked(*functions):
    terms = {
        key: [{"output_index": i, "scalar_term": term} for i, one in enumerate(functions, 1) for term in one[key]]
        for key in ("affine_terms", "quadratic_terms")
    }
    return {"type": "VectorQuadraticFunction", **terms, "constants": [one["constant"] for one in functions]}


def document(objective, *constraints, sense="min"):
    return json.dumps(
        {
            "version": {"major": 1, "minor": 7},
            "variables": [{"name": name} for name in "xyt"],
            "objective": {"sense": sense, "function": objective},
            "constraints": [{"function": function, "set": region} for function, region in constraints],
        }
    )


def at_most(upper):
    return {"type": "LessThan", "upper": upper}


def cone(name, size, **more):
    return {"type": name, "dimension": size, **more}


def test_a_square_is_halved_and_mirrored_products_add_up():
    model = parse(document(scalar(7, x=1, xx=4, xy=0.25, yx=0.75, yy=2)))
    assert model.P.toarray().tolist() == [[4, 1, 0], [1, 2, 0], [0, 0, 0]] and model.offset == 7


@pytest.mark.parametrize(
    "disc",
    [
        (scalar(xx=2, yy=2), at_most(25)),
        (scalar(20, xx=-2, yy=-2), {"type": "GreaterThan", "lower": -5}),
        (stacked(scalar(-25, xx=2, yy=2), scalar(-9, x=1)), cone("Nonpositives", 2)),
        (stacked(scalar(25, xx=-2, yy=-2)), cone("Nonnegatives", 1)),
    ],
)
def test_a_quadratic_constraint(disc):
    result = solved(document(scalar(x=3, y=4), disc))
    assert result.objective == pytest.approx(-25)
    # On a curved boundary the point is known only to the square root of the tolerance.
    assert (*result.x[:2], abs(result.y[0])) == pytest.approx((-3, -4, 0.5), abs=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bound_gives_the_head_of_a_cone_its_sign(sign):
    rows = [(scalar(xx=2, yy=2, tt=-2), at_most(0)), (scalar(x=-1), at_most(-3)), (scalar(y=-1), at_most(-4))]
    result = solved(document(scalar(t=sign), *rows, (scalar(t=-sign), at_most(0))))
    assert (result.objective, *result.y[1:]) == pytest.approx((5, -0.6, -0.8, 0), abs=1e-5)
    with pytest.raises(SocpError, match="not convex"):
        solved(document(scalar(t=sign), *rows, (scalar(t=-sign), at_most(1))))


@pytest.mark.parametrize(
    ("region", "objective", "multiplier"),
    [
        (cone("NormOneCone", 3), 7, [1, -1, 1]),
        (cone("NormCone", 3, p=1), 7, [1, -1, 1]),
        (cone("NormCone", 3, p=2.0), 5, [1, -0.6, 0.8]),
        (cone("NormInfinityCone", 3), 4, [1, 0, 1]),
        (cone("NormCone", 3, p=INF), 4, [1, 0, 1]),
        (cone("NormCone", 3, p="Inf"), 4, [1, 0, 1]),
    ],
)
def test_a_norm_cone_keeps_its_place_and_its_multiplier(region, objective, multiplier):
    norm = stacked(scalar(t=1), scalar(1, x=1), scalar(y=1))
    point = stacked(scalar(-2, x=1), scalar(4, y=1))
    result = solved(document(scalar(t=1), (norm, region), (point, cone("Zeros", 2))))
    assert (result.objective, *result.x[:3]) == pytest.approx((objective, 2, -4, objective), abs=1e-6)
    assert result.y[:5] == pytest.approx([*multiplier, -multiplier[1], -multiplier[2]], abs=1e-5)


@pytest.mark.parametrize("name", ["NormOneCone", "NormInfinityCone"])
def test_the_norm_of_nothing_is_zero(name):
    assert solved(document(scalar(t=1), (stacked(scalar(-2, t=1)), cone(name, 1)))).objective == pytest.approx(2)


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ((stacked(scalar(xx=1)), cone("Zeros", 1)), 'VectorQuadraticFunction in the set "Zeros"'),
        ((stacked(scalar(xx=1)), cone("SecondOrderCone", 1)), 'in the set "SecondOrderCone"'),
        ((scalar(xx=1), {"type": "Integer"}), 'ScalarQuadraticFunction in the set "Integer"'),
        ((stacked(scalar(x=1)), cone("NormCone", 1, p=0.5)), 'NormCone" with p = "0.5"'),
        ((stacked(scalar(x=1)), cone("NormOneCone", 2)), "dimension 1 in a set of dimension 2"),
        ((stacked(), cone("NormOneCone", 0)), "at least 1"),
        ((scalar(xz=1), at_most(1)), 'quadratic term 1 of constraint 1 uses the variable "z"'),
        ((stacked(scalar(xx=1)) | {"constants": []}, cone("Nonpositives", 0)), "output_index"),
        (({"type": "ScalarNonlinearFunction"}, at_most(1)), "ScalarNonlinearFunction"),
        ((scalar(xx=1), {"type": "EqualTo", "value": 1}), "not convex"),
    ],
)
def test_refused_constraints(constraint, cause):
    with pytest.raises(SocpError, match=cause):
        solved(document(scalar(), constraint))


@given(rng=generators)
def test_a_written_objective_has_the_same_optimum(rng):
    planted = curved(rng, planted_optimum(rng))
    assert solved(mathopt.write(planted.model)).objective == pytest.approx(planted.objective, rel=1e-5, abs=1e-5)


@given(rng=generators)
def test_written_ranges_and_bounds_have_the_same_optimum(rng):
    ranged = random_ranged(rng, is_quadratic=True)
    model = as_model(ranged, "test")
    back = parse(text := mathopt.write(model))
    assert back.variable_names == ranged.variable_names and (back.P != model.P).nnz == 0
    assert [row["name"] for row in json.loads(text)["constraints"] if "name" in row] == ranged.row_names
    objective = socpcli.solve(socpcli.Problem.from_model(model)).objective
    assert solved(text).objective == pytest.approx(objective, rel=1e-6, abs=1e-6)


def test_written_quadratic_rows_and_cones_on_columns():
    # t = |(3, 4)|, u = 4^2 / (2 * 3), and v is at most 2 since v^2 + v w + w^2 <= 3.
    text = "min\n t + u - v\nst\n [ v^2 + v*w + w^2 ] <= 3\n {}\nbounds\n x = 3\n y = 4\n w free\nend"
    as_rows = parse(text.format("[ x^2 + y^2 - t^2 ] <= 0\n [ y^2 - 2 u*x ] <= 0"))
    cones = [ColumnCone("Q", np.array([0, 4, 5]), "a"), ColumnCone("QR", np.array([1, 4, 5]), "b")]
    on_columns = as_model(replace(as_ranged(parse(text.format(""))), cones=cones), "test")
    for model in (as_rows, on_columns):
        assert solved(mathopt.write(model)).objective == pytest.approx(5 + 8 / 3 - 2)


def test_repeated_names_are_told_apart():
    model = replace(parse(mat(OSQP)), variable_names=["a", "a"], ranged_rows=(), bound_rows=0)
    assert len(set(parse(mathopt.write(model)).variable_names)) == 2 and "renamed" in model.warnings[0]


NORM = (stacked(scalar(t=1), scalar(x=1)), cone("NormCone", 2, p=1))


@pytest.mark.parametrize(
    "data",
    [
        mat(OSQP),
        mat({"problem": BOXED}),
        as_octave(OSQP).encode(),
        json.dumps(BOXED).encode(),
        dump(np.eye(2), [1, 1], np.ones((4, 2)), [1, 1, 0, 0]).encode(),
        document(scalar(xx=1, t=1), (scalar(xx=2, xy=1, yy=2), at_most(1)), NORM).encode(),
    ],
    ids=itertools.count(),
)
def test_a_damaged_file_is_refused_or_gives_a_sound_model(data):
    rng = np.random.default_rng(0)
    models = [read_or_refuse("f", damage(rng, data)) for _ in range(5 * ROUNDS)]
    assert None in models and any(models)
    for model in filter(None, models):
        assert model.P is None or (model.P != model.P.T).nnz == 0
        assert parse(mathopt.write(model)).c.tolist() == model.c.tolist()
