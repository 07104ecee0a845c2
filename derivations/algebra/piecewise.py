"""Piecewise functions on polytopes, with exact sums and integrals.

Positions are measured in batches: observation i sits at x = i·ε, where ε = 1/m. A function is a
sum of terms

    factor · polynomial · exp(exponent) on a region,

where the region is a set of linear inequalities, the polynomial has rational coefficients, and
the factor holds whatever else (π, √2, a free symbol). Such terms are closed under products, linear
substitutions and sums over a variable, which is all that an estimator's moments need.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from derivations import symbols
from derivations.algebra.rational import Poly, common_denominator, to_fmpq, to_sympy

RING = fmpq_mpoly_ctx.get(("x", "y", "z", "u", "v", "eps", "b", "r", "q"), "lex")
X, Y, Z, U, V, EPS, B, R, INVERSE_R = GENERATORS = RING.gens()
ZERO, ONE = RING.constant(0), RING.constant(1)
NUDGE = EPS / 10**30
"""Moves a bound by less than any step, which makes an inequality strict."""
x, y, z, u, v, eps, ratio = (
    sp.Dummy(name, positive=True) for name in ("x", "y", "z", "u", "v", "eps", "r")
)
SYMBOLS = (x, y, z, u, v, eps, symbols.b, ratio, 1 / ratio)

Row = tuple[Fraction | int, ...]
"""Coefficients of x, y, z, u, v, ε, b, r and 1 in a linear form; in a region, the form is ≥ 0."""
_EPS, _RATIO, _CONSTANT = 5, 7, 8
_VARYING = SYMBOLS[: _EPS + 1]


class NoClosedForm(ValueError):
    """A result that can be computed for given sizes, but not as a formula."""


class Piece(NamedTuple):
    region: frozenset[Row]
    factor: sp.Expr
    exponent: sp.Expr
    poly: Poly


def row_of(form: Poly) -> Row:
    row: list[Fraction | int] = [0] * (_CONSTANT + 1)  # an int hashes faster than a Fraction
    for powers, c in form.terms():
        value = int(c.p) if c.q == 1 else Fraction(int(c.p), int(c.q))
        row[powers.index(1) if any(powers) else _CONSTANT] = value
    return tuple(row)


def form_of(row: Row) -> Poly:
    units = (*GENERATORS[:_CONSTANT], ONE)
    return sum((unit * to_fmpq(c) for unit, c in zip(units, row, strict=True) if c), ZERO)


def expression(poly: Poly) -> sp.Expr:
    return to_sympy(poly, SYMBOLS)


def powers_of_z(poly: Poly) -> list[Poly]:
    """The coefficients of 1, z, z², …"""
    coefficients = []
    while not poly.is_zero():
        poly, rest = divmod(poly, Z)
        coefficients.append(rest)
    return coefficients


@dataclass(frozen=True)
class Calculus:
    """How sums are taken, and the sizes at which inequalities between parameters are decided.

    Results stay symbolic in ε, b and r. They hold at the sizes given here and at all others
    that put the breakpoints in the same order. The defaults stand for "m and b large, m divisible
    by whatever is needed, r small".

    `order` is None for exact sums, k for sums through ε^k, and 0 for integrals.
    """

    order: int | None = None
    m: int | Fraction = Fraction(math.factorial(200))
    b: Fraction = Fraction(math.factorial(30))
    r: Fraction = Fraction(1, math.factorial(20))

    def value(self, row: Row) -> Fraction:
        """The part of a linear form that has no variable in it."""
        b = self.b if self.order != 0 else self.b + Fraction(1, 10**40)  # breaks ties
        value = Fraction(row[_CONSTANT])
        for c, size in zip(row[_EPS:], (1 / Fraction(self.m), b, self.r), strict=False):
            if c:
                value += c * size
        return value

    def region(self, rows: Iterable[Row]) -> frozenset[Row] | None:
        """The inequalities, each direction's tightest only; None if two contradict each other."""
        tightest: dict[Row, tuple[Fraction, Row]] = {}
        for raw in rows:
            value, row = _normalised(self, raw)
            direction = row[:_EPS]
            if not any(direction):
                if value < 0:
                    return None
            elif direction not in tightest or (value, row) < tightest[direction]:
                tightest[direction] = value, row
        slack = Fraction(self.order == 0, 10**80)  # a region of no width has no integral
        for direction, (value, _) in tightest.items():
            opposite = tightest.get(tuple(-c for c in direction))
            if opposite and value + opposite[0] < slack:
                return None
        return frozenset(row for _, row in tightest.values())

    def function(
        self, poly: Poly, factor: sp.Expr = sp.S.One, exponent: sp.Expr = sp.S.Zero
    ) -> Piecewise:
        return Piecewise(self, [Piece(frozenset(), factor, exponent, ONE * poly)])

    def ordered(self, *forms: Poly) -> Piecewise:
        """The indicator that forms[0] ≤ forms[1] ≤ …"""
        rows = [row_of(ONE * high - low) for low, high in pairwise(forms)]
        return Piecewise(self, _piece(self.region(rows), sp.S.One, sp.S.Zero, ONE))


