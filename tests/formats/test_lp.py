"""CPLEX LP: each rule and each refusal, files as solvers and editors save them, and HiGHS as a second reader."""

import gzip
import itertools
import time
from dataclasses import replace

import highspy
import numpy as np
import pytest
from hypothesis import given
from scipy import sparse
from scipy.optimize import milp

import socpcli
from socpcli.formats import limits
from socpcli.formats.containers.content import open_content
from socpcli.formats.dialects import lp
from socpcli.formats.errors import SocpError
from socpcli.formats.names import legal_names
from socpcli.formats.ranged import Ranged, as_model, as_ranged
from socpcli.formats.registry import read_model, write_model
from tests.formats.test_damage import ROUNDS, damage, read_or_refuse
from tests.formats.test_reading import assert_same, parse
from tests.support import CASES, SAMPLES, curved, generators, planted_optimum

INF = np.inf
PLAN = """\\ A small plan
Maximize
 profit: 3 x + 2 y - z + [ - 2 x ^ 2 ] / 2 + 10
Subject To
 wood: x + y
   <= 4
 mix: -1 <= x - y <= 1
 ball: [ y ^ 2 + z ^ 2 ] <= 25
Bounds
 z >= -4
 y <= 3
 k <= 1
General
 k
End
"""


def problem(objective="x", rows="", rest=""):
    """The objective is on line 2, the rows start on line 4, and the rest follows."""
    return f"Minimize\n {objective}\nSubject To\n {rows}\n{rest}\nEnd\n"


def stated(*parts, **named):
    return as_ranged(parse(problem(*parts, **named)))


