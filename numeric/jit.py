"""Compiling a loop with Numba."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiler(fastmath: set[str] | bool = False) -> Callable[[Any], Any]:
    """A decorator that compiles a function, and keeps the result on disk if it can."""

    def compile(function: Any) -> Any:
        try:
            return njit(function, cache=True, nogil=True, fastmath=fastmath)
        except RuntimeError:  # Numba found no folder that it may write to.
            return njit(function, nogil=True, fastmath=fastmath)

    return compile
