"""High precision that no other thread can see or disturb.

mpmath and python-flint each keep one working precision for the whole program.
"""

import operator
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import flint
import mpmath

_thread = threading.local()


@lru_cache(maxsize=64)
def flint_at(bits: int) -> Callable[..., Any]:
    """`at(function, *arguments)`, which makes one call into FLINT with this many bits.

    The function must be compiled, like `acb.exp`, `operator.add` or `sum`, and not written in
    Python. Setting the precision, the call and restoring the precision then run no bytecode
    between them, so the interpreter cannot switch threads while the precision is changed.

    >>> flint_at(200)(flint.arb.pi).rel_accuracy_bits() > 190
    True
    """
    return flint.ctx.workprec(bits)(operator.call)


@contextmanager
def mpmath_at(bits: int) -> Iterator[Any]:
    """An mpmath context of this thread's own, to use in place of `mpmath.mp`."""
    if not hasattr(_thread, "context"):
        _thread.context = mpmath.MPContext()
        # Some of mpmath's special functions look for these.
        _thread.context._mp, _thread.context._fp = _thread.context, mpmath.fp
    with _thread.context.workprec(bits):
        yield _thread.context