def test_a_plan_has_the_optimum_worked_by_hand():
    # z = -4 and y = 2.5, x = 1.5 where wood and mix bind: the gradient (0, 2) is (1, 1) - (1, -1).
    model = parse(PLAN)
    assert (model.variable_names, model.integers, model.warnings) == (["x", "y", "z", "k"], [3], [])
    result = socpcli.solve(socpcli.Problem.from_model(replace(model, integers=())))
    assert result.objective == pytest.approx(4.5 + 5 + 4 - 2.25 + 10)
    assert result.y == pytest.approx([1, -1, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("usual", "others"),
    [
        ("Maximize", ["max", "MAXIMUM", "maximise", "Maximize:", "  max"]),
        ("Subject To", ["such that", "st", "S.T.", "st.", "subject  to:"]),
        ("Bounds", ["bound", "BOUNDS"]),
        ("General", ["generals", "gen", "Integers", "bin\nsemi\nsos\nSemi-Continuous\ngen"]),
        ("End", ["end", "END \\ of the plan"]),
        ("<= 4", ["< 4", "=< 4", "<=4", "<=\n+4.", "<= .4e1"]),
        (">= -4", ["> -4", "=> - 4"]),
        ("3 x + 2 y", ["3x+2y", "x + y + 2 x + y", "3\n x +\n 2 y", "0.3e1 x - -2 * y"]),
        ("+ [ - 2 x ^ 2 ] / 2", ["-[2x^2]/2", "- [ x * x + x^2 ] / 2.0"]),
        ("[ y ^ 2 + z ^ 2 ]", ["[ 2 y^2 + 2 z^2 ]/2"]),
        ("-1 <= x - y <= 1", ["1 >= x - y >= -1", "-1 <= 1 x - y <= 1", "-1 <=\n x - y\n <= 1"]),
        ("\\ A small plan", ["\\* two\nlines *\\", "\\**** no end", "\\* one *\\", "\\ End"]),
        ("Subject To\n", ["Subject To \\* rows *\\ "]),
    ],
)
def test_spellings(usual, others):
    plan = parse(PLAN)
    for other in others:
        model = parse(PLAN.replace(usual, other))
        assert_same(model, plan)
        assert model.maximise and model.integers == [3] and not model.warnings and (model.P != plan.P).nnz == 0
        assert np.array_equal(model.quadratic, plan.quadratic)


@pytest.mark.parametrize(
    "retype",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", "  \n\n"),
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace(" ", "\u00a0").replace("-", "\u2212"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("wood", "b\u00f8g").encode("latin-1"),
        lambda text: "Results, 3 March\n\n" + text,
        lambda text: "\\ remark\n" * 2000 + text,
        lambda text: gzip.compress(text.encode()),
        str.upper,
        str.lower,
        str.rstrip,
    ],
)
def test_harmless_retyping(retype):
    assert_same(parse(retype(PLAN)), parse(PLAN))


def test_names_and_numbers():
    ranged = stated("2x + 3e1 y + 4e + a!\"#$%&(),.;?@_`'{}~ + flow[1,a] + inflow + [ flow[1,a]*x]/2")
    assert ranged.variable_names == ["x", "y", "e", "a!\"#$%&(),.;?@_`'{}~", "flow[1,a]", "inflow"]
    assert ranged.c.tolist() == [2, 30, 4, 1, 1, 1] and ranged.P[0, 4] == 0.5


def test_names_that_look_like_keywords():
    ranged = stated("x + max", "st: x >= 1\n end : x <= 2\n bounds: x <= 3", "Bounds\nmax <= 4\n bin free")
    assert ranged.row_names == ["st", "end", "bounds"] and ranged.upper.tolist() == [INF, 4, INF]
    model = parse(problem("x + bin", rest="General\n bin\n x"))
    assert model.integers == [0, 1] and "both a keyword and a variable" in model.warnings[0]


def test_brackets_are_halved_only_where_they_say_so():
    model = parse(problem("[ x^2 + 4 x * y ] / 2", "- [ 3 x^2 + 4 x * y + y * x ] >= -1"))
    assert model.P.toarray().tolist() == [[1, 2], [2, 0]]
    assert np.array(model.quadratic).T.tolist() == [[0, 0, 0, -6], [0, 0, 1, -5], [0, 1, 0, -5]]


def test_rows_with_no_name_no_terms_or_no_end():
    ranged = stated("obj:", "c2: >= -1\n 0 >= -2\n - x <= +inf\n -inf <= x <= 3 last: x = 1e1")
    assert ranged.row_names == ["c2", "c2_1", "c3", "c4", "last"] and ranged.A.toarray().T.tolist() == [
        [0, 0, -1, 1, 1]
    ]
    assert ranged.row_lower.tolist() == [-1, -2, -INF, -INF, 10] and ranged.row_upper.tolist() == [INF] * 3 + [3, 10]


@pytest.mark.parametrize(
    ("rest", "ends", "warning"),
    [
        ("", (0, INF), ""),
        ("-1 <= x <= 2", (-1, 2), ""),
        ("2 >= x >= -1", (-1, 2), ""),
        ("-3 <= x", (-3, INF), ""),
        ("x = -2", (-2, -2), ""),
        ("x Free", (-INF, INF), ""),
        ("x free\n x <= 1\n x <= 5", (-INF, 5), ""),
        ("-INFINITY <= x <= +inf", (-INF, INF), ""),
        ("-1e30 <= x <= 1e20", (-INF, INF), ""),
        ("x <= -2", (0, -2), "keeps the lower bound 0"),
        ("General\n x", (0, INF), ""),
        ("Binary\n x", (0, 1), ""),
        ("-4 <= x <= 4\nBinaries\n x", (0, 1), "cut to [0, 1]"),
        ("x = 1\nBin x", (1, 1), "cut to [0, 1]"),
    ],
)
def test_bounds(rest, ends, warning):
    model = parse(problem(rest="Bounds\n " + rest))
    ranged = as_ranged(model)
    assert (*ranged.lower, *ranged.upper) == ends
    assert [warning in text for text in model.warnings] == [True] * bool(warning)
    assert len(model.integers) == ("Gen" in rest or "Bin" in rest)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (problem(rows="x + 1 >= 3"), "line 4: constants"),
        (problem(rows="3 <= 1 + x <= 5"), "moved across"),
        (problem(rows="a: x >= 2\n a: x >= 1"), "renamed"),
        (problem(rows="x >= 2") + "x >= 3", 'line 7: the text after "End"'),
        (problem(rows="x >= 2", rest="General\n x\nBinarys"), "line 7: a list of integers names a variable not met"),
        ("My plan\n" + problem(rows="x >= 2"), "title"),
    ],
    ids=itertools.count(),
)
def test_what_is_changed_is_told(text, warning):
    assert warning in parse(text).warnings[0]
    assert socpcli.solve(socpcli.Problem.from_model(replace(parse(text), integers=()))).objective == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (problem("[ x^2 ]"), '2: expected "/ 2"'),
        (problem("[ x^2 ] / 4"), '2: expected 2 after ] /, found "4"'),
        (problem("[ x^3 ] / 2"), '2: expected the exponent 2, found "3"'),
        (problem("[ x + y^2 ] / 2"), '2: .* in a quadratic term, found "\\+"'),
        (problem("[ x^2 y^2 ] / 2"), '2: expected \\+, - or ], found "y"'),
        (problem("x * y"), "2: .* must stand in"),
        (problem("x y"), '2: expected \\+, - or a section .* found "y"'),
        (problem("1e999 x"), '2: expected a finite number, found "1e999"'),
        (problem("[ 1e999 x^2 ]/2"), "2: expected a finite number"),
        (problem("x + inf"), "2: expected a finite number"),
        (problem("x +"), '3: expected a number, a variable or \\[, found "Subject To"'),
        (problem(rows="x >= y"), '4: expected a number, found "y"'),
        (problem(rows="x >= nan"), '4: expected a number, found "nan"'),
        (problem(rows="x >= \u0131nf"), "4: expected a number"),
        (problem(rows="x >= 2 y\n - x <= 1"), '4: expected the end of the line .* found "y"'),
        (problem(rows="x >= 1,5"), "4: .* decimal point"),
        (problem(rows="a: x + y\n b: x >= 1"), '5: expected \\+, -, <=, >= or =, found "b:"'),
        (problem(rows="1 <= x >= 0"), '4: expected a second <=.* found ">="'),
        (problem(rows="1 = x"), "4: expected the variables on the left"),
        (problem(rows="1 <= inf + x <= 2"), "4: expected a finite constant"),
        (problem(rows="x >= inf"), "4: .* wrong side"),
        (problem(rows="b = 1 -> x <= 2"), "4: indicator"),
        (problem(rest="Bounds\n x = -inf"), "6: .* wrong side"),
        (problem(rest="Bounds\n x + y <= 1"), '6: expected <=, >=, = or "free", found "\\+"'),
        (problem(rest="Bounds\n x <= 1 y <= 1"), "6: expected the end of the line"),
        (problem(rest="General\n x 3"), '6: expected a variable, found "3"'),
        (problem(rest="Semi-Continuous\n x"), '5: the section "Semi-Continuous" is not supported'),
        (problem(rest="SOS\n s: S1:: x:1"), '5: the section "SOS"'),
        (problem(rest="PWLObj\n x: (0, 1)"), '5: the section "PWLObj"'),
        (problem(rest="General Constraints\n y = ABS ( x )"), '5: the section "General Constraints"'),
        (problem(rest="Lazy Constraints\n x >= 1"), '5: the section "Lazy Constraints"'),
        (problem(rest="Maximize\n x"), "5: .* second objective"),
        (problem(rest="end x"), '5: expected nothing after "End"'),
        ("Minimize multi-objectives\n a: Priority=2\n x\nEnd", "1: multi-objectives"),
        ("Subject To\n x >= 1\nEnd", '1: expected "Minimize" or "Maximize"'),
        ("Minimize\n x\nSubject To\n x >= 1\n", "4: .* truncated"),
        ("/* plan */\nmax: 3x + 2y;\nc1: x + y <= 4;\n", " .*lp_solve"),
        ("min: ;\nx >= 1;", " .*lp_solve"),
    ],
    ids=itertools.count(),
)
def test_refusals(text, cause):
    with pytest.raises(SocpError, match="^f:" + cause):
        parse(text)


