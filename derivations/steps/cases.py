"""A function of the piecewise algebra as formulas on intervals that do not overlap."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import groupby, pairwise
from typing import NamedTuple

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import Piece, Piecewise
from derivations.algebra.rational import Poly, real, tidy, to_rational, vanishes
from derivations.steps.layout import s, x, y
from derivations.symbols import b, h, m

Letters = Mapping[sp.Expr, sp.Expr]
"""What to write for the algebra's variables."""


class Case(NamedTuple):
    """A formula from `low` up to, but not at, `high`."""

    low: sp.Expr
    high: sp.Expr
    formula: sp.Expr


class Share(NamedTuple):
    """A piece, in the letters that it will be printed in."""

    low: sp.Expr
    high: sp.Expr
    terms: dict[sp.Expr, sp.Expr]
    """The coefficient of each product of powers of m and the variables."""


def by_monomial(piece: Piece, letters: Letters, factor: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    images = [symbol.xreplace(letters) for symbol in pw.SYMBOLS]
    factor *= (piece.factor * sp.exp(piece.exponent)).xreplace(letters)
    found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for powers, c in piece.poly.terms():
        term = sp.Mul(*(image ** int(k) for image, k in zip(images, powers, strict=True) if k))
        constant, monomial = term.as_independent(h, m, s, x, y, as_Add=False)
        found[monomial] += to_rational(c) * constant
    return {monomial: factor * c for monomial, c in found.items()}


def collected(parts: Iterable[dict[sp.Expr, sp.Expr]]) -> sp.Expr:
    """Their sum, with one real coefficient for each monomial."""
    totals = defaultdict(list)
    for part in parts:
        for monomial, c in part.items():
            totals[monomial].append(c)
    if any(c.has(m) and c.is_rational_function(m) for cs in totals.values() for c in cs):
        by_powers, totals = totals, defaultdict(list)  # A divisor such as m − 1 may cancel.
        for monomial, cs in by_powers.items():
            rest, power = monomial.as_independent(m, as_Add=False)
            totals[rest].append(power * sp.Add(*cs))
    pairs = ((real(sp.Add(*cs)), monomial) for monomial, cs in totals.items())
    return sp.Add(*(c * monomial for c, monomial in pairs if not vanishes(c)))


def _series(function: Piecewise) -> Piecewise:
    """With each e^(cε) expanded, if the function is a series in ε."""
    if not (order := function.calculus.order):
        return function
    pieces = []
    for region, factor, exponent, poly in function.pieces:
        rate = exponent.coeff(pw.eps)
        for j in range(order + 1 if rate != 0 else 1):
            share = factor * rate**j / math.factorial(j)
            pieces.append(Piece(region, share, exponent.subs(pw.eps, 0), poly * pw.EPS**j))
    return Piecewise(function.calculus, pieces)


def shares(
    function: Piecewise, variable: Poly, letters: Letters, unit: sp.Expr, factor: sp.Expr = sp.S.One
) -> list[Share]:
    """The pieces of a function of one variable, whose bounds are multiplied by `unit`."""
    index, found = pw.GENERATORS.index(variable), []
    step = pw.ZERO if function.calculus.order == 0 else pw.EPS
    for piece in _series(function).pieces:
        ends = {True: -sp.oo, False: sp.oo}
        for row in piece.region:
            bound = variable - pw.form_of(row) / pw.to_fmpq(row[index]) + step * (row[index] < 0)
            ends[row[index] > 0] = sp.expand(unit * pw.expression(bound).xreplace(letters))
        found.append(Share(ends[True], ends[False], by_monomial(piece, letters, factor)))
    return found


def _position(knot: sp.Expr) -> sp.Expr:
    """Where it lies if m and b are large and a ratio is small."""
    ratios = dict.fromkeys(knot.free_symbols, sp.Rational(1, 10**4))
    return knot.xreplace(ratios | {m: sp.Integer(10**16), b: sp.Integer(10**6)})


def cases(parts: list[Share]) -> list[Case]:
    """The sum of the shares, from the first place where it is not 0 to the last."""
    at = {end: _position(end) for part in parts for end in part[:2]}
    found = [
        Case(low, high, collected(p.terms for p in parts if at[p.low] <= at[low] < at[p.high]))
        for low, high in pairwise(sorted(at, key=lambda end: at[end]))
    ]
    return _merged(found)


def _merged(found: list[Case]) -> list[Case]:
    runs = [list(run) for _, run in groupby(found, key=lambda case: case.formula)]
    whole = [run[0]._replace(high=run[-1].high) for run in runs]
    return [case for k, case in enumerate(whole) if case.formula != 0 or 0 < k < len(whole) - 1]


def _is_negligible(gap: sp.Expr, order: int | None) -> bool:
    """Whether it is 0; or with an order, of a smaller order than 1/m^order."""
    if order is None:
        return vanishes(gap)
    point = dict.fromkeys(gap.free_symbols, sp.Rational(3, 7)) | {m: sp.S(10**20), b: sp.S(12)}
    return bool(
        abs(gap.xreplace(point).evalf(20 * order + 40, maxn=999)) * 10 ** (20 * order) < 1e-9
    )


def on_whole_numbers(
    found: list[Case], variable: sp.Symbol, unit: sp.Expr, order: int | None = None
) -> list[Case]:
    """The same function of a whole number, which is `unit` times the variable, in fewer cases.

    A single place joins a neighbour whose formula is right there, and a break moves to a multiple
    of m if it can.
    """

    def agree(first: Case, second: Case, place: sp.Expr) -> bool:
        gap = (first.formula - second.formula).xreplace({variable: place / unit})
        return _is_negligible(gap, order)

    if not found:
        return []
    single: list[Case] = []
    for case in [*found, Case(found[-1].high, sp.oo, sp.S.Zero)]:
        count = case.high - case.low
        places = [case.low + k for k in range(count + 1)] if count.is_Integer else case[:2]
        single += [Case(low, high, case.formula) for low, high in pairwise(places)]
    kept = single[:1]
    for case in single[1:]:
        if case.high - case.low == 1 and agree(kept[-1], case, case.low):
            kept[-1] = kept[-1]._replace(high=case.high)
            continue
        while kept and kept[-1].high - kept[-1].low == 1 and agree(kept[-1], case, kept[-1].low):
            case = case._replace(low=kept.pop().low)
        kept.append(case)
    for k, (left, right) in enumerate(pairwise(kept[:])):
        offset, base = left.high.as_coeff_Add()
        between = range(min(offset, 0), max(offset, 0)) if base != 0 and offset.is_Integer else ()
        long = not any((case.high - case.low).is_Integer for case in (left, right))
        if between and long and all(agree(left, right, base + j) for j in between):
            kept[k], kept[k + 1] = kept[k]._replace(high=base), kept[k + 1]._replace(low=base)
    return [
        Case(low, high, tidy(f.xreplace({variable: low / unit})) if high - low == 1 else f)
        for low, high, f in _merged(kept)
    ]
