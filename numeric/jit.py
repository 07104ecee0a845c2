"""Compiling a loop with Numba. The cache on disk is a convenience, and never stops the work."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import caching, serialize


class _Checksummed(caching.CompileResultCacheImpl):
    """Damaged machine code would crash the process, or compute something else."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(content), content

    def rebuild(self, target_context: Any, payload: tuple[int, bytes]) -> Any:
        checksum, content = payload
        if zlib.crc32(content) != checksum:
            raise ValueError("the cached code is damaged")
        return super().rebuild(target_context, pickle.loads(content))


class _HealingCache(caching.FunctionCache):
    """After any failure the function's index is dropped, so that the next save starts afresh."""

    _impl_class = _Checksummed

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        return self._attempt(super().load_overload, sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        self._attempt(super().save_overload, sig, data)

    def _attempt(self, step: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return step(*arguments)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with suppress(OSError):
                Path(self._cache_file._index_path).unlink()
            return None


def compiler(fastmath: set[str] | bool = False) -> Callable[[Any], Any]:
    """A decorator that compiles a function, and keeps the result on disk if it can."""

    def compile(function: Any) -> Any:
        compiled = njit(function, nogil=True, fastmath=fastmath)
        with suppress(RuntimeError, OSError):  # Numba found no folder that it may write to.
            compiled._cache = _HealingCache(function)
        return compiled

    return compile
