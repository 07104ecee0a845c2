"""A statistic of the whole run as sums Σ_h c(h)·Σ_s A(s)·B(s + h), where A and B slide along it.

A lag window has observations for A and B, a window of differences has differences, and a sum of
squares over starts has the one lag 0. This form gives the routine on data and the traces on long
runs, where the literal sums would have too many terms.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
import sympy as sp

from derivations.algebra.piecewise import NoClosedForm
from derivations.definitions import expansion, shape
from derivations.definitions.definition import Squares
from derivations.definitions.literal import Literal
from derivations.definitions.refusals import BadStatistic, ReachesOutside
from derivations.text.sums import Mean, Observation, Total, indices
from numeric.routines.lagged import Products

START, LAG = sp.Dummy("s", integer=True), sp.Dummy("h", integer=True)
MAX_END = 8192
"""The most places that the traces take one by one at an end of the run."""


class Lagged(NamedTuple):
    """Σ coefficient·left(s)·right(s + h), over the s and h that make each bound ≥ 0."""

    coefficient: sp.Expr
    bounds: tuple[sp.Expr, ...]
    left: sp.Expr
    right: sp.Expr

    def products(self, n: int, m: int) -> Products | None:
        """In numbers; None if it has no terms at these sizes."""
        literal, lags = Literal(m, sp.Rational(n, m), False), np.arange(-2 * n, 2 * n + 1)
        at = literal.points({LAG: lags})
        low, high = np.full(len(lags), -4 * n), np.full(len(lags), 4 * n)
        for bound in self.bounds:
            slope, rest = bound.coeff(START), literal.places(bound.xreplace({START: 0}), at)
            if slope > 0:
                low = np.maximum(low, -rest)
            else:
                high = np.minimum(high, rest) if slope else np.where(rest < 0, -5 * n, high)
        lags, low, high = (x[low <= high] for x in (lags, low, high))
        with np.errstate(all="ignore"):
            weights = literal.scalar(self.coefficient, literal.points({LAG: lags}))
        if not np.isfinite(weights).all():
            raise BadStatistic(f"a coefficient is not a finite number at n = {n} and m = {m}")
        lags, low, high, weights = (x[weights != 0] for x in (lags, low, high, weights))
        if not len(lags):
            return None
        left, here = _row(literal, self.left, low, high)
        right, there = _row(literal, self.right, low + lags, high + lags)
        return Products(left, right, lags + there - here, weights, low + here, high + here + 1)


def _row(literal: Literal, linear: sp.Expr, low: np.ndarray, high: np.ndarray) -> tuple:
    """A sliding form's weights, and how far past s the first of them lies, counting from 0."""
    start = low.min()
    row = literal.rows(linear, literal.points({START: np.array([start])}))[0, :-1]
    first, last = np.flatnonzero(row)[[0, -1]] if row.any() else (0, 0)
    if last + high.max() - start >= literal.width:
        raise ReachesOutside(
            f"the statistic reaches outside the run at n = {literal.width} and m = {literal.m}"
        )
    return row[first : last + 1], first - start


def _from_zero(linear: sp.Expr) -> sp.Expr:
    """With each sum counted from 0, so that only subscripts say where the form lies."""
    if not linear.has(Total):
        return linear
    if not isinstance(linear, Total):
        return linear.func(*map(_from_zero, linear.args))
    term, index, low, high = linear.args
    return Total(_from_zero(term.xreplace({index: index + low})), index, 0, sp.expand(high - low))


def _position(linear: sp.Expr) -> sp.Expr:
    """The subscript of one of its observations, in the indices of the sums around it."""
    place = min(linear.atoms(Observation), key=sp.default_sort_key).args[0]
    return sp.expand(place.xreplace({x.args[1]: 0 for x in linear.atoms(Total)}))


def _sliding(linear: sp.Expr, position: sp.Expr) -> sp.Expr | None:
    """The form as it is at the position s, if it only slides as its position changes."""
    still = linear.replace(Observation, lambda k: Observation(sp.expand(k - position)))
    if indices(still) or shape.lengthens(still):
        return None
    return still.replace(Observation, lambda k: Observation(k + START))


