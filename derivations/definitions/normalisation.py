"""The integrals that normalise a weight, taken literally and without the algebra.

The dense matrix uses these, so that it can catch a fault in the derived normalisation.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.definitions.profile import Profile
from derivations.symbols import t


def _is_exact(f: Profile, exact: bool) -> bool:
    return f.polynomial or (exact and f.digits is None)


def _primitive(integrand: sp.Expr) -> sp.Expr:
    if integrand.is_polynomial(t):
        return sp.Poly(integrand, t).integrate().as_expr()
    return sp.integrate(sp.expand(integrand), t)


def _rules(f: Profile) -> Iterator[tuple[float, float, NDArray, NDArray]]:
    """Each segment's ends, with tanh-sinh nodes and weights for [0, 1]."""
    u = np.arange(-410, 411) / 128
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(u)))
    weights = np.pi / 512 * np.cosh(u) / np.cosh(np.pi / 2 * np.sinh(u)) ** 2
    for low, high, _ in f.segments:
        yield float(low), float(high), nodes, weights


@lru_cache(maxsize=256)
def bridge_mean(g: Profile, exact: bool) -> sp.Expr:
    """∫ g(t)·t(1 − t) dt"""
    total = sp.S.Zero
    if _is_exact(g, exact):
        for low, high, expr in g.segments:
            primitive = _primitive(expr * t * (1 - t))
            total += primitive.subs(t, high) - primitive.subs(t, low)
        return total
    for start, end, nodes, weights in _rules(g):
        x = start + (end - start) * nodes
        total += (end - start) * weights @ (g(x) * x * (1 - x))
    return total


@lru_cache(maxsize=256)
def bridge_variance(f: Profile, exact: bool) -> sp.Expr:
    """∬ f(s)·f(t)·(min(s, t) − st) ds dt, as 2·∫ f(t)(1 − t) ∫₀ᵗ s·f(s) ds dt."""
    total, before = sp.S.Zero, 0
    if _is_exact(f, exact):
        for low, high, expr in f.segments:
            primitive = _primitive(t * expr)
            inner = before + primitive - primitive.subs(t, low)
            outer = _primitive(expr * (1 - t) * inner)
            total += outer.subs(t, high) - outer.subs(t, low)
            before = inner.subs(t, high)
        return 2 * total
    for start, end, nodes, weights in _rules(f):
        x = start + (end - start) * nodes
        s = start + np.outer(x - start, nodes)
        inside = before + (x - start) * ((s * f(s.ravel()).reshape(s.shape)) @ weights)
        total += (end - start) * weights @ (f(x) * (1 - x) * inside)
        before = inside[-1]
    return 2 * total
