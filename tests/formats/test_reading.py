import gzip
import re
import struct
import zlib

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import socpcli
from formats import limits, storage
from formats.errors import SocpError
from formats.problems import read_model
from tests.support import CASES, SAMPLES, assert_as_expected, cases

PORTFOLIO, FACILITY = (SAMPLES / "portfolio.cbf").read_text(), (SAMPLES / "facility.json").read_text()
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
    A = sparse.random_array((7, 9), density=0.4, rng=np.random.default_rng(0)).tocsc()
    b, c = np.arange(7, dtype=np.uint8), np.linspace(0, 1, 9, dtype=np.float32)
    savemat(tmp_path / "lp.mat", {"note": "text", "A": A, "b": b, "c": c}, **options)
    model = read_model(tmp_path / "lp.mat")
    assert (model.A != A).nnz == 0 and (-model.b == b).all() and (model.c == c).all()


def test_netlib_bounds_have_no_multipliers_of_their_own():
    # Minimise x0 + 2 x1 with x0 + x1 = 3 and x0 <= 1.
    result = socpcli.solve(socpcli.Problem.from_model(parse('{"A": [1, 1], "b": 3, "c": [1, 2], "hi": [1, null]}')))
    assert (result.objective, *result.y) == pytest.approx((5, 2))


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