@cache
def _normalised(calculus: Calculus, row: Row) -> tuple[Fraction, Row]:
    """The inequality with coprime whole coefficients on the variables, and its constant part."""
    if any(row[:_EPS]):
        scale = Fraction(common_denominator(row[:_EPS]))
        scale /= math.gcd(*(int(c * scale) for c in row[:_EPS]))
        row = row_of(form_of(row) * to_fmpq(scale))
    if calculus.order == 0:
        row = (*row[:_EPS], 0, *row[_EPS + 1 :])
    elif any(row[:_EPS]):  # the variables are whole numbers of ε, so the bound can be floored
        steps = row[_EPS] + row[_RATIO] * calculus.r * calculus.m
        steps -= calculus.value(row) * calculus.m % 1
        row = (*row[:_EPS], steps, row[_EPS + 1], 0, row[_CONSTANT])
    return calculus.value(row), row


def _piece(
    region: frozenset[Row] | None, factor: sp.Expr, exponent: sp.Expr, poly: Poly
) -> list[Piece]:
    return [] if region is None else [Piece(region, factor, exponent, poly)]


class Piecewise:
    """A sum of pieces. Pieces may overlap."""

    def __init__(self, calculus: Calculus, pieces: Iterable[Piece]) -> None:
        self.calculus = calculus
        merged: dict[tuple, Poly] = {}
        for region, factor, exponent, poly in pieces:
            if exponent is not sp.S.Zero:
                constant, exponent = sp.expand(exponent).as_independent(*_VARYING, as_Add=True)
                factor *= sp.Mul(*map(sp.exp, sp.Add.make_args(constant)))  # so that b cancels
            if factor is not sp.S.One:
                number, factor = factor.as_coeff_Mul(rational=True)
                poly = poly * to_fmpq(number)
            key = region, factor, exponent
            merged[key] = merged[key] + poly if key in merged else poly
        if calculus.order is not None:
            merged = {key: poly % EPS ** (calculus.order + 1) for key, poly in merged.items()}
        self.pieces = [Piece._make((*key, f)) for key, f in merged.items() if not f.is_zero()]

    def __add__(self, other: Piecewise) -> Piecewise:
        return Piecewise(self.calculus, self.pieces + other.pieces)

    def __sub__(self, other: Piecewise) -> Piecewise:
        return self + other * -ONE

    def __mul__(self, other: Piecewise | Poly) -> Piecewise:
        if not isinstance(other, Piecewise):
            other = self.calculus.function(other)
        region = cache(self.calculus.region)
        return Piecewise(
            self.calculus,
            (
                Piece(both, p.factor * q.factor, p.exponent + q.exponent, p.poly * q.poly)
                for p in self.pieces
                for q in other.pieces
                if (both := region(p.region | q.region)) is not None
            ),
        )

    def at(self, *, x: Poly = X, y: Poly = Y, z: Poly = Z, b: Poly = B) -> Piecewise:
        """The function with linear forms substituted for its variables."""
        images = (ONE * x, ONE * y, ONE * z, U, V, EPS, ONE * b, R, INVERSE_R)
        moved = (
            (self.calculus.region(row_of(form_of(row).compose(*images)) for row in p.region), p)
            for p in self.pieces
        )
        return Piecewise(
            self.calculus,
            (self._composed(p, images)._replace(region=to) for to, p in moved if to is not None),
        )

    def shrunk(self, size: Poly, inverse: Poly) -> Piecewise:
        """f(x/size, y/size; b/size), for integrals only."""
        images = (X * inverse, Y * inverse, Z, U, V, EPS, B * inverse, R, INVERSE_R)
        return Piecewise(
            self.calculus,
            (
                self._composed(p, images)._replace(
                    region=frozenset(
                        row_of(form_of(row) + (size - 1) * to_fmpq(row[_CONSTANT]))
                        for row in p.region
                    ),
                    factor=p.factor.xreplace({symbols.b: expression(B * inverse)}),
                )
                for p in self.pieces
            ),
        )

    def half_open(self, variable: Poly) -> Piecewise:
        """The function of one variable with its upper bounds made strict.

        The pieces of an integral meet at their ends, where a sum would count both.
        """
        index = GENERATORS.index(variable)

        def strict(row: Row) -> Row:
            return row_of(form_of(row) - NUDGE) if row[index] < 0 else row

        pieces = (p._replace(region=frozenset(map(strict, p.region))) for p in self.pieces)
        return Piecewise(self.calculus, pieces)

    def with_step(self, step: Poly) -> Piecewise:
        """The function with a value for ε."""
        images = (X, Y, Z, U, V, ONE * step, B, R, INVERSE_R)
        rule = {eps: expression(ONE * step)}
        return Piecewise(
            self.calculus,
            (
                self._composed(p, images)._replace(
                    region=frozenset(row_of(form_of(row).compose(*images)) for row in p.region),
                    factor=p.factor.xreplace(rule),
                )
                for p in self.pieces
            ),
        )

    def _composed(self, piece: Piece, images: tuple[Poly, ...]) -> Piece:
        exponent = piece.exponent
        if exponent is not sp.S.Zero:
            rule = dict(zip(SYMBOLS[:_RATIO], map(expression, images[:_RATIO]), strict=True))
            exponent = exponent.xreplace(rule)
            if self.calculus.order == 0:
                exponent = exponent.xreplace({eps: 0})
        return Piece(piece.region, piece.factor, exponent, piece.poly.compose(*images))

    def summed(self, variable: Poly, step: Poly = EPS) -> Piecewise:
        """ε·Σ over the multiples of ε of one variable, which tends to the integral as ε → 0.

        Where ε is to get a value, giving it as `step` keeps the polynomials short.
        """
        index = GENERATORS.index(variable)
        chambers = cache(lambda region: list(self._chambers(region, index)))
        pieces = []
        for piece in self.pieces:
            if not (found := chambers(piece.region)):
                continue
            primitives = list(self._primitives(piece, index, step))
            values: dict[Row, list[Piece]] = {}
            for region, low, high in found:
                for bound, sign in ((high, 1), (low, -1)):
                    if bound not in values:
                        end = form_of(bound) + (step - EPS) * to_fmpq(bound[_EPS])
                        images = (*GENERATORS[:index], end, *GENERATORS[index + 1 :])
                        values[bound] = [self._composed(p, images) for p in primitives]
                    pieces += [p._replace(region=region, poly=sign * p.poly) for p in values[bound]]
        return Piecewise(self.calculus, pieces)

    def _chambers(
        self, region: frozenset[Row], index: int
    ) -> Iterator[tuple[frozenset[Row], Row, Row]]:
        """Regions of the other variables in which one runs over a single range [low, high)."""
        step = ZERO if self.calculus.order == 0 else EPS
        rest, lows, highs = [], [], []
        for row in sorted(region):
            if not row[index]:
                rest.append(row)
                continue
            if self.calculus.order != 0 and abs(row[index]) != 1:
                raise NoClosedForm(
                    "there is no closed form, as a sum's length depends on the parity of a lag or "
                    "an index; give numbers for m and b"
                )
            bound = GENERATORS[index] - form_of(row) / to_fmpq(row[index])
            lows.append(bound) if row[index] > 0 else highs.append(bound + step)
        for i, low in enumerate(lows):
            for j, high in enumerate(highs):
                # A tie goes to the earlier bound, so that no point is counted twice.
                forms = [low - other - step * (k < i) for k, other in enumerate(lows) if k != i]
                forms += [other - high - step * (k < j) for k, other in enumerate(highs) if k != j]
                chamber = self.calculus.region([*rest, *map(row_of, [*forms, high - low - step])])
                if chamber is not None:
                    yield chamber, row_of(low), row_of(high)

    def _primitives(self, piece: Piece, index: int, step: Poly) -> Iterator[Piece]:
        """Pieces that add up to G, where G(v + ε) − G(v) = ε·piece(v)."""
        order, poly = self.calculus.order, piece.poly
        rate = piece.exponent.coeff(SYMBOLS[index]) if piece.exponent != 0 else sp.S.Zero
        aliased = order is None and (rate / (2 * sp.pi * sp.I * self.calculus.m)).is_integer
        if rate == 0 or aliased:
            yield piece._replace(poly=_antidifference(poly, index, order, step))
        elif order is None:
            # Summation by parts against the geometric factor.
            growth = sp.exp(rate * eps)
            shift = (*GENERATORS[:index], GENERATORS[index] + step, *GENERATORS[index + 1 :])
            factor = piece.factor / (growth - 1)
            while not poly.is_zero():
                yield piece._replace(factor=factor, poly=step * poly)
                factor, poly = factor * growth / (1 - growth), poly.compose(*shift) - poly
        else:
            # Euler–Maclaurin: G = Σ_j B_j ε^j/j! · (rate + ∂)^(j−1), applied to the polynomial.
            for k in range(poly.degrees()[index] + 1):
                for j in range(order + 1):
                    if weight := _bernoulli(j) * int(sp.binomial(j - 1, k)):
                        factor = piece.factor * rate ** (j - 1 - k)
                        yield piece._replace(factor=factor, poly=weight * EPS**j * poly)
                poly = poly.derivative(index)

    def total(self) -> sp.Expr:
        """The value of a function that has no variable left."""
        return sp.Add(*(p.factor * sp.exp(p.exponent) * expression(p.poly) for p in self.pieces))


def _bernoulli(j: int) -> fmpq:
    """B_j/j!, with B_1 = −1/2."""
    return fmpq(-1, 2) if j == 1 else fmpq.bernoulli(j) / math.factorial(j)


def _antidifference(poly: Poly, index: int, order: int | None, step: Poly) -> Poly:
    """The polynomial G with G(v + ε) − G(v) = ε·poly(v), through ε^order."""
    primitive, j = poly.integral(index), 1
    while not poly.is_zero() and (order is None or j <= order):
        primitive += _bernoulli(j) * step**j * poly
        poly, j = poly.derivative(index), j + 1
    return primitive