def test_other_formats_are_left_alone():
    files = [path for path in (*SAMPLES.glob("*.*"), *(CASES / "formats").glob("[cjm]*")) if path.suffix != ".lp"]
    texts = [
        b'minimize = "x"\n[variables]\nx = {}',
        b'maximize="""\nmax (x)\nst\n"""',
        b"NAME a\nOBJSENSE\n MAX\nROWS\n N obj\nCOLUMNS\n st obj 1\nENDATA",
        b'Max flow\n{"A": [1], "b": 1, "c": 1}',
    ]
    assert len(files) > 40
    assert [data[:30] for data in (*texts, *(p.read_bytes() for p in files)) if lp.recognises(open_content(data))] == []


def test_a_file_is_refused_wherever_it_is_cut():
    data = PLAN.rstrip().encode()
    assert [size for size in range(len(data)) if read_or_refuse("f", data[:size])] == []


def test_a_damaged_file_is_refused_or_can_be_written_again():
    rng = np.random.default_rng(0)
    models = [read_or_refuse("f", damage(rng, PLAN.encode())) for _ in range(25 * ROUNDS)]
    assert ROUNDS < sum(model is None for model in models) < 24 * ROUNDS
    for model in filter(None, models):
        assert parse(lp.write(model)).c.tolist() == model.c.tolist()


