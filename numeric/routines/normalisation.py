"""What a weight gives on a Brownian bridge B, by which the routines on data divide."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

Function = Callable[[NDArray], NDArray]
_NODES, _WEIGHTS = legendre.leggauss(20)


def _panels(knots: Sequence[float]) -> tuple[NDArray, NDArray]:
    """Gauss nodes, a row to a panel, and half-widths. Panels shrink towards each knot."""
    near = 0.25 ** np.arange(4, 22)
    cuts = np.unique(np.r_[np.linspace(0, 1, 129), near, 1 - near])
    edges = np.unique([low + (high - low) * cuts for low, high in pairwise(knots)])
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + _NODES), half


def area_variance(f: Function, knots: Sequence[float]) -> float:
    """Var ∫ f·B, for an f that is smooth between the knots.

    It is the variance of F(U), where F′ = f and U is uniform on [0, 1].
    """
    x, half = _panels(knots)
    series = np.linalg.solve(legendre.legvander(_NODES, 19), f(x.ravel()).reshape(x.shape).T)
    whole = 2 * half[:, 0] * series[0]
    within = half * legendre.legval(_NODES, legendre.legint(series, lbnd=-1))
    primitive, mass = within + (np.cumsum(whole) - whole)[:, None], half * _WEIGHTS
    return float(np.sum(mass * (primitive - np.sum(mass * primitive)) ** 2))


def square_mean(g: Function, knots: Sequence[float]) -> float:
    """E ∫ g·B², for a g that is smooth between the knots."""
    x, half = _panels(knots)
    return float(np.sum(half * _WEIGHTS * g(x.ravel()).reshape(x.shape) * x * (1 - x)))
