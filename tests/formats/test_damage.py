"""A cut or mutated file of any format is refused in one line, or else solved rightly as it now stands."""

import gzip
import os
import zlib

import numpy as np
import pytest

import socpcli
from socpcli.formats.containers import storage
from socpcli.formats.dialects import cbf
from socpcli.formats.registry import read_model
from tests.support import CASES, SAMPLES, distance, dual

FILES = sorted([*(CASES / "formats").glob("[cjm]*"), SAMPLES / "facility.json", *SAMPLES.glob("*.toml")])
WORDS = [
    b"-1",
    b"0",
    b"1e999",
    b"1e300",
    b"99999999999",
    b"null",
    b"[]",
    b"{}",
    b'"x"',
    b"nan",
    b"\n",
    b"\xff\xff\xff\x7f",
]
ROUNDS = int(os.environ.get("SOCP_FUZZ_ROUNDS", "40"))
TOLERANCE = 1e-5  # Ten times the loosest error that still passes as optimal.


def damage(rng, data):
    at = rng.integers(len(data))
    kind = rng.integers(5)
    words = data.split(b" ")
    words[rng.integers(len(words))] = WORDS[rng.integers(len(WORDS))] + b"," * data.startswith(b"{")
    return [
        data[:at],
        data[:at] + rng.bytes(1) + data[at + 1 :],
        data[:at] + data[at + rng.integers(1, 20) :],
        data[:at] + bytes([data[at] ^ 1 << rng.integers(8)]) + data[at + 1 :],
        b" ".join(words),
    ][kind]


def read_or_refuse(name, data):
    try:
        return read_model(name, data)
    except socpcli.SocpError as refusal:
        assert str(refusal).startswith(f"{name}:") and "\n" not in str(refusal)
        return None


def assert_in_cones(matrix, point, constant, cones):
    """Up to the size of the terms, since damage can make them huge."""
    size = 1 + (abs(matrix) @ abs(point) + abs(constant)).max(initial=0)
    assert distance((matrix @ point + constant) / size, cones) <= TOLERANCE


def assert_verdict_holds(model, result):
    """Check the optimum or the certificate on the model's data, with none of the product's code."""
    is_optimal = result.status == "optimal"
    sense = -1 if model.maximise else 1
    x = result.x
    Px = model.P @ x if is_optimal and model.P is not None else 0 * model.c
    c = model.c + Px  # The gradient.
    if result.status in ("optimal", "dual_infeasible"):
        assert_in_cones(np.eye(x.size), x, 0, model.variables)
        assert_in_cones(model.A, x, is_optimal * model.b, model.constraints)
        if is_optimal:
            assert result.objective == pytest.approx((c - Px / 2) @ x + model.offset, rel=TOLERANCE, abs=TOLERANCE)
        else:
            assert sense * model.c @ x < 0
    if result.y is None and len(model.integers):
        assert not is_optimal or (x[model.integers] % 1 == 0).all()
    elif result.status in ("optimal", "primal_infeasible") and not model.bound_rows:  # Bounds have no entry in y.
        y = sense * result.y
        assert_in_cones(np.eye(y.size), y, 0, dual(model.constraints))
        assert_in_cones(-model.A.T, y, is_optimal * sense * c, dual(model.variables))
        if is_optimal:
            size = 1 + abs(c) @ abs(x) + abs(model.b) @ abs(y)
            assert abs(sense * c @ x + model.b @ y) <= TOLERANCE * size
        else:
            assert model.b @ y < 0


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_damaged_files(path):
    rng = np.random.default_rng(zlib.crc32(path.name.encode()))
    packed = path.read_bytes()
    is_slow = b"\x89HDF" in packed  # Each reading starts a process.
    for _ in range(ROUNDS // 8 if is_slow else ROUNDS):
        data = damage(rng, packed if rng.random() < 0.2 else storage.unpack(packed))
        if model := read_or_refuse(path.name, data):
            result = socpcli.solve(socpcli.Problem.from_model(model))
            assert result.status in ("optimal", "primal_infeasible", "dual_infeasible", "inaccurate"), result.message
            assert_verdict_holds(model, result)


@pytest.mark.parametrize("name", ["json_clarabel.json", "cbf_max_offset.cbf.gz", "cbf_variable_cones.cbf.bz2"])
def test_a_file_with_an_end_marker_is_refused_wherever_it_is_cut(name):
    data = (CASES / "formats" / name).read_bytes().rstrip(b"\n")
    assert read_or_refuse(name, data)
    assert [size for size in range(len(data)) if read_or_refuse(name, data[:size])] == []


def test_damage_under_a_checksum_never_gives_another_problem():
    text = (SAMPLES / "portfolio.cbf").read_bytes()
    intact = cbf.write(read_model("p", text))
    packed = gzip.compress(text, mtime=0)
    flipped = (packed[:at] + bytes([packed[at] ^ 1]) + packed[at + 1 :] for at in range(len(packed)))
    models = [read_or_refuse("p", data) for data in flipped]
    # The header's time stamp and flags are outside the checksum, so some files still read.
    assert {model and cbf.write(model) for model in models} == {None, intact}