@pytest.mark.parametrize(
    ("limit", "objective", "rows", "what"),
    [
        ("MAX_DIMENSION", "x + y + z", "", "variables"),
        ("MAX_DIMENSION", "x", "x >= 1\n" * 3, "rows"),
        ("MAX_NONZEROS", "x", "x + y >= 1\n" * 2, "nonzeros"),
    ],
)
def test_limits(monkeypatch, limit, objective, rows, what):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(SocpError, match=rf"f:\d: too many {what}"):
        parse(problem(objective, rows))


@pytest.mark.parametrize("piece", [" ", "\n", "\\*", "/*", "x[", "1.", "1", "-", "[", "+ x ", "st\n"])
def test_long_runs_take_no_long_time(piece):
    """Quadratic time would be minutes."""
    start = time.process_time()
    for text in (problem(piece * 100_000), piece * 100_000 + "?"):
        read_or_refuse("f", text.encode())
    assert time.process_time() - start < 10


def random_ranged(rng, is_quadratic=False, is_integer=False):
    """Feasible at a whole point, and bounded since the cost pushes each variable towards an end that it has."""
    m, n = rng.integers(1, 25, 2)
    A = sparse.csr_array(rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.4))
    x = rng.integers(-2, 3, n)

    def ends(middle):
        return [middle + sign * rng.choice([0, 1, 2, INF], middle.size) for sign in (-1, 1)]

    lower, upper = ends(x)
    sense = rng.choice([1, -1])
    c = sense * (rng.random(n) * np.isfinite(lower) - rng.random(n) * np.isfinite(upper))
    F = rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.2)
    return Ranged(
        c,
        A,
        *ends(A @ x),
        lower,
        upper,
        P=sparse.csr_array(sense * (F.T @ F + np.eye(n))) if is_quadratic else None,
        maximise=bool(sense < 0),
        offset=rng.normal(),
        integers=np.flatnonzero(rng.random(n) < 0.3 * is_integer).tolist(),
        variable_names=[f"v{j}" for j in rng.permutation(n)],
        row_names=[f"r{i}" for i in range(m)],
    )


