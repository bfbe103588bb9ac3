"""The direction of imports, and who may know the kinds of cone."""

import ast
import graphlib
import re

import pytest

from tests.support import ROOT

# A package imports only from those before it.
LAYERS = """formats base cones problem check linalg kkt presolve methods solver integer analysis generators api cvxpy
            report batch cli __main__"""
LAYER = {name: place for place, name in enumerate(LAYERS.split())}


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("socpcli", *parts[parts[0] == "socpcli" :])).removesuffix(".__init__")


FILES = [
    path for folder in ("formats", "socpcli") for path in (ROOT / folder).rglob("*") if path.suffix in (".py", ".pyx")
]
MODULES = {module_name(path): path for path in FILES}


def imports(path):
    """The modules of ours that the file names anywhere, inside functions too."""
    if path.suffix == ".pyx":
        return set(re.findall(r"^from (socpcli\S*) c?import", path.read_text(), re.MULTILINE)) & MODULES.keys()
    found = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
    return found & MODULES.keys()


def layer(module):
    return LAYER[module.split(".")[1] if "." in module else "api"]


def test_imports_go_one_way():
    edges = [(module, other) for module, path in MODULES.items() for other in imports(path)]
    assert len(edges) > len(MODULES) > 100
    assert [(module, other) for module, other in edges if layer(other) > layer(module)] == []


def test_there_is_no_cycle():
    graphlib.TopologicalSorter({module: imports(path) for module, path in MODULES.items()}).prepare()


@pytest.mark.parametrize("pattern", [r"\.kinds\b", r"\b(KIND|FAMILIES|TAIL)\b", r"""["']QR["']"""])
def test_only_cones_and_formats_ask_what_kind_a_cone_is(pattern):
    knowing = {module.split(".")[1] for module, path in MODULES.items() if re.search(pattern, code(path))}
    assert "cones" in knowing and knowing <= {"cones", "formats"}


def code(path):
    return re.sub(r'""".*?"""', "", path.read_text(), flags=re.DOTALL)
