"""A cut or mutated file of any format is solved or refused: nothing else may happen."""

import os
import zlib

import numpy as np
import pytest
from socpcli.formats.containers import storage
from socpcli.formats.registry import read_model

import socpcli
from tests.support import CASES, SAMPLES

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


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_damaged_files(path):
    rng = np.random.default_rng(zlib.crc32(path.name.encode()))
    packed = path.read_bytes()
    is_slow = b"\x89HDF" in packed  # Each reading starts a process.
    for _ in range(ROUNDS // 8 if is_slow else ROUNDS):
        data = damage(rng, packed if rng.random() < 0.2 else storage.unpack(packed))
        try:
            model = read_model(path.name, data)
        except socpcli.SocpError as refusal:
            assert str(refusal).startswith(path.name) and "\n" not in str(refusal)
        else:
            assert socpcli.solve(socpcli.Problem.from_model(model)).status not in ("failed", "interrupted")
