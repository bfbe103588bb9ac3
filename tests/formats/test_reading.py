import gzip
import itertools
import json
import re
import struct
import zlib

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat
from scipy.optimize import milp

import socpcli
from socpcli.formats import limits
from socpcli.formats.cones import entry_cones
from socpcli.formats.containers import storage
from socpcli.formats.errors import SocpError
from socpcli.formats.registry import read_model, write_model
from tests.support import CASES, SAMPLES, assert_as_expected, cases

PORTFOLIO = (SAMPLES / "portfolio.cbf").read_text()
FACILITY = (SAMPLES / "facility.json").read_text()
OCTAVE = (CASES / "formats" / "mat_octave_text.mat").read_text()


def parse(data):
    return read_model("f", data if isinstance(data, bytes) else data.encode())


def assert_same(model, other):
    assert (model.c == other.c).all() and (model.b == other.b).all() and (model.A != other.A).nnz == 0
    assert (model.variables, model.constraints) == (other.variables, other.constraints)


@pytest.mark.parametrize(("path", "want"), cases("formats"))
def test_files_as_users_save_them(path, want):
    if want["status"] != "refused":
        return assert_as_expected(socpcli.solve(socpcli.read(path, relax="--relax" in want["flags"])), want)
    with pytest.raises(SocpError, match=re.escape(str(path))) as refusal:
        socpcli.read(path)
    assert any(word in str(refusal.value).replace(str(path), "").lower() for word in want["mentions"])


@pytest.mark.parametrize("text", [PORTFOLIO, FACILITY, OCTAVE], ids=["cbf", "json", "octave"])
@pytest.mark.parametrize(
    "retype",
    [
        lambda text: "Results, 3 March\n\n" + text,
        lambda text: text.replace("\n", "\n\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace(" ", "\u00a0"),
        lambda text: text.replace("-", "\u2212"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: gzip.compress(gzip.compress(text.encode())),
    ],
)
def test_harmless_retyping(text, retype):
    assert_same(parse(retype(text)), parse(text))


def test_decimal_commas_are_read_only_where_they_can_mean_nothing_else():
    model = parse(PORTFOLIO.replace("0.", "0,"))
    assert_same(model, parse(PORTFOLIO))
    assert "decimal" in model.warnings[0]
    with pytest.raises(SocpError, match='f:10: OBJACOORD has a comma in "1,500"'):
        parse("VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nOBJACOORD\n1\n0 1,500")


def test_an_error_names_the_line():
    line = PORTFOLIO.splitlines().index("2 3 0.14") + 1
    with pytest.raises(SocpError, match=f'f:{line}: ACOORD expects "row variable value", found "2 3"'):
        parse(PORTFOLIO.replace("2 3 0.14", "2 3"))


def test_repeated_coordinates_add_up_with_a_warning():
    model = parse(PORTFOLIO.replace("BCOORD\n2\n", "BCOORD\n3\n1 0.2\n"))
    assert model.b[1] == pytest.approx(0.3)
    assert "added up" in model.warnings[0]


def test_a_sparse_json_matrix_and_a_square_one():
    model = parse(
        '{"A": {"shape": [2, 2], "rows": [0], "cols": [1], "values": [7]}, "b": [1, 2], "c": 0, "K": {"q": 2}}'
    )
    assert model.A.toarray().tolist() == [[0, 7], [0, 0]]
    assert "square" in model.warnings[0]


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}], ids=str)
def test_mat_files_agree_with_scipys_writer(tmp_path, options):
    A = sparse.random_array((7, 9), density=0.4, random_state=0).tocsc()
    b = np.arange(7, dtype=np.uint8)
    c = np.linspace(0, 1, 9, dtype=np.float32)
    savemat(tmp_path / "lp.mat", {"note": "text", "A": A, "b": b, "c": c}, **options)
    model = read_model(tmp_path / "lp.mat")
    assert (model.A != A).nnz == 0 and (-model.b == b).all() and (model.c == c).all()


def test_netlib_bounds_have_no_multipliers_of_their_own():
    # Minimise x0 + 2 x1 with x0 + x1 = 3 and x0 <= 1.
    result = socpcli.solve(socpcli.Problem.from_model(parse('{"A": [1, 1], "b": 3, "c": [1, 2], "hi": [1, null]}')))
    assert (result.objective, *result.y) == pytest.approx((5, 2))


