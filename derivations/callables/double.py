"""Runs generated source in float64, and finds the points whose error bound is too wide."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

# Half of the promised 1e-10, which leaves room for the rounding of the bound itself.
TOLERANCE = 5e-11
# The same tolerance at the smallest normal number. Below that, float64 runs out of digits.
ABSOLUTE_TOLERANCE = 1e-318
# Smaller inputs never wait for Numba.
JIT_SIZE = 250_000
# Points per pass, so that intermediate arrays stay in the cache.
CHUNK = 16_000

_NUMPY_NAMES = "arctan ceil cos divide exp floor inf log maximum minimum nan power sin tanh where"


def evaluate(
    source: str, arrays: Sequence[np.ndarray], shape: tuple[int, ...], tolerance: float
) -> tuple[np.ndarray, list[int]]:
    """The flattened values, and the indices of those that cannot be trusted."""
    size = math.prod(shape)
    values = np.empty(size)
    wider_than_float64 = any(array.dtype == object or array.itemsize > 8 for array in arrays)
    if wider_than_float64:
        return values, list(range(size))
    columns = [a.reshape(()) if a.size == 1 else np.broadcast_to(a, shape).ravel() for a in arrays]
    # An argument must be finite, and an integer must survive conversion to float64.
    limits = tuple(math.inf if array.dtype.kind == "f" else 2.0**53 for array in arrays)
    library_calls = _load(source)["library_calls"]
    doubtful: list[int] = []
    with np.errstate(all="ignore"):
        for start in range(0, size, CHUNK):
            part = slice(start, start + CHUNK)
            inputs = [np.asarray(c[part] if c.ndim else c, dtype=float)[()] for c in columns]
            inputs += library_calls(*inputs)
            varying = tuple(x.ndim > 0 for x in inputs) if size >= JIT_SIZE else None
            if _kernel(source, limits, len(inputs), varying, tolerance)(values[part], *inputs):
                doubtful += (start + np.flatnonzero(np.isnan(values[part]))).tolist()
    return values, doubtful


def _erf(x: Any) -> Any:
    from scipy.special import erf

    return erf(x)


@lru_cache(maxsize=256)
def _load(source: str) -> dict[str, Any]:
    namespace = {name: getattr(np, name) for name in _NUMPY_NAMES.split()} | {"erf": _erf}
    exec(source, namespace)
    return namespace


@lru_cache(maxsize=256)
def _kernel(
    source: str,
    limits: tuple[float, ...],
    count: int,
    varying: tuple[bool, ...] | None,
    tolerance: float,
) -> Callable[..., int]:
    """A function that fills `out`, with NaN at the doubtful points, and counts those.

    It runs in NumPy if `varying` is None. Otherwise it is a Numba loop, and `varying` says which
    of the `count` inputs are arrays.
    """
    names = [f"a{k}" for k in range(count)]
    items = [f"{a}[i]" if varying and varying[k] else a for k, a in enumerate(names)]
    accept = f"(e <= {tolerance}*abs(v) + {ABSOLUTE_TOLERANCE}) & (abs(v) < inf)"
    checks = [accept, *(f"(abs({x}) < {limit})" for x, limit in zip(items, limits, strict=False))]
    body = [f"v, e = value_and_bound({', '.join(items)})", f"good = {' & '.join(checks)}"]
    if varying is None:
        body += ["out[:] = where(good, v, nan)", "return (out != out).sum()"]
    else:
        body += ["out[i] = where(good, v, nan)", "doubts += not good"]
        loop = ["for i in range(out.size):", *(f"    {line}" for line in body)]
        body = ["doubts = 0", *loop, "return doubts"]
    namespace = dict(_load(source))
    exec("\n    ".join([f"{source}\ndef kernel(out, {', '.join(names)}):", *body]), namespace)
    if varying is None:
        return namespace["kernel"]

    import numba

    jit = numba.njit(error_model="numpy", nogil=True, forceinline=True)
    namespace["where"] = jit(lambda test, x, y: x if test else y)
    namespace["value_and_bound"] = jit(namespace["value_and_bound"])
    return jit(namespace["kernel"])
