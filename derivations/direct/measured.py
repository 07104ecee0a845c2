"""Limits as m → ∞ without the algebra: traces of the defining sums, extrapolated in 1/m."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.definitions.terms import Terms, digits, place, unit
from derivations.direct import finite
from derivations.processes.linear import AR1, ARMA

LEVELS = (2, 3, 4, 5, 6, 8)
"""Traces are taken at these multiples of a base size."""
SHORT_MEMORY = ARMA(ma=["1/2", "-1/5", "1/3"])
"""A process that leaves no O(δ^m) remainder, and on which σ², γ₁, γ₂ and γ₃ are unrelated."""
_AMPLE_BASE = 48
"""The base is doubled, while the result is still moving, until it is past this."""
_ROUNDING = 1e-12
"""The relative error of a trace, once extrapolation has magnified it."""


class Measured(NamedTuple):
    value: float
    error: float
    """A generous estimate of how far the value is from the limit."""

    def agrees(self, derived: float) -> bool:
        return abs(derived - self.value) <= self.error


def extrapolation(levels: Sequence[int]) -> NDArray[np.float64]:
    """Weights that take values at m ∝ levels to 1/m = 0, along a polynomial in 1/m."""
    return np.array([math.prod(k / (k - j) for j in levels if j != k) for k in levels])


def regular_period(terms: Terms) -> int:
    """The least m that puts every breakpoint on an observation."""
    periods, lengths = (
        [unit(terms)],
        {x for t in terms for x in (sp.S.One, t.size, t.outer_size, t.step)},
    )
    for term in terms:
        periods.append((term.size / term.definition.period).q)
        if (stride := term.definition.stride) and stride.observations:
            periods += [(length / stride.observations).q for length in lengths]
    return math.lcm(*periods)


def regular_size(terms: Terms, least: int = 1) -> int:
    """The first multiple of `regular_period` that has sub-batches of `least` or more."""
    period = regular_period(terms)
    sizes = (max(least * t.definition.offset, t.definition.least) / t.size for t in terms)
    return period * math.ceil(float(max(sizes) / period))


def least_batch_count(terms: Terms, least: int = 2) -> int:
    """The first whole b from `least` up at which every term's batches fill the run."""
    period = math.lcm(*(x.p for term in terms if term.step for x in (term.step, term.outer_size)))
    return period * math.ceil(least / period)


def _limit(terms: Terms, count: sp.Expr, at: Callable[[int], Measured]) -> Measured:
    """The limit of a quantity that is measured at each m, with its rounding error."""
    strides = (s.observations for term in terms if (s := term.definition.stride))
    base = math.lcm(regular_period(terms), count.q, *((count / k).q for k in strides if k))
    base *= math.ceil(regular_size(terms, 8) / base)
    smallest, found = min(term.size for term in terms), []
    while True:
        values, errors = np.array([at(base * level) for level in LEVELS]).T
        fine, coarse = extrapolation(LEVELS) @ values, extrapolation(LEVELS[1:]) @ values[1:]
        # The last correction can be small by accident, so a share of the one before counts too.
        coarser = extrapolation(LEVELS[2:]) @ values[2:]
        moving = 10 * abs(fine - coarse) + abs(coarse - coarser) / 3
        if not all(term.definition.profile.expandable for term in terms):
            moving += abs(fine - values[-1]) / 2  # the error goes as a fractional power of 1/m
        found.append(Measured(float(fine), float(moving + errors.max())))
        settled = moving <= max(errors.max(), 1e-6 * np.abs(values).max())
        if settled or base * smallest >= _AMPLE_BASE or base > 2 * _AMPLE_BASE:
            return min(found, key=lambda measured: measured.error)
        base *= 2


def _precision(terms: Terms) -> float:
    known = digits(terms)
    return _ROUNDING if known is None else max(_ROUNDING, 10.0 ** (1 - known))


@lru_cache(maxsize=1024)
def limiting_covariance(first: Terms, second: Terms, b: int | sp.Rational) -> Measured:
    """lim Cov/σ⁴ at this b, from 2·tr(Q₁Q₂)."""
    count, white, precision = sp.S(b), AR1(0), _precision(first + second)

    def at(size: int) -> Measured:
        one, other = (place(terms, int(count * size), size) for terms in (first, second))
        scale = math.prod(sum(abs(float(t.coefficient)) for t in run) for run in (one, other))
        value = finite.gaussian_covariance(one, other, white)
        return Measured(value, precision * max(abs(value), scale))

    return _limit(first + second, count, at)


@lru_cache(maxsize=1024)
def covariance_slope(first: Terms, second: Terms, b: int, limit: float) -> Measured:
    """The coefficient of 1/m in Cov on SHORT_MEMORY, given the limit of Cov/σ⁴."""
    scale, precision = float(SHORT_MEMORY.sigma2) ** 2, _precision(first + second)

    def at(size: int) -> Measured:
        one, other = (place(terms, b * size, size) for terms in (first, second))
        weight = math.prod(sum(abs(float(t.coefficient)) for t in run) for run in (one, other))
        value = finite.gaussian_covariance(one, other, SHORT_MEMORY)
        return Measured(size * (value - scale * limit), size * precision * scale * weight)

    return _limit(first + second, sp.S(b), at)


@lru_cache(maxsize=1024)
def cumulant_slope(first: Terms, second: Terms, b: int) -> Measured:
    """The coefficient of κ/m in Cov, from the diagonals of Q₁ and Q₂."""

    def at(size: int) -> Measured:
        one, other = (finite.diagonal(place(x, b * size, size), b * size) for x in (first, second))
        error = _precision(first + second) * max(size * float(abs(one) @ abs(other)), 1)
        return Measured(size * float(one @ other), error)

    return _limit(first + second, sp.S(b), at)


@lru_cache(maxsize=4096)
def _bias(terms: Terms, n: int, size: int) -> Measured:
    placed, sigma2 = place(terms, n, size), float(SHORT_MEMORY.sigma2)
    scale = sigma2 * sum(abs(float(term.coefficient)) for term in placed)
    return Measured(finite.mean(placed, SHORT_MEMORY) - sigma2, _precision(terms) * scale)


def bias_coefficient(terms: Terms, b: int | sp.Rational, lower: Sequence[float]) -> Measured:
    """The next coefficient c_k of the bias Σ c_k/m^k on SHORT_MEMORY, given those before it."""
    count = sp.S(b)

    def at(size: int) -> Measured:
        bias, error = _bias(terms, int(count * size), size)
        rest = bias - sum(c / size**k for k, c in enumerate(lower))
        return Measured(rest * size ** len(lower), error * size ** len(lower))

    return _limit(terms, count, at)
