import os

import numpy as np
import pytest
from hypothesis import given

import socpcli
from socpcli.formats.cones import entry_cones, merged
from socpcli.formats.containers import storage
from socpcli.formats.errors import SocpError
from socpcli.formats.registry import read_model, write_model
from socpcli.formats.solutions import Solution, read_solution, write_solution
from tests.support import generators, planted_optimum


@pytest.mark.parametrize("name", ["p.cbf", "p.cbf.gz", "p.mat", "p.mat.xz", "p.mof.json", "p.mof.json.bz2"])
@given(rng=generators)
def test_a_written_problem_has_the_same_optimum(tmp_path, name, rng):
    planted = planted_optimum(rng)
    write_model(planted.model, tmp_path / name)
    negated = planted.model.maximise and ".mat" in name
    objective = socpcli.solve(socpcli.read(tmp_path / name)).objective
    assert objective == pytest.approx(-planted.objective if negated else planted.objective, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("name", ["p.cbf", "p.mof.json"])
@given(rng=generators)
def test_every_bit_of_the_data_comes_back(tmp_path, name, rng):
    model = planted_optimum(rng).model
    model.integers = [0]
    write_model(model, tmp_path / name)
    back = read_model(tmp_path / name)
    m = model.b.size
    assert (back.c == model.c).all() and (back.b[:m] == model.b).all() and (back.A[:m] != model.A).nnz == 0
    assert (back.maximise, back.offset, back.integers) == (model.maximise, model.offset, [0])
    assert (entry_cones(back.constraints)[:m] == entry_cones(merged(model.constraints))).all()


@pytest.mark.parametrize("name", ["s.json", "s.sol", "s.mat", "s.sol.gz"])
@pytest.mark.parametrize("x", [np.array([1 / 3, -2e-300]), None])
def test_a_solution_comes_back(tmp_path, name, x):
    write_solution(Solution(x, np.array([np.pi]), "optimal", 1.5), tmp_path / name)
    back = read_solution(tmp_path / name)
    assert np.array_equal(back.x, x) and back.y.tolist() == [np.pi]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(SocpError, match="no space left"):
        storage.save(tmp_path / "out", b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
