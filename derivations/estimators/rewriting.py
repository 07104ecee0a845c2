"""Steps that bring a printed formula into the shape in which its batches show."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy as sp

from derivations.algebra.rational import tidy
from derivations.definitions import shape
from derivations.definitions.definition import Stride
from derivations.definitions.expansion import unrolled
from derivations.definitions.literal import Literal
from derivations.estimators import trials
from derivations.symbols import b, m
from derivations.text.sums import Datum, Observation, RunMean, Total, indices


def with_indicators(statistic: sp.Expr) -> sp.Expr:
    """With cases that hold data written as a sum, each times a factor of 0 or 1."""

    def summed(cases: sp.Piecewise) -> sp.Expr:
        def only(j: int) -> sp.Expr:
            return sp.Piecewise(*((int(i == j), x.cond) for i, x in enumerate(cases.args)))

        return sp.Add(*(only(j) * case.expr for j, case in enumerate(cases.args)))

    def has_data(x: sp.Basic) -> bool:
        return isinstance(x, sp.Piecewise) and any(case.expr.has(Datum) for case in x.args)

    return statistic.replace(has_data, summed)


def without_floors(statistic: sp.Expr) -> sp.Expr:
    """With ⌊n/m⌋ as b and ⌊m/2⌋ as m/2, as they are at the sizes where the estimator is run."""

    def dropped(step: sp.Expr) -> sp.Expr:
        constant, rest = sp.expand(step.args[0]).as_coeff_Add()
        sizes = {x.xreplace(dict.fromkeys(indices(x), sp.S.One)) for x in shape.parts(rest)}
        if not (sizes <= {m, b, m * b} and rest.is_polynomial(*indices(rest), m)):
            return step
        return rest + (constant if rest.has(b) else step.func(constant))

    return statistic.replace(lambda x: isinstance(x, sp.floor | sp.ceiling), dropped)


def within(statistic: sp.Expr, lengths: int) -> sp.Expr:
    """With sums that have no end cut off at so many lengths of the run."""
    ends = {sp.oo: lengths * m * b, -sp.oo: -lengths * m * b}
    return statistic.replace(
        Total, lambda *args: Total(*args[:2], *(ends.get(x, x) for x in args[2:]))
    )


def counts_from_zero(statistic: sp.Expr) -> bool:
    """Whether it sums Y_0, …, Y_(n−1), as the mean of a run that is counted from 0 does."""
    sums = (x.args for x in statistic.atoms(Total))
    return any(x == (Observation(x[1]), x[1], 0, m * b - 1) for x in sums)


def counted_from_one(statistic: sp.Expr) -> sp.Expr:
    """A statistic of Y_0, …, Y_(n−1), as one of Y_1, …, Y_n."""
    return statistic.replace(Observation, lambda place: Observation(place + 1))


def rescaled(statistic: sp.Expr, size: sp.Expr) -> sp.Expr:
    """A statistic on batches of size·m, with m for their own size."""
    return statistic.xreplace({m: m / size, b: b * size})


def _level(linear: sp.Expr) -> sp.Expr:
    """A linear form's value on data that are all 1; NaN if that takes summing."""
    if isinstance(linear, Datum):
        return sp.S.One
    if isinstance(linear, Total):
        term, index, low, high = linear.args
        level = sp.expand(_level(term))
        return sp.nan if level.has(index) else level * sp.expand(high - low + 1)
    return linear.func(*map(_level, linear.args)) if linear.has(Datum) else linear


def _as_mean(total: Total) -> sp.Expr:
    """A multiple of Ȳ for a sum that is one, as the sum of the batch means is."""
    if shape.degree(total) != 1 or total.free_symbols - {m, b} or not total.args[3].has(b):
        return total
    if (level := _level(total)).has(sp.nan):
        return total
    with suppress(ValueError):
        for n, size in trials.sizes(total):
            literal = Literal(size, sp.Rational(n, size), False)
            row = literal.rows(total, literal.points({}))[0, :-1]
            if not trials.close(row, np.full(n, row[0])):
                return total
        return level * RunMean()
    return total


def gathered(statistic: sp.Expr) -> sp.Expr:
    """With constants before their sums, and Ȳ for whatever equals it."""

    def pulled(term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        scalar, data = shape.split(term)
        if data == 1:
            return Total(term, index, low, high)
        factors = sp.Mul.make_args(scalar if scalar.has(sp.Piecewise, Total) else tidy(scalar))
        inside = sp.Mul(*(x for x in factors if index in x.free_symbols))
        outside = sp.Mul(*(x for x in factors if index not in x.free_symbols))
        return outside * _as_mean(Total(inside * data, index, sp.expand(low), sp.expand(high)))

    waves = statistic.atoms(sp.sin, sp.cos, sp.exp)
    return statistic.xreplace({x: x.func(tidy(x.args[0])) for x in waves}).replace(Total, pulled)


def addends(statistic: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Constants and the sums or products of data that they multiply, which add up to it."""
    scalar, data = shape.split(statistic)
    terms = data.args if data.is_Add else unrolled(data) if isinstance(data, Total) else None
    if terms is None and data != 1:
        yield scalar, data
    for term in terms or ():
        yield from ((scalar * factor, part) for factor, part in addends(term))


class Batched(NamedTuple):
    """A sum whose terms may be one statistic, on batches that fill the run."""

    first: sp.Expr
    """The term of the first batch."""
    stride: Stride
    width: Fraction


def _kinks_along(term: sp.Expr, index: sp.Symbol) -> bool:
    """Whether a coefficient has a break at some value of the index, which no trial need reach."""
    if isinstance(term, Total):  # the places of an inner sum move along with its first
        inner, own, low, _ = term.args
        return _kinks_along(inner.xreplace({own: own + low}), index)
    if isinstance(term, shape.KINKS):
        return index in sp.expand(term).free_symbols
    return any(_kinks_along(x, index) for x in term.args)


def _over_starts(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The first term of the sum that lengthens with the run, and how many terms it has."""
    scalar, data = shape.split(expr)
    if not isinstance(data, Total):
        return None
    term, index, low, high = data.args
    if (count := sp.expand(high - low + 1)).has(b):
        alike = not (indices(count) or _kinks_along(term, index))
        return (scalar * term.xreplace({index: low}), count) if alike else None
    if (inner := _over_starts(term)) is None:
        return None
    return scalar * Total(inner[0], index, low, high), inner[1]


def batched(expr: sp.Expr) -> Batched | None:
    """The batches that the number of its terms implies: so many fill the run in one way only."""
    if (found := _over_starts(expr)) is None or not found[1].is_polynomial(b):
        return None
    first, count = found
    step = tidy(m / count.diff(b))
    share, width = step / m, sp.expand(b - (count - 1) * step / m)
    if not (width.is_Rational and width > 0):
        return None
    if step.is_Integer and step > 0:
        stride = Stride(Fraction(0), int(step))
    elif share.is_Rational and share > 0:
        stride = Stride(Fraction(share.p, share.q), 0)
    else:
        return None
    expanded = {x: x.func(*map(sp.expand, x.args)) for x in first.atoms(Datum)}
    return Batched(first.xreplace(expanded), stride, Fraction(width.p, width.q))