def mathopt(*constraints, sense="min"):
    """Optimise x. Each constraint is (a, k, set): a x + k lies in the set."""

    def affine(a, k):
        return {"type": "ScalarAffineFunction", "terms": [{"coefficient": a, "variable": "x"}], "constant": k}

    return json.dumps(
        {
            "version": {"major": 1, "minor": 7},
            "variables": [{"name": "x"}],
            "objective": {"sense": sense, "function": affine(1, 0)},
            "constraints": [{"function": affine(a, k), "set": region} for a, k, region in constraints],
        }
    )


def clarabel(a, b, cones):
    """Minimise x with b - a x in the cones."""
    A = {"m": len(a), "n": 1, "colptr": [0, len(a)], "rowval": list(range(len(a))), "nzval": a}
    return json.dumps({"q": [1], "A": A, "b": b, "cones": cones})


def netlib(lo, hi, c=1):
    return json.dumps({"A": [], "b": [], "c": [c], "lo": [lo], "hi": [hi]})


def formulas(bounds, objective="x"):
    return f'minimize = "{objective}"\n[variables]\nx = {{ {bounds} }}'


def solved(text):
    return socpcli.solve(socpcli.Problem.from_model(parse(text)))


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        (mathopt((1e20, 0, {"type": "EqualTo", "value": -3e20})), -3),
        (mathopt((1e20, 1e20, {"type": "GreaterThan", "lower": 3e20})), 2),
        (mathopt((1e20, 0, {"type": "LessThan", "upper": -3e20}), sense="max"), -3),
        (mathopt((1e20, 0, {"type": "Interval", "lower": 3e20, "upper": np.inf})), 3),
        (clarabel([1e20], [3e20], [{"ZeroConeT": 1}]), 3),
        (clarabel([0, 1e20], [3e20, 0], [{"SecondOrderConeT": 2}]), -3),
        (netlib(3e20, None), 3e20),
        (formulas("lower = 3e20"), 3e20),
        (formulas("upper = -3e20", "-x"), 3e20),
    ],
    ids=itertools.count(),
)
def test_a_huge_number_that_binds_is_a_number(text, objective):
    assert_as_expected(solved(text), {"status": "optimal", "objective": objective})


@pytest.mark.parametrize("far", [1e20, 1e30, np.inf])
def test_a_huge_bound_on_its_slack_side_is_no_bound(far):
    for text in (
        mathopt((1, -5e19, {"type": "Interval", "lower": -far, "upper": far})),
        clarabel([-1], [far * (1 - 1e-15)], [{"NonnegativeConeT": 1}]),
        netlib(-far, far),
        formulas(f"lower = {-far}, upper = {far}"),
    ):
        assert solved(text).status == "dual_infeasible"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (mathopt((1, 0, {"type": "EqualTo", "value": np.inf})), "constraint 1: .* must be finite"),
        (mathopt((1, 0, {"type": "LessThan", "upper": -np.inf})), "constraint 1: .* infinite on the wrong side"),
        (netlib(np.inf, None), "variable 0: .* infinite on the wrong side"),
        (mathopt((1, 0, {"type": "Interval", "lower": 3e20, "upper": 3e20})), "constraint 1: .* larger units"),
        (netlib(-5e20, -3e20), "variable 0: .* larger units"),
        (formulas("lower = 3e20, upper = 5e20"), "x: .* larger units"),
    ],
    ids=itertools.count(),
)
def test_bounds_that_cannot_be_kept_are_refused(text, cause):
    with pytest.raises(SocpError, match=cause):
        parse(text)


