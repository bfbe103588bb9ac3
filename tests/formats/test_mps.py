import highspy
import numpy as np
import pytest
from hypothesis import given
from scipy import sparse
from scipy.optimize import milp

import socpcli
from socpcli.formats import limits
from socpcli.formats.containers.content import Content
from socpcli.formats.dialects import mps
from socpcli.formats.errors import SocpError
from socpcli.formats.ranged import Ranged, as_model, as_ranged
from socpcli.formats.registry import read_model, write_model
from tests.formats.test_damage import damage, read_or_refuse
from tests.support import SAMPLES, curved, generators, planted_optimum

INF = np.inf
INTORG, INTEND = " m 'MARKER' 'INTORG'", " m 'MARKER' 'INTEND'"
FIXED = """\
NAME          TWO WORDS
ROWS
 N  COST
 G  ROW 1
COLUMNS
    X 1       COST                1.   ROW 1               2.           00000050
    MARK 1    'MARKER'                 'INTORG'
    Yé 2      ROW 1              -.5   $ a note
    MARK 2    'MARKER'                 'INTEND'
RHS
    RHS 1     ROW 1               4.
BOUNDS
 UP           X 1                 7.
 BV           Yé 2                1.
ENDATA
"""


def file(tail="", rows=" L r", columns=" x c 1 r 1; y c 2 r 1", head=""):
    """With no head and one row, the tail starts on line 8."""
    return f"NAME p;{head}ROWS; N c;{rows};COLUMNS;{columns};{tail};ENDATA;".replace(";", "\n")


EVERYTHING = file(
    "RHS; b r 4 c 3; b s 9;RANGES; g r 2;BOUNDS; UP d x 4; FR d y; MI d z;QUADOBJ; x x 2; x y 1; y y 2;"
    "QCMATRIX s; y y 1;CSECTION k 0.0 QUAD; z; y",
    " L r; L s",
    f"{INTORG}; x c 1 r 1;{INTEND}; y c 2 r 1; z c -1.5e0 s 1",
    "OBJSENSE; MIN;",
)


def parse(data):
    return read_model("f", data if isinstance(data, bytes) else data.encode())


def stated(text, warning=None):
    model = parse(text)
    assert [warning in found for found in model.warnings] == [True] * bool(warning)
    return as_ranged(model)


def optimum(model):
    result = socpcli.solve(socpcli.Problem.from_model(model))
    assert result.status == "optimal"
    return result.objective


def test_fixed_format_has_names_with_spaces():
    ranged = stated(FIXED)
    assert (ranged.variable_names, ranged.row_names, ranged.integers) == (["X 1", "Yé 2"], ["ROW 1"], [1])
    assert (*ranged.A.toarray()[0], *ranged.row_lower, *ranged.upper) == (2, -0.5, 4, 7, 1)
    with pytest.raises(SocpError, match='f:11: RHS expects a number, found "four"'):
        parse(FIXED.replace("  4.", "four"))


@pytest.mark.parametrize(
    ("head", "maximise", "warning"),
    [("OBJSENSE; MAX;", True, None), ("OBJSENSE;MINIMIZE;", False, None), ("OBJSENSE MAXIMIZE;", True, "CPLEX")],
)
def test_the_sense_and_the_constant(head, maximise, warning):
    ranged = stated(file("RHS; b c 7", head=head), warning)
    assert (ranged.maximise, ranged.offset) == (maximise, -7)


@pytest.mark.parametrize(("head", "cost"), [("", 1), ("OBJNAME; d;", 5), ("OBJNAME d;", 5)])
def test_other_free_rows_are_dropped(head, cost):
    ranged = stated(file("RHS; b r 3", " N d; L r", " x c 1 d 5; x r 2", head), "N row")
    assert (*ranged.c, *ranged.A.data, *ranged.row_upper, *ranged.row_names) == (cost, 2, 3, "r")


def test_lazy_rows_are_kept_and_cuts_dropped():
    ranged = stated(file(rows=" L r;USERCUTS; G u;LAZYCONS; E z", columns=" x u 1 z 2"), "USERCUTS")
    assert (ranged.row_names, ranged.A.toarray().tolist()) == (["r", "z"], [[0], [2]])


@pytest.mark.parametrize(
    ("kind", "R", "ends"),
    [
        ("L", -2, (3, 5)),
        ("G", -2, (5, 7)),
        ("E", 2, (5, 7)),
        ("E", -2, (3, 5)),
        ("L", 0, (5, 5)),
        ("G", 1e20, (5, INF)),
    ],
)
def test_ranges(kind, R, ends):
    ranged = stated(file(f"RHS; r 5;RANGES; r {R}", f" {kind} r"))
    assert (*ranged.row_lower, *ranged.row_upper) == ends


