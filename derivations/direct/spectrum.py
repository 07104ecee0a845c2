"""The eigenvalues of an estimator in the limit m → ∞.

The limiting kernel is projected on cubics over short cells. The projection, the mean and the
variance come from the defining sums at several m, extrapolated in 1/m. What the projection
misses of the mean and variance is given to a remainder that stands for the small eigenvalues.
"""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations import symbols
from derivations.algebra.rational import common_denominator, limit
from derivations.definitions.batch_means import BatchMeans
from derivations.definitions.cosines import Cosines
from derivations.definitions.defined import Defined
from derivations.definitions.definition import SLIDING
from derivations.definitions.lag_window import is_lag_window
from derivations.definitions.terms import (
    Placed,
    Term,
    Terms,
    cut,
    place,
    unit,
)
from derivations.direct import finite, toeplitz
from derivations.direct.measured import LEVELS, extrapolation, regular_size
from derivations.processes.linear import AR1
from numeric.quadratic_form import QuadraticForm

MAX_DIMENSION = 2400
MAX_COPIES = 100_000
_AMPLE_DIMENSION = 1024
_FINEST = 32
"""The most cells to a batch, unless the kernel's jumps need more."""
_Array = NDArray[np.float64]
Limit = tuple[_Array, QuadraticForm, float]


