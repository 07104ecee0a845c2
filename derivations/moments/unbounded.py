"""The limiting covariance at a given b of lag windows whose support is unbounded, by quadrature.

With the row sums a(x) = ∫₀ᵇ k(|x − y|) dy, centring makes

    ∬ q₁q₂ = (2/b²)·∫ (b − t)·k₁k₂ dt − (2/b³)·∫ a₁a₂ dx + (1/b⁴)·∫ a₁ dx·∫ a₂ dx.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from derivations.algebra.piecewise import NoClosedForm
from derivations.definitions.kernel import Kernel, UnboundedKernel
from derivations.moments.form import Form
from derivations.moments.kernels import lag_windows
from derivations.symbols import b, t

_NODES, _WEIGHTS = legendre.leggauss(16)
_RUNNING = legendre.legval(_NODES, legendre.legint(np.eye(16), lbnd=-1)).T @ np.linalg.inv(
    legendre.legvander(_NODES, 15)
)
"""Takes a function's values at the nodes to its integrals up to them."""
_EVEN_PANELS = 1024
_DIGITS = 12
_Scaled = tuple[Kernel, float]


def _quadrature(pair: tuple[_Scaled, ...], count: float, fineness: int) -> float:
    # Panels are even for as long as a kernel may swing, and then grow. They mirror about b/2.
    width = min(size for _, size in pair) / fineness
    even = width * np.arange(_EVEN_PANELS * fineness**2)
    growing = np.geomspace(even[-1], max(count, even[-1]), 64 * fineness)
    knots = np.array([x * size for kernel, size in pair if kernel.bounded for x in kernel.knots])
    half = np.concatenate([even, growing, knots, count - knots])
    half = np.unique(np.append(half[half < count / 2], count / 2))
    edges = np.concatenate([half, count - half[-2::-1]])
    radii = np.diff(edges)[:, None] / 2
    x, weights = edges[:-1, None] + radii * (1 + _NODES), radii * _WEIGHTS
    values, rows = [], []
    for kernel, size in pair:
        k, inside = np.zeros_like(x), x <= (size if kernel.bounded else count)
        k[inside] = kernel(x[inside] / size)
        panels = (weights * k).sum(axis=1, keepdims=True)
        running = np.cumsum(panels, axis=0) - panels + radii * (k @ _RUNNING.T)
        values.append(k)
        rows.append(running + running[::-1, ::-1])
    direct = 2 * np.sum(weights * (count - x) * values[0] * values[1])
    totals = np.sum(weights * rows[0]) * np.sum(weights * rows[1])
    return float(direct - 2 * np.sum(weights * rows[0] * rows[1]) / count + totals / count**2)


@lru_cache(maxsize=4096)
def _value(pair: tuple[_Scaled, ...], count: float) -> sp.Float:
    """With the digits on which two quadratures agree."""
    rough = _quadrature(pair, count, 1)
    for fineness in (2, 4, 8):
        fine = _quadrature(pair, count, fineness)
        rough, error = fine, abs(rough / fine - 1)
        if error < 10.0**-_DIGITS:
            return sp.Float(fine / count**2, _DIGITS)
    if not error < 1e-4:
        raise NoClosedForm(f"the limiting variance at b = {count:g} could not be integrated")
    return sp.Float(fine / count**2, math.floor(-math.log10(error)))


class InnerProduct(sp.Function):
    """∬ q₁q₂ as a function of b, which becomes a decimal once b and the sizes are numbers."""

    @classmethod
    def eval(cls, count: sp.Expr, *windows: Any) -> sp.Expr | None:
        if any(x.free_symbols for x in (count, *windows)):
            return None
        pair = tuple(
            ((Kernel if bounded else UnboundedKernel)(function.expr), float(size))
            for function, size, bounded in windows
        )
        if count < max(size for _, size in pair):
            raise ValueError(f"a lag window needs n ≥ m, and so has no limit at b = {count}")
        return _value(pair, float(count))


def inner_product(first: Form, second: Form) -> sp.Expr:
    pairs = zip(lag_windows(first, second), (first.size, second.size), strict=True)
    return InnerProduct(b, *(sp.Tuple(sp.Lambda(t, k.expr), size, k.bounded) for k, size in pairs))


def as_formula(covariance: sp.Expr) -> sp.Expr:
    """The covariance, unless it holds an integral that can be taken for numbers only."""
    if covariance.has(InnerProduct):
        raise NoClosedForm(
            "with a kernel of unbounded support, the limiting variance is not a formula in b; "
            "variance(b=...) gives its value, and variance_constant() its leading term"
        )
    return covariance