def _lagged(product: expansion.Product) -> Lagged | None:
    left, right = map(_from_zero, product.reads)
    here, there = _position(left), _position(right)
    forms = _sliding(left, here), _sliding(right, there)
    first = product._replace(reads=(there,)).solved(here - START)
    if first is None or forms[0] is None or forms[1] is None:
        return None
    gap = sp.expand(first.reads[0] - START - LAG)
    both = first.solved(gap) or first._replace(bounds=(*first.bounds, gap, -gap))
    bounds = tuple(map(sp.expand, both.bounds))
    coefficient = both.coefficient.replace(lambda x: x.is_Add and x.has(START), sp.expand_mul)
    slides = all(x.diff(START) in (-1, 0, 1) for x in bounds) and not coefficient.has(START)
    return Lagged(coefficient, bounds, *forms) if slides and not both.indices else None


@lru_cache(maxsize=256)
def lagged(statistic: sp.Expr) -> tuple[Lagged, ...] | None:
    """The parts of a statistic without Ȳ, if all of them have this form."""
    if statistic.has(Mean):
        return None
    try:
        products = expansion.products(statistic, whole_factors=True)
        found = [_lagged(case) for product in products for case in expansion.cases(product)]
    except NoClosedForm:
        return None
    return None if None in found else tuple(filter(None, found))


def _pair(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights and rows for Σ_k (one[k] · y)·(other[k] · y), as squares of like sizes."""
    sizes = [np.linalg.norm(x, axis=1) for x in (one, other)]
    kept = sizes[0] * sizes[1] > 0
    one, other = (x[kept] / size[kept, None] for x, size in zip((one, other), sizes, strict=True))
    quarter = (sizes[0] * sizes[1])[kept] / 4
    return np.concatenate([quarter, -quarter]), np.vstack([one + other, one - other])


def _rows(part: Products, start: int, origin: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """A(s), and Σ_h c(h)·B(s + h) over the lags that s has, on `width` places from the origin."""
    one, comb = np.zeros((2, width))
    one[start - origin :][: len(part.left)] = part.left
    has = (part.starts <= start) & (start < part.stops)
    np.add.at(comb, start + part.lags[has] - origin, part.weights[has])
    used = np.flatnonzero(part.right)
    if len(used) > 8:
        return one, scipy.signal.fftconvolve(comb, part.right)[:width]
    return one, sum(part.right[k] * np.roll(comb, k) for k in used) + np.zeros(width)


def _stretch(part: Products, starts: range) -> tuple[int, int]:
    """The first place that these starts read, and how many they read."""
    has = (part.starts < starts.stop) & (starts.start < part.stops)
    first = np.maximum(part.starts, starts.start)[has] + part.lags[has]
    last = np.minimum(part.stops, starts.stop)[has] + part.lags[has] + len(part.right)
    origin = int(first.min(initial=starts.start))
    return origin, int(last.max(initial=starts.stop + len(part.left))) - 1 - origin


def squares(part: Products) -> Iterator[Squares]:
    """Two squares that slide over the starts that have every lag, and two for each other start."""
    first, last = int(part.starts.min()), int(part.stops.max())
    shared = range(part.starts.max(), part.stops.min())
    if shared:
        origin, width = _stretch(part, shared[:1])
        one, other = _rows(part, shared.start, origin, width)
        yield Squares(*_pair(one[None], other[None]), range(origin, origin + len(shared)))
    ends = (
        (range(first, shared.start), range(shared.stop, last)) if shared else (range(first, last),)
    )
    for end in filter(None, ends):
        origin, width = _stretch(part, end)
        if width > MAX_END:
            raise ValueError(f"its sums reach over {width} places, past the limit of {MAX_END}")
        rows = np.array([_rows(part, start, origin, width) for start in end])
        yield Squares(*_pair(rows[:, 0], rows[:, 1]), range(origin, origin + 1))
