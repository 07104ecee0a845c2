"""An estimator's bias and variance at one batch size, and the doubts about them."""

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np
import sympy as sp

from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.search import Moments
from derivations.conditions import LargeCumulant
from derivations.definitions.cosines import Cosines
from derivations.definitions.lag_window import is_lag_window
from derivations.definitions.terms import Term, Terms, place, unit
from derivations.direct import finite, toeplitz
from derivations.moments import expectation
from derivations.processes.process import Process
from derivations.symbols import b

SMALL_CUMULANT = 0.1
"""The term in κ goes unremarked up to this share of the variance."""
_FEW_COSINES = 4
"""The closed form of more than this takes seconds, and a value is a decimal either way."""
_STAND_IN_SIZE, _STAND_IN_COUNT = 256, 64
"""n·Σ Q_ii² has settled by this m and this b, so no longer run is laid out to find it."""


def with_ratio(terms: Terms, ratio: sp.Symbol | None, share: sp.Expr | None) -> Terms:
    """The terms with a value for their free ratio, if they have one."""
    rule = {ratio: share}
    return tuple(Term(c.xreplace(rule), d, *(x.xreplace(rule) for x in s)) for c, d, *s in terms)


def simple_fraction(share: float) -> sp.Rational:
    """A fraction near a real ratio in (0, 1), and like it short of both ends."""
    most = max(20, math.ceil(1 / min(share, 1 - share)))
    return sp.Rational(Fraction(share).limit_denominator(most))


def nearest_size(terms: Terms, size: float) -> int:
    """The batch size nearest to a real one at which the terms can be run, given enough data."""
    step = unit(terms)
    least = max(term.definition.least / term.size for term in terms)
    if not any(term.definition.centred for term in terms):
        least = max(least, 2 / max(term.size for term in terms))
    return step * max(round(size / step), math.ceil(float(least / step)))


def exact_mean(terms: Terms, process: Process, length: int, size: int) -> sp.Expr:
    """E[V] from the lag window; or from the defining sums, where that has no quick closed form."""
    placed = place(terms, length, size)
    many = any(isinstance(t.definition, Cosines) and t.definition.k > _FEW_COSINES for t in terms)
    if process.free_symbols or not many:
        with suppress(NoClosedForm):
            return expectation.value(placed, process, length)
    return finite.expectation(placed, process)


def exact_bias(terms: Terms, process: Process, length: int, size: int) -> float:
    if size <= 128 or all(t.definition.few_squares or is_lag_window(t.definition) for t in terms):
        return finite.mean(place(terms, length, size), process) - float(process.sigma2)
    return float(exact_mean(terms, process, length, size) - process.sigma2)


def exact_moments(
    terms: Terms, process: Process, length: int, size: int, limiting: sp.Expr | None = None
) -> Moments:
    """The exact bias, and the variance on a linear process or the value of a limiting one."""
    placed = place(terms, length, size)
    if limiting is None:
        variance = finite.linear_covariance(placed, placed, process)
    else:
        variance = float(limiting.xreplace({b: sp.Rational(max(t.n for t in placed), size)}))
    return Moments(exact_bias(terms, process, length, size), variance)


def cumulant_term(terms: Terms, process: Process, length: int, size: float) -> float:
    """About κ·Σ Q_ii², which is what the fourth cumulants add to the variance for large m."""
    short = nearest_size(terms, min(size, _STAND_IN_SIZE))
    room = max(2, *(float(term.reach + term.step) for term in terms))
    gap = max(t.definition.stride.observations if t.definition.stride else 0 for t in terms)
    n = math.ceil(short * max(min(length / size, _STAND_IN_COUNT), room)) + gap
    placed = place(terms, n, short)
    diagonal = finite.diagonal([term for term in placed if not is_lag_window(term.definition)], n)
    for term in placed:
        if is_lag_window(term.definition):  # Its diagonal is flat, but for centring.
            diagonal[: term.n] += float(term.coefficient) * toeplitz.lags(term)[0] / term.n
    return float(process.kappa) * float(np.sum(diagonal**2)) * n / length


def cumulant_notes(
    terms: Terms, process: Process, length: int, size: float, variance: float
) -> list[LargeCumulant]:
    """A note if this variance, a limiting or Gaussian one, lacks a term in κ that is not small."""
    if process.gaussian:
        return []
    term = cumulant_term(terms, process, length, size)
    if abs(term) <= SMALL_CUMULANT * variance:
        return []
    share = term / variance if variance > 0 else math.inf
    return [LargeCumulant(repr(process), length, size, share, linear=process.linear)]
