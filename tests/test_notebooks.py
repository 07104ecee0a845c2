"""Every notebook runs cleanly on the public interface, and reads without being run."""

import ast
import os
import re
from pathlib import Path

import matplotlib.font_manager  # noqa: F401  # else a kernel may say that it builds the font cache
import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
INDEX = ROOT / "notebooks" / "README.md"
NOTEBOOKS = sorted(INDEX.parent.glob("*.ipynb"))
ALLOWED = {"tavc", "tavc.symbols", "numpy", "sympy", "matplotlib.pyplot"}
ALLOWED |= {"IPython.display", "ipywidgets"}
ALLOWED |= {"pathlib", "tempfile"}

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def code(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def problems(outputs):
    return [x for x in outputs if x["output_type"] == "error" or x.get("name") == "stderr"]


def linked(path):
    targets = re.findall(r"\]\(([\w./-]+\.(?:ipynb|md))[)#]", path.read_text(encoding="utf-8"))
    return {(path.parent / target).resolve() for target in targets}


def test_the_index_lists_every_notebook():
    assert NOTEBOOKS
    assert {path for path in linked(INDEX) if path.suffix == ".ipynb"} == set(NOTEBOOKS)


@pytest.mark.parametrize("path", [INDEX, *NOTEBOOKS], ids=lambda path: path.stem)
def test_its_links_lead_to_files_and_one_to_the_background(path):
    assert all(target.is_file() for target in linked(path))
    assert ROOT / "docs" / "background.md" in linked(path)


@each_notebook
def test_it_runs_and_what_it_shows_is_saved(path, tmp_path):
    notebook = read(path)
    # With no folders to search, the only kernel is this interpreter's own.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    environment = {**os.environ, "IPYTHONDIR": str(tmp_path)}
    environment.pop("MPLBACKEND", None)
    client = NotebookClient(notebook, km=manager, timeout=120, force_raise_errors=True)
    # nbclient's stand-in for an output widget hides errors, and can stall a cell until it times
    # out. Without it, what a widget shows lands among the cell's outputs.
    client.widget_registry = {}
    client.execute(cwd=tmp_path, env=environment, cleanup_kc=True)

    for fresh, saved in zip(code(notebook), code(read(path)), strict=True):
        assert not problems(fresh.outputs), fresh.source
        # A widget needs a kernel, so a cell tagged "live" is saved without its output.
        expected = [] if "live" in saved.metadata.get("tags", []) else fresh.outputs
        assert len(saved.outputs) == len(expected), saved.source


@each_notebook
def test_it_uses_only_the_public_interface(path):
    for cell in code(read(path)):
        for node in ast.walk(ast.parse(cell.source)):
            if isinstance(node, ast.Import):
                assert {alias.name for alias in node.names} <= ALLOWED
            elif isinstance(node, ast.ImportFrom):
                assert node.module in ALLOWED
            elif isinstance(node, ast.Attribute):
                assert not node.attr.startswith("_")


@each_notebook
def test_it_is_saved_small_and_clean(path):
    notebook = read(path)
    nbformat.validate(notebook)
    cells = code(notebook)
    outputs = [output for cell in cells for output in cell.outputs]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not problems(outputs)
    assert path.stat().st_size < 250_000
    assert "widgets" not in notebook.metadata
    assert not any("execution" in cell.metadata for cell in cells)