def _projected(placed: list[Placed], cells: int, width: int, order: int) -> _Array:
    """Q on the first `order` Legendre polynomials of each of `cells` runs of `width` places."""
    legendre = np.polynomial.legendre
    integrals = legendre.legval(np.linspace(-1, 1, width + 1), legendre.legint(np.eye(order)))
    basis = np.diff(integrals).T * np.sqrt(width * (2 * np.arange(order) + 1)) / 2
    total = np.zeros((cells * order, cells * order))
    for term in placed:
        part = np.zeros_like(total)
        if window := is_lag_window(term.definition):
            own = toeplitz.projected(term, basis)
            part[: len(own), : len(own)] = own
        for weights, rows, starts in () if window else term.squares():
            # Batches that start equally far into their cells have the same projection.
            period, span = math.lcm(starts.step, width), rows.shape[1] // width + 2
            blocks: dict[range, Any] = defaultdict(float)
            for k, start in enumerate(starts[: period // starts.step]):
                padded = np.zeros((len(rows), span * width))
                padded[:, start % width :][:, : rows.shape[1]] = rows
                local = (padded.reshape(-1, width) @ basis).reshape(len(rows), -1)
                last = starts[k :: period // starts.step][-1]
                where = range(start // width, last // width + 1, period // width)
                blocks[where] += (local.T * weights) @ local
            for where, block in blocks.items():
                for cell in where:
                    view = part[cell * order :, cell * order :][: len(block), : len(block)]
                    view += block[: len(view), : len(view)]
        if term.definition.centred:
            constant = slice(0, term.n // width * order, order)
            part[constant] -= part[constant].mean(axis=0)
            part[:, constant] -= part[:, constant].mean(axis=1, keepdims=True)
        total += part
    return total


def _in_the_limit(term: Term) -> Term:
    definition = term.definition
    if isinstance(definition, BatchMeans | Defined) and definition.spacing.observations:
        definition = replace(definition, spacing=SLIDING)
    # A coefficient that grows with m stays, since it makes up for a kernel that is thinly spread.
    leading = limit(term.coefficient, symbols.m)
    coefficient = term.coefficient if leading.has(sp.zoo, symbols.m) else leading
    return term._replace(coefficient=coefficient, definition=definition)


def _grid(terms: Terms, b: sp.Rational) -> tuple[int, int]:
    """Cells to a batch, whose ends include every jump of the kernel; and polynomials to a cell."""
    jumps = (x for t in terms if t.step for x in (t.size / t.definition.unit, t.step))
    cells = common_denominator([b, *jumps])
    flat = all(isinstance(term.definition, BatchMeans) and term.step for term in terms)
    order = 1 if flat else 4
    if b * cells * order > MAX_DIMENSION:
        most = MAX_DIMENSION // (cells * order)
        advice = "; a simpler b, ratio or stride raises the limit" if cells > 1 else ""
        raise ValueError(
            f"b = {float(b):g} is past the limit of {most} for this estimator's limiting "
            f"distribution{advice}"
        )
    while not flat and 2 * cells <= _FINEST:
        coarse = cells * min(term.size for term in terms) < 2
        if 2 * b * cells * order > (MAX_DIMENSION if coarse else _AMPLE_DIMENSION):
            break
        cells *= 2
    return cells, order


def _remainder(values: _Array, mean: float, variance: float, definite: bool) -> list[tuple]:
    """Scales and counts of χ² terms that make up the rest of this mean and variance."""
    lost, squares = mean - values.sum(), variance / 2 - float(values @ values)
    if squares < 1e-10 * variance and abs(lost) < 1e-9 * math.sqrt(variance):
        return []
    squares = max(squares, 1e-13 * variance)
    if definite:
        return [(squares / lost, lost**2 / squares)] if lost > 0 else []
    scale = squares / max(abs(lost), math.sqrt(8 * squares))
    pair = [(s, (squares / s**2 + lost / s) / 2) for s in (scale, -scale)]
    return [(s, count) for s, count in pair if count > 1e-6]


def _used(terms: Terms, b: sp.Rational) -> sp.Rational:
    """The part of the run that is left when it is cut as it is for data."""
    b = cut(terms, b)[0]
    for term in terms:
        if b == term.span and term.definition.centred and term.definition.stride and not term.step:
            raise ValueError(
                f"b = {b} is too small: {term.definition.spec} needs more than one batch"
            )
    return b


def _between(low: Limit, high: Limit, share: float) -> Limit:
    """The law whose cumulants lie this share of the way from one law's to another's."""
    values = []
    for sign in (1, -1):
        one, other = (np.sort(sign * x[sign * x > 0])[::-1] for x in (low[0], high[0]))
        common = min(len(one), len(other))
        values.append(sign * ((1 - share) * one[:common] + share * other[:common]))
    scales = np.concatenate([low[1].scales, high[1].scales])
    counts = np.concatenate([(1 - share) * low[1].counts, share * high[1].counts])
    return np.sort(np.concatenate(values)), QuadraticForm(scales, counts), max(low[2], high[2])


def limiting(terms: Terms, b: sp.Rational) -> Limit:
    """The leading eigenvalues of V/σ², its law, and the extrapolation's relative error.

    The run must end where a cell does, so any other b is taken between two at which it does.
    """
    unit(terms)
    b = _used(terms, b)
    finest = max(min(_FINEST, int(MAX_DIMENSION / (4 * b + 1))), 1)
    if b.q <= finest or any(term.step for term in terms):
        return _at_fraction(terms, b)
    low = max(sp.floor(b * k) / k for k in range(1, finest + 1))
    high = min(sp.ceiling(b * k) / k for k in range(1, finest + 1))
    if low == 1 and any(term.definition.stride for term in terms):
        raise ValueError(f"between 1 and {high}, b is too close to 1 for overlapping batches")
    share = float((b - low) / (high - low))
    return _between(_at_fraction(terms, low), _at_fraction(terms, high), share)


def _at_fraction(terms: Terms, b: sp.Rational) -> Limit:
    least = unit(terms)
    terms, copies = tuple(map(_in_the_limit, terms)), 1
    if b.is_Integer and all(
        t.definition.within_batch and t.step == t.span == t.outer_size and t.outer_size.p == 1
        for t in terms
    ):
        if b > MAX_COPIES:
            raise ValueError(f"b = {b} is past the limit of {MAX_COPIES} for a distribution")
        # V is a mean over independent batches, so one batch will do.
        terms = tuple(t._replace(coefficient=t.coefficient.subs(symbols.b, b) / b) for t in terms)
        copies, b = int(b), sp.S.One
    if b == len(terms) == terms[0].size == 1 and isinstance(only := terms[0].definition, Cosines):
        value, count = float(terms[0].coefficient.subs(symbols.b, 1)) / only.k, only.k * copies
        law = QuadraticForm(np.array([value]), np.array([count]))
        return np.full(min(count, MAX_COPIES), value), law, 0.0
    cells, order = _grid(terms, b)
    for _, definition, size, _ in terms:
        if isinstance(definition, Cosines) and definition.k > cells * size:
            raise ValueError(
                f"in this combination and at this b, the limiting law takes ewc(k) for k up to "
                f"{int(cells * size)}; give a Gaussian process, m and b for the exact one"
            )
    base = math.lcm(cells, least, *((t.size / t.definition.period).q for t in terms))
    base *= math.ceil(max(4 * cells, 32, regular_size(terms, 8)) / base)
    matrix: Any = 0.0
    moments, white = [], AR1(0)
    for level, weight in zip(LEVELS, weights := extrapolation(LEVELS), strict=True):
        placed = place(terms, int(b * base) * level, base * level)
        moments.append(
            [finite.mean(placed, white), finite.gaussian_covariance(placed, placed, white)]
        )
        finest = _projected(placed, int(b * cells), base * level // cells, order)
        matrix += weight * finest
    mean, variance = weights @ moments
    if variance < 1e-12 * moments[0][1] or not moments[0][1]:
        raise ValueError("this estimator tends to a constant as m → ∞, so it has no limiting law")
    rough = extrapolation(LEVELS[1:]) @ moments[1:]
    error = max(abs(rough[0] - mean) / math.sqrt(variance), abs(rough[1] / variance - 1))
    if b == len(terms) == terms[0].step == len(placed[0].squares()[0].rows) == 1:  # one square
        return np.full(copies, mean), QuadraticForm(np.array([mean]), np.array([copies])), error
    # Extrapolation must not add to the number of positive or of negative eigenvalues.
    values, signs = np.linalg.eigvalsh(matrix), np.linalg.eigvalsh(finest)
    floor = 1e-10 * np.abs(values).max()
    values = values[(np.minimum(values, signs) > floor) | (np.maximum(values, signs) < -floor)]
    definite = values[0] > 0
    parts = [(value, 1.0) for value in values] + _remainder(values, mean, variance, definite)
    scales, counts = np.array(parts).T
    return np.repeat(values, copies), QuadraticForm(scales, counts * copies), error