@pytest.mark.parametrize("b", [3e20, -3e20])
def test_a_huge_equality_is_a_number(b):
    assert parse(file(f"RHS; r {b}", " E r")).b.tolist() == [-b]


@pytest.mark.parametrize(
    ("cards", "want", "warning"),
    [
        (" LO d x -1; UP d x 2", (-1, 2, False), None),
        (" FX x 3", (3, 3, False), None),
        (" FR x", (-INF, INF, False), None),
        (" UP d x 4; MI d x", (-INF, 4, False), None),
        (" PL d x 9", (0, INF, False), None),
        (" BV d x 5", (0, 1, True), None),
        (" LI d x 2", (2, INF, True), None),
        (" UI d x -2", (-INF, -2, True), "negative upper"),
        (" UP d x -2; UP d y -1", (-INF, -2, False), "line 9 and 1 more: a negative upper"),
        (" LO d x 0; UP d x -2", (0, -2, False), None),
        (" UP d x 0", (0, 0, False), None),
        (" LO d x -1e20; UP d x Infinity", (-INF, INF, False), None),
        (" UP d x 1; UP e x 2", (0, 1, False), "several sets"),
        (" UP d x 1; UP d x 2", (0, 2, False), "two upper"),
        (" UP d x 1.5D+01", (0, 15, False), "Fortran"),
        (" FR x $ free", (-INF, INF, False), None),
    ],
)
def test_bounds(cards, want, warning):
    ranged = stated(file(f"BOUNDS;{cards}"), warning)
    assert (ranged.lower[0], ranged.upper[0], 0 in ranged.integers) == want


def test_a_marked_column_is_binary_until_it_has_a_bound():
    ranged = stated(file("BOUNDS; LO d y 2", columns=f"{INTORG}; x r 1; y r 1;{INTEND}; z r 1"))
    assert (ranged.integers, ranged.lower.tolist(), ranged.upper.tolist()) == ([0, 1], [0, 2, 0], [1, INF, INF])


def test_sets_repeats_and_dollars():
    assert stated(file("RHS; 1 1 6", " L 1", " x 1 1")).row_upper == [6]
    assert stated(file("RHS; a r 6; b r 7"), "several sets").row_upper == [6]
    assert stated(file(columns=" x r 1; y r 5; x r 2"), "line 8: COLUMNS repeats").A.data.tolist() == [3, 5]
    assert stated(file(rows=" L $r $ a row", columns=" $x c 1 $r 2 $ c 4")).A.data.tolist() == [2]


def test_numbers_are_rounded_correctly():
    rng = np.random.default_rng(0)
    values = rng.normal(size=20_000) * 10.0 ** rng.integers(-8, 19, 20_000)
    words = [f"{value:.{digits}f}" for value, digits in zip(values, rng.integers(25, size=values.size))]
    words += [f"{2**52 + k}.5" for k in range(9)] + [f"{2**53 + k}" for k in range(9)] + ["5.", "-.5", "+1"]  # Ties.
    columns = ";".join(f" x{j} c {word}" for j, word in enumerate(words))
    assert stated(file(columns=columns)).c.tolist() == list(map(float, words))


@pytest.mark.parametrize(
    ("section", "factor"),
    [("QUADOBJ", 1), ("QSECTION c", 1), ("QSECTION r", 1), ("QMATRIX; y x 1", 1), ("QCMATRIX r; y x 1", 2)],
)
def test_quadratic_sections(section, factor):
    model = parse(file(f"{section}; x x 2; x y 1"))
    terms = model.quadratic
    Q = sparse.csr_array((terms.values, (terms.first, terms.second))) if " r" in section else model.P
    assert (Q.toarray() / factor).tolist() == [[2, 1], [1, 0]] and not model.warnings


def test_both_triangles_are_added():
    assert stated(file("QUADOBJ; x y 1; y x 2"), "added up").P.toarray().tolist() == [[0, 3], [3, 0]]