@given(rng=generators)
def test_every_bit_comes_back(rng):
    ranged = random_ranged(rng, is_quadratic=True, is_integer=True)
    model = as_model(ranged, "test")
    text = lp.write(model)
    back = parse(text)
    assert (back.c == model.c).all() and (back.b == model.b).all() and back.variables == model.variables
    assert (back.A != model.A).nnz == (back.P != model.P).nnz == 0
    for field in ("maximise", "offset", "integers", "variable_names"):
        assert getattr(back, field) == getattr(model, field)
    assert back.row_names[: len(ranged.row_names)] == ranged.row_names
    assert len(model.warnings) == bool(len(model.ranged_rows)) and max(map(len, text.splitlines())) < 255


@given(rng=generators)
def test_cones_come_back_as_cones(tmp_path, rng):
    planted = curved(rng, planted_optimum(rng, sizes=(2, 3, 4)))
    warnings = write_model(planted.model, tmp_path / "p.lp")
    result = socpcli.solve(socpcli.read(tmp_path / "p.lp"))
    assert result.objective == pytest.approx(planted.objective, rel=1e-5, abs=1e-5)
    assert (result.x.size > planted.model.c.size) == any("variables were added" in text for text in warnings)


def highs(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver


@pytest.mark.parametrize("is_quadratic", [False, True])
@given(rng=generators)
def test_highs_reads_ours_and_we_read_its(tmp_path, is_quadratic, rng):
    model = as_model(random_ranged(rng, is_quadratic), "test")
    write_model(model, tmp_path / "ours.lp")
    solver = highs(tmp_path / "ours.lp")
    solver.writeModel(str(tmp_path / "its.lp"))
    for each in (model, read_model(tmp_path / "its.lp")):
        objective = socpcli.solve(socpcli.Problem.from_model(each)).objective
        assert objective == pytest.approx(solver.getObjectiveValue(), rel=1e-5, abs=1e-5)


@given(rng=generators)
def test_highs_finds_the_integer_optimum_of_the_arrays(tmp_path, rng):
    ranged = random_ranged(rng, is_integer=True)
    write_model(as_model(ranged, "test"), tmp_path / "p.lp")
    truth = milp(
        -ranged.c if ranged.maximise else ranged.c,
        integrality=np.isin(np.arange(ranged.c.size), ranged.integers),
        bounds=(ranged.lower, ranged.upper),
        constraints=(ranged.A, ranged.row_lower, ranged.row_upper),
        options={"mip_rel_gap": 0},
    )
    assert highs(tmp_path / "p.lp").getObjectiveValue() == pytest.approx(ranged.c @ truth.x + ranged.offset, abs=1e-5)


def test_highs_reads_integers_and_awkward_names(tmp_path):
    # A knapsack: a = 1 and b = 2 give 13, where the relaxation reaches 13.75.
    model = parse("max\n 3 a + 5 b + 0 c + 0 d + 0 f + 0 g\nst\n 1.4 a + 2 b <= 5.5\ngen\n a b\nend")
    model.variable_names = ["end", "inflow", "x[1]", "x[1]", "2 b", "e1"]
    model.row_names = ["obj"]
    assert "renamed 6 of the variables" in write_model(model, tmp_path / "p.lp")[0]
    solver = highs(tmp_path / "p.lp")
    assert solver.getObjectiveValue() == pytest.approx(13)
    assert solver.getLp().col_names_ == read_model(tmp_path / "p.lp").variable_names
    solver.writeModel(str(tmp_path / "its.lp"))
    assert read_model(tmp_path / "its.lp").integers == [0, 1]


def test_legal_names_are_kept_and_the_others_stay_close():
    names = legal_names(["a b", "a_b", "a_b", "", "1c", "x[1,2]"], str.isidentifier, "x")
    assert names == ["x_a_b", "a_b", "a_b_3", "x4", "x_1c", "x_1_2"]