@pytest.mark.parametrize("name", ["p.cbf", "p.mof.json"])
@pytest.mark.parametrize(("kind", "best"), [("Integer", 0.75), ("ZeroOne", 0.25)])
def test_a_whole_function_converts_to_the_same_problem(tmp_path, name, kind, best):
    # Maximise x <= 1.2 with 2 x + 0.5 whole. Were x itself whole, the answer would be 1, or 0.
    text = mathopt((2, 0.5, {"type": kind}), (1, 0, {"type": "LessThan", "upper": 1.2}), sense="max")
    write_model(parse(text), tmp_path / name)
    model = read_model(tmp_path / name)
    cones = entry_cones(model.constraints)
    rows = (model.A.toarray(), np.where(cones == "L-", -np.inf, -model.b), np.where(cones == "L+", np.inf, -model.b))
    is_whole = np.isin(np.arange(model.c.size), model.integers)
    assert -milp(-model.c, constraints=rows, integrality=is_whole, bounds=(-9, 9)).fun == pytest.approx(best)


def test_a_function_that_is_one_variable_needs_no_other():
    model = parse(mathopt((1, 0, {"type": "Integer"})))
    assert (model.A.shape, model.integers) == ((0, 1), [0])


def test_the_text_of_a_mat_header_does_not_tell_the_version(tmp_path):
    savemat(tmp_path / "lp.mat", {"A": [[1.0, 2]], "b": 3, "c": [4, 5]})
    data = (tmp_path / "lp.mat").read_bytes()
    assert_same(parse(b"MATLAB 7.3" + data[10:]), parse(data))


def octave(name, rows):
    header = f"# name: {name}\n# type: matrix\n# rows: {len(rows)}\n# columns: {len(rows[0].split())}\n"
    return header + "\n".join(rows) + "\n"


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ('{"A": [[1, 1, 0], [1, 2, null]], "b": [1, 1], "c": 0}', r"A .* row 1, column 2 \(counted from 0\)"),
        ('{"At": [[1, 1], [1, 2], ["NA", 0]], "b": [1, 1], "c": 0}', "At .* row 2, column 0"),
        ('{"A": [[1, 1]], "b": 1, "c": [1, "NA"]}', "c .* entry 1"),
        ('{"A": [[1], [1]], "b": [[1], [null]], "c": 1}', "b .* entry 1"),
        ('{"A": [[1, 1]], "b": 1, "c": 0, "lo": [0, "NA"]}', "variable 1: .* NaN"),
        ('{"A": {"shape": [1, 2], "rows": [0, 0], "cols": [0, 1], "values": [1, null]}}', '"values" .*null.* entry 1'),
        (clarabel([1, "NA"], [1, 1], [{"ZeroConeT": 2}]), '"nzval" .*NA.* entry 1'),
        (mathopt((None, 0, {"type": "EqualTo", "value": 1})), "term 1 of constraint 1 .*null"),
        (
            octave("A", ["1 1 NA", "1 2 3"]) + octave("b", ["1 1"]) + octave("c", ["0"]),
            r"A .* row 1, column 3 \(counted from 1\)",
        ),
    ],
    ids=itertools.count(),
)
def test_a_missing_value_is_refused_with_its_position(text, place):
    with pytest.raises(SocpError, match=place):
        parse(text)


def test_missing_values_in_other_fields_do_no_harm():
    assert solved('{"A": [1], "b": 2, "c": 3, "notes": [1, null, "NA"]}').objective == pytest.approx(6)


def mat_bomb():
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    return b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM" + struct.pack("<II", 15, len(packed)) + packed


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nOBJACOORD\n900000000\n0 1", "ends after 1 of"),
        ('{"A": {"shape": [1e12, 1], "rows": [], "cols": [], "values": []}}', "too many rows"),
        ('{"A": [[1]], "b": 1, "c": 0, "K": {"l": 1e15}}', "too many variables"),
        ('{"A": ' + "[" * 100_000 + "]" * 100_000 + "}", "nested more than"),
        ("# name: A\n# type: range\n# base, limit, increment\n1 1e15 1\n", "too many entries"),
        (mat_bomb(), "too many bytes"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_limits(data, cause):
    with pytest.raises(SocpError, match=cause):
        parse(data)


def test_the_unpacked_size_is_measured_before_it_is_kept(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    monkeypatch.setattr(storage, "UNCHECKED_BYTES", 100)
    assert storage.unpack(gzip.compress(b"x" * 10_000)) == b"x" * 10_000
    with pytest.raises(SocpError, match="too large"):
        storage.unpack(gzip.compress(b"x" * 10_001))