@pytest.mark.parametrize(
    ("tail", "objective"),
    [
        ("CSECTION k 0.0 QUAD; t; x; y", 5),
        ("CSECTION k 0.0 RQUAD; t; x; y", 16 / 6),
        ("QCMATRIX r; t t -1; x x 1; y y 1", 5),
        (" LO d t -1;CSECTION k 0 ZERO; t", 0),
    ],
)
def test_cones(tail, objective):
    text = file(f"BOUNDS; FX d x 3; FX d y 4;{tail}", columns=" t c 1; x c 0; y c 0")
    assert optimum(parse(text)) == pytest.approx(objective, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (file("SOS; S1 s"), "8: SOS: special ordered"),
        (file("INDICATORS; IF r x 1"), "8: INDICATORS: indicator"),
        (file("BOUNDS; SC d x 1"), "9: SC: semicontinuous"),
        (file("PWLOBJ"), '8: unknown section "PWLOBJ"'),
        (file(" m 'MARKER' 'OTHER'"), '8: the marker "OTHER"'),
        (file(INTEND), "8: .* out of turn"),
        (file("CSECTION k 0 PEXP; x"), "8: .*PEXP: a cone EXP has 3 entries, found 1"),
        (file("CSECTION k 0.5 DPOW; x"), "8: .*DPOW: .* needs a size of at least 2, found 1"),
        (file("CSECTION k 0 BALL; x"), '8: .* unknown type "BALL"'),
        (file("CSECTION k 0 RQUAD; x"), "8: .* at least 2"),
        (file("CSECTION k 0 QUAD; w"), '9: CSECTION names the column "w"'),
        (file("QMATRIX; x y 1"), "9: .* symmetric"),
        (file("QCMATRIX w"), '8: QCMATRIX names the row "w"'),
        (file("QCMATRIX r; x x 1", " E r"), "9: .* equality"),
        (file(" x w 1"), '8: COLUMNS names the row "w"'),
        (file(" x r"), '8: COLUMNS expects "column row value'),
        (file(" z r 1,5"), "8: .* comma"),
        (file(" z r nan"), "8: .* expects a number"),
        (file(" z r 1e999"), "8: .* not finite"),
        (file("RHS; b r -inf"), "9: .* infinite"),
        (file("BOUNDS; LO d x inf"), "9: .* infinity"),
        (file("BOUNDS; XX d x 1"), '9: .* unknown type "XX"'),
        (file("RHS;RHS"), "9: RHS appears twice"),
        (file("RHS;RHS r 1"), "9: .* start with a blank"),
        (file(rows=" L r; G r"), '5: the row "r" is declared twice'),
        (file(head="OBJSENSE; UP;"), "3: OBJSENSE expects"),
        (file(head="OBJNAME r;"), "2: .* not an N row"),
        ("NAME\nROWS\n N c\nENDATA", "4: the section COLUMNS is missing"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_refusals(text, cause):
    with pytest.raises(SocpError, match=f"^f:{cause}"):
        parse(text)


@pytest.mark.parametrize(
    ("limit", "parts", "what"),
    [
        ("MAX_DIMENSION", {"rows": " L r; L s; L t"}, "rows"),
        ("MAX_DIMENSION", {"columns": " w r 1; x r 1; y r 1; z r 1"}, "variables"),
        ("MAX_NONZEROS", {}, "entries"),
    ],
)
def test_limits(monkeypatch, limit, parts, what):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(SocpError, match=f"too many {what}"):
        parse(file(**parts))


def test_other_formats_are_not_taken_for_mps():
    texts = [path.read_bytes() for path in SAMPLES.glob("*.*")]
    texts += [b'name = "p"\n', b"NAME = '''\nROWS\n N c\n'''", b"min\n x\ngeneral\nROWS\nNAME\nend\n"]
    assert not any(mps.recognises(Content(text)) for text in texts)


@pytest.mark.parametrize("text", [EVERYTHING, FIXED], ids=["free", "fixed"])
def test_files_as_editors_save_them(text):
    edits = [("\n", "\r\n"), ("\n", "\r"), ("\n", " \t\n\n"), ("\n", "\n* note\n"), (" ", "\u00a0")]
    edits += [("NAME", "A title\nNAME"), ("ENDATA\n", "ENDATA\nmore")]
    edits += [(word, word.lower()) for word in ("ROWS", "ENDATA", " UP ", " N ", "'MARKER'", "INTORG")]
    variants = [text.replace(*edit) for edit in edits] + [text.encode("utf-8-sig"), text.encode("utf-16")]
    variants += [text.replace(" ", "\t"), text.lower()] * (text is EVERYTHING)
    assert {mps.write(parse(variant)) for variant in variants} == {mps.write(parse(text))}


@pytest.mark.parametrize("text", [EVERYTHING, FIXED], ids=["free", "fixed"])
def test_cut_and_damaged_files(text):
    data = text.encode().rstrip()
    for size in range(data.index(b"COLUMNS"), len(data)):
        with pytest.raises(SocpError, match="truncated"):
            parse(data[:size])
    rng = np.random.default_rng(0)
    models = [model for _ in range(600) if (model := read_or_refuse("f", damage(rng, data)))]
    assert 0 < len(models) < 600
    assert all(parse(mps.write(model)).A.shape[1] == model.c.size for model in models)


def random_ranged(rng, m=6, n=8):
    """Feasible at a whole point, and bounded since each cost pushes towards a bound."""
    x = rng.integers(-3, 4, n)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.5)
    c = rng.normal(size=n) * rng.integers(2, size=n)
    row_lower, row_upper = (np.round(A @ x * 8) / 8 + sign * rng.choice([1, 2.5, INF], m) for sign in (-1, 1))
    lower = np.where((c <= 0) & (rng.random(n) < 0.5), -INF, x - rng.integers(3, size=n))
    upper = np.where((c >= 0) & (rng.random(n) < 0.5), INF, x + rng.integers(3, size=n))
    maximise = bool(rng.integers(2))
    ranged = Ranged(-c if maximise else c, sparse.csr_array(A), row_lower, row_upper, lower, upper)
    ranged.maximise = maximise
    ranged.offset = rng.normal()
    return ranged


@pytest.mark.parametrize("kind", ["linear", "integer", "quadratic"])
@given(rng=generators)
def test_highs_and_we_read_what_was_written(tmp_path, kind, rng):
    ranged = random_ranged(rng)
    sense = -1 if ranged.maximise else 1
    is_whole = (rng.random(8) < 0.5) & (kind == "integer")
    ranged.integers = np.flatnonzero(is_whole).tolist()
    rows = ranged.A, ranged.row_lower, ranged.row_upper
    best = milp(sense * ranged.c, constraints=rows, integrality=is_whole, bounds=(ranged.lower, ranged.upper))
    want = sense * best.fun + ranged.offset
    if kind == "quadratic":
        F = rng.normal(size=(12, 8))
        ranged.P = sparse.csr_array(sense * F.T @ F)
        want = optimum(as_model(ranged, "arrays"))
    assert write_model(as_model(ranged, "arrays"), tmp_path / "p.mps") == []
    back = as_ranged(read_model(tmp_path / "p.mps"))
    for part in ("c", "row_lower", "row_upper", "lower", "upper", "offset", "maximise", "integers"):
        assert np.array_equal(getattr(back, part), getattr(ranged, part)), part
    assert (back.A != ranged.A).nnz == 0 and (ranged.P is None or (back.P != ranged.P).nnz == 0)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "p.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(want, rel=1e-4, abs=1e-4)


@given(rng=generators)
def test_cones_and_curvature_come_back(rng):
    planted = curved(rng, planted_optimum(rng))
    assert optimum(parse(mps.write(planted.model))) == pytest.approx(planted.objective, rel=1e-5, abs=1e-5)


def test_quadratic_rows_come_back():
    model = parse(EVERYTHING)
    assert np.array_equal(parse(mps.write(model)).quadratic, model.quadratic)


def test_many_names_keep_their_numbers():
    names = [f"{'long_prefix_' * (j % 3)}{j}" for j in range(9000)]
    bounds = ";".join(f" UP d {name} {j}" for j, name in reversed(list(enumerate(names))))
    ranged = stated(file(f"BOUNDS;{bounds}", columns=";".join(f" {name} r 1" for name in names)))
    assert (ranged.variable_names, ranged.upper.tolist()) == (names, list(range(9000)))


def test_illegal_names_are_changed_and_others_kept():
    ranged = random_ranged(np.random.default_rng(0))
    ranged.variable_names = ["a b", "a_b", "$c", "", "x[1]", "x[1]", "BND", "é"]
    ranged.row_names = ["OBJ", "RHS", "ENDATA", "'MARKER'", "1", "2"]
    model = as_model(ranged, "arrays")
    back = as_ranged(parse(mps.write(model)))
    assert [j for j, name in enumerate(back.variable_names) if name != ranged.variable_names[j]] == [0, 2, 3, 5]
    assert back.row_names[:3] == ranged.row_names[:3] and (back.A != ranged.A).nnz == 0
    assert "1 of the row names" in model.warnings[0] and "4 of the column names" in model.warnings[1]


def one_row(lower, upper):
    ends = np.array([[lower], [upper], [0], [INF]], float)
    return as_model(Ranged(np.ones(1), sparse.csr_array([[1.0]]), *ends), "arrays")


@given(rng=generators)
def test_a_range_is_exact_or_warned_of(rng):
    ends = np.sort(rng.normal(size=2) * 10.0 ** rng.integers(-3, 4, 2)).tolist()
    model = one_row(*ends)
    back = as_ranged(parse(mps.write(model)))
    found = [*back.row_lower, *back.row_upper]
    assert found == pytest.approx(ends, rel=3e-16, abs=0) and (found != ends) == bool(model.warnings)


@pytest.mark.parametrize(("ends", "cause"), [((2, 1), "above its upper"), ((-9e19, 9e19), "would be infinite")])
def test_ranges_that_cannot_be_written(ends, cause):
    with pytest.raises(SocpError, match=cause):
        mps.write(one_row(*ends))
