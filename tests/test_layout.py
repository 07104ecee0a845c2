import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import tavc

ROOT = Path(__file__).parent.parent
LAYERS = ["tavc", "paper_checks", "derivations", "numeric"]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_down_the_layers(layer):
    forbidden = set(LAYERS[: LAYERS.index(layer)]) | ({"sympy"} if layer == "numeric" else set())
    paths = list((ROOT / layer).rglob("*.py"))
    assert paths
    assert not [(path, name) for path in paths for name in imported(path) if name in forbidden]


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(tavc, name).__doc__ for name in tavc.__all__)


def test_the_front_door_loads_nothing_heavy():
    code = "import sys, tavc.cli; print({'sympy', 'numpy', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def modules():
    paths = (path for layer in LAYERS for path in (ROOT / layer).rglob("*.py"))
    names = {path: ".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths}
    return {name.removesuffix(".__init__"): path for path, name in names.items()}


def test_no_imports_form_a_circle():
    """Imports inside functions, and those for type checkers alone, count too."""
    known, graph = modules(), {}
    for name, path in known.items():
        graph[name] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {x if x in known else node.module for x in inner}
    assert "derivations.moments.bias" in graph["derivations.estimators.estimator"]
    TopologicalSorter(graph).prepare()
