"""Derive, check and run estimators of the time-average variance constant σ².

The public names are listed in __init__.pyi, where editors and type checkers see them. Each is
imported when it is first used, so that work on data never waits for SymPy.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any

from tavc._packages import load_packages as _load_packages

__version__ = "0.1.0"

_load_packages()

_MODULES = {
    alias.name: str(node.module)
    for node in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(node, ast.ImportFrom) and node.module != __name__
    for alias in node.names
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "symbols":
        return import_module("tavc.symbols")
    if name not in _MODULES:
        raise AttributeError(f"module 'tavc' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_MODULES[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "symbols"]
