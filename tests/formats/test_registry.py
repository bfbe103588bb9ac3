"""The table of formats, and the modules that reading a file imports."""

import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

import socpcli
from socpcli.formats import registry
from socpcli.formats.dialects import cbf
from socpcli.formats.errors import SocpError
from tests.support import CASES, SAMPLES

PORTFOLIO = SAMPLES / "portfolio.cbf"


def run_script(folder, code, *arguments):
    (folder / "script.py").write_text(code)
    run = subprocess.run([sys.executable, "script.py", *arguments], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout.split()


def test_a_new_format_is_one_module_and_one_row(tmp_path, monkeypatch):
    model = registry.read_model(PORTFOLIO)
    toy = SimpleNamespace(
        recognises=lambda content: content.text.startswith(b"TOY"),
        read=lambda content: model,
        write=lambda model: b'TOY\n{"braces that are no JSON',
    )
    monkeypatch.setitem(sys.modules, "socpcli.formats.dialects.toy", toy)
    monkeypatch.setattr(registry, "FORMATS", (*registry.FORMATS, registry.Format("toy", "TOY", ".toy", ".toy")))
    registry.write_model(model, tmp_path / "p.toy.gz")
    assert registry.read_model(tmp_path / "p.toy.gz") is model
    with pytest.raises(SocpError, match="a TOML model or TOY"):
        registry.read_model("f", b"something else")


def test_refusals_list_the_formats():
    with pytest.raises(
        SocpError, match=r'\(CBF with its VER line, MAT, MPS, CPLEX LP, SDPA, JSON or a TOML model\): it starts "hello"'
    ):
        registry.read_model("f", b"\n hello\nworld")
    with pytest.raises(SocpError, match=r"must end in \.cbf, \.mat, \.mps, \.lp, \.dat-s or \.mof\.json, with"):
        registry.written_format("p.toml")
    assert registry.written_format("P.CBF.gz").dialect is cbf


@pytest.mark.parametrize("path", [PORTFOLIO, SAMPLES / "facility.json", SAMPLES / "antenna.mat"], ids=lambda p: p.name)
def test_slow_modules_are_imported_only_for_their_own_files(tmp_path, path):
    imported = run_script(tmp_path, "import sys, socpcli; socpcli.read(sys.argv[1]); print(*sys.modules)", path)
    assert "socpcli.formats.registry" in imported
    assert not {"h5py", "scipy.io", "socpcli.formats.algebra"} & set(imported)


@pytest.mark.parametrize(
    "path", [PORTFOLIO, SAMPLES / "largest_norm.toml", CASES / "formats" / "mat_v73_sparse.mat"], ids=lambda p: p.name
)
def test_a_users_own_formats_module_does_no_harm(tmp_path, path):
    """A MAT v7.3 file is read by a child process, which inherits the script's search path."""
    (tmp_path / "formats.py").write_text("OWNER = 'user'\n")
    shutil.copy(path, tmp_path / "problem")
    code = "import formats, socpcli; print(formats.OWNER, socpcli.solve(socpcli.read('problem')).objective)"
    owner, objective = run_script(tmp_path, code)
    assert owner == "user"
    assert float(objective) == pytest.approx(socpcli.solve(socpcli.read(path)).objective)
