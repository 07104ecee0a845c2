import ast
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import tavc

ROOT = Path(__file__).parent.parent
LAYERS = ["tavc", "paper_checks", "derivations", "numeric"]
FLOORS = {
    "tavc": [
        "_packages _estimate symbols",
        "cli.output cli.own_files",
        "cli.reading cli.writing",
        "cli.intervals",
        "cli.check cli.derive cli.design cli.estimate cli.quantile cli.study cli.verify",
        "cli",
        "__main__",
    ],
    "paper_checks": [
        "verdicts",
        "judge",
        "manuscript.text",
        "manuscript.meaning",
        "manuscript papers",
        "reports workers",
        "run",
    ],
    "numeric": [
        "figure typesetting",
        "display jit progress series specs",
        "files quadratic_form routines samplers",
        "chain_sampler files.formats long_runs queue_samplers",
        "analysis files.read",
        "sequential",
        "studies",
    ],
    "derivations": [
        "symbols",
        "text",
        "algebra conditions",
        "definitions callables",
        "processes",
        "direct moments",
        "analysis",
        "steps",
        "estimators",
        "design",
        "spec",
        "reports",
    ],
}
"""Each package's folders and modules, from the ground up. Those on one floor stay apart."""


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


@cache
def import_graph():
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
    assert "derivations.definitions.terms" in graph["derivations.estimators.estimator"]
    return graph


def test_no_imports_form_a_circle():
    TopologicalSorter(import_graph()).prepare()


@pytest.mark.parametrize("package", FLOORS)
def test_imports_run_down_the_floors(package):
    floors = {
        f"{package}.{part}": level
        for level, parts in enumerate(FLOORS[package])
        for part in parts.split()
    }

    def part_of(module):
        parts = [part for part in floors if f"{module}.".startswith(f"{part}.")]
        assert parts, f"{module} has no floor"
        return max(parts, key=len)

    graph = {name: used for name, used in import_graph().items() if name.startswith(f"{package}.")}
    assert {part_of(name) for name in graph} == set(floors)
    assert not [
        (name, other)
        for name, used in graph.items()
        for other in used & graph.keys()
        if part_of(name) != part_of(other) and floors[part_of(other)] >= floors[part_of(name)]
    ]


def test_the_measured_route_sees_no_kernel():
    """It may do arithmetic on fractions, but it works from the defining sums alone."""
    for name, path in modules().items():
        if name.startswith("derivations.direct."):
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            sources = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
            algebra = {source for source in sources if source.startswith("derivations.algebra")}
            assert algebra <= {"derivations.algebra.rational"}, name
            used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
            assert not used & {"kernel", "contrasts", "scale"}, name
