"""The lag window w of a definition: E[V] = Σ_h w(h)·R_h, where w(h) sums Q's h-th diagonal."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from derivations.algebra.piecewise import (
    EPS,
    ONE,
    B,
    Calculus,
    NoClosedForm,
    Piece,
    Piecewise,
    X,
    Z,
    eps,
    expression,
    form_of,
    powers_of_z,
    row_of,
    z,
)
from derivations.algebra.rational import expansion, real, tidy, to_fmpq, vanishes
from derivations.definitions.definition import Definition
from derivations.moments.form import Centring, block_rows
from derivations.moments.starts import Spread
from derivations.symbols import b, m

MAX_STRIDES = 64
"""A stride of m/k has closed forms up to this k."""


def check_stride(definition: Definition) -> None:
    """Refuses a share of m at which a centred estimator's moments are not formulas in b."""
    share = definition.stride.share if definition.stride and definition.centred else Fraction(0)
    fits = not share or definition.spare or not definition.width % share
    if not fits or share.denominator > MAX_STRIDES:
        raise NoClosedForm(
            f"{definition.spec} has no closed form, which needs a stride of m/k with k up to "
            f"{MAX_STRIDES}; give numbers for m and b"
        )


def holds_at_all_lags(definition: Definition, calculus: Calculus) -> bool:
    """Whether `window` is right at every lag, and not only at those well short of a stride.

    Otherwise the row sums repeat from batch to batch, which no formula in the lag can follow; or
    the definition's own diagonal stops short.
    """
    if definition.short_lags_only:
        return False
    if not (definition.centred and definition.stride and definition.stride.share):
        return True
    rows, batch = (
        block_rows(definition, calculus),
        calculus.ordered(EPS, X, to_fmpq(definition.width)),
    )
    flat = not (rows - rows.at(x=to_fmpq(definition.width)) * batch).pieces
    return flat and not definition.spare


def _row_sums(definition: Definition, calculus: Calculus) -> tuple[Piecewise, sp.Expr]:
    """A function of x and a factor, whose product is the row sum of Q before centring."""
    stride, scale, rows = definition.stride, definition.scale, block_rows(definition, calculus)
    if stride is None:
        return rows, scale
    width, room = definition.width, B - to_fmpq(definition.width)
    if stride.share == 0:
        # To first order in 1/m, any fixed number of observations is as good as a stride of one.
        if stride.observations > 1 and calculus.order not in (0, 1):
            raise NoClosedForm(
                f"{definition.spec} has a closed form through 1/m only, because the rest depends "
                "on how the stride divides m; give numbers for m and b, or a stride of m/k"
            )
        sliding = rows.at(x=X - Z) * calculus.ordered(0, Z, room)
        return sliding.summed(Z), scale / (b - width + eps * int(calculus.order != 0))
    check_stride(definition)
    count = (b - width - definition.spare) / stride.share + 1
    if not holds_at_all_lags(definition, calculus):
        # Short lags see the first batch, the last, and the total of those between.
        last = rows.at(x=X - (room - to_fmpq(definition.spare)))
        return rows + last + rows.at(x=X - 1) * calculus.function(ONE, count - 2), scale / count
    # The j-th k-th parts of all the batches, end to end, cover one stretch once.
    k, share = int(width / stride.share), to_fmpq(stride.share)
    stretches = (calculus.ordered(j * share + EPS, X, room + (j + 1) * share) for j in range(k))
    covered = Piecewise(calculus, (piece for stretch in stretches for piece in stretch.pieces))
    return covered * rows.at(x=to_fmpq(definition.width)), scale / count


@lru_cache(maxsize=256)
def uncentred(definition: Definition, calculus: Calculus) -> Piecewise:
    """What w would be if the sample mean were not taken from the data."""
    lags = (definition.diagonal(calculus) * calculus.ordered(0, Z)).summed(X)
    return lags * calculus.function(ONE, definition.scale)


@lru_cache(maxsize=256)
def window(definition: Definition, calculus: Calculus) -> Piecewise:
    """w as a function of z = h/m, for h ≥ 0."""
    lags = uncentred(definition, calculus)
    if not definition.centred:
        return lags
    rows, factor = _row_sums(definition, calculus)
    return lags + Centring.of(Spread(rows * calculus.function(ONE, factor))).lags()


def lag_coefficients(
    definition: Definition, order: int | None, b_order: int | None
) -> dict[int, sp.Expr]:
    """The c_ℓ of w = Σ c_ℓ·|h|^ℓ near 0, at every b.

    Keys below 0 are for what that polynomial misses at single lags.
    """
    return _origin(definition, calculus_through(order))


def calculus_through(order: int | None) -> Calculus:
    return Calculus(None if order is None else max(order, 1))


@lru_cache(maxsize=256)
def _origin(definition: Definition, calculus: Calculus) -> dict[int, sp.Expr]:
    order = calculus.order
    near = math.isqrt(int(calculus.m))  # many observations, yet no share of a batch
    sums: dict[int, list[sp.Expr]] = defaultdict(list)
    apart: dict[int, list[sp.Expr]] = defaultdict(list)  # what w has beyond the polynomial
    for piece in window(definition, calculus).pieces:
        lines = [(row[2], calculus.value(row) * calculus.m) for row in piece.region]
        ends = [int(abs(value)) for slope, value in lines if abs(value) < near]
        *short, inside = (
            all(slope * lag + value >= 0 for slope, value in lines)
            for lag in (*range(max(ends, default=-1) + 1), near)
        )
        odd = [lag for lag, there in enumerate(short) if there != inside]
        for power, share in _powers_of_lag(piece, order) if inside or odd else ():
            if inside:
                sums[power].append(share)
            for lag in odd:
                apart[lag].append((-1 if inside else 1) * share * lag**power)

    def total(parts: list[sp.Expr]) -> sp.Expr:
        value = sp.Add(*parts).xreplace({eps: 1 / m})
        if order is None:
            return tidy(value)
        return sp.Add(*(real(c) / m**k for k, c in expansion(value, m, order).items()))

    totals = {power: total(parts) for power, parts in sums.items()}
    for lag, parts in apart.items():
        if vanishes(extra := total(parts)):
            continue
        totals[-1 - lag] = 2 * extra if lag else -extra  # the lags h and −h
        if lag == 0:  # R₀ = σ² − γ₀
            totals[0] = totals.get(0, 0) + extra
    return totals


def _powers_of_lag(piece: Piece, order: int | None) -> Iterator[tuple[int, sp.Expr]]:
    """Terms c·h^ℓ that add up to the piece, as ℓ and c."""
    _, factor, exponent, poly = piece
    rate, shift = exponent.coeff(z), exponent.subs(z, 0)
    reach = 0 if order is None or exponent == 0 else order
    factor *= sp.Add(*(shift**j / math.factorial(j) for j in range(reach + 1)))
    for power, coefficient in enumerate(powers_of_z(poly)):
        for j in range(reach + 1):
            if order is None or power + j <= order:
                share = factor * rate**j / math.factorial(j) * expression(coefficient)
                yield power + j, share * eps ** (power + j)


@lru_cache(maxsize=256)
def first_break(definition: Definition) -> sp.Expr:
    """The share of m up to which the window is one polynomial, for large m and b."""
    calculus = Calculus()
    if not holds_at_all_lags(definition, calculus):  # Row sums break wherever any batch does.
        return sp.Rational(1, math.lcm(definition.period, definition.spare.denominator))
    changes: dict[tuple, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for region, factor, exponent, poly in window(definition, calculus).pieces:
        for row in region:  # A piece starts at its lower bound, and stops just past its upper one.
            bound = Z - form_of(row) * int(row[2]) + EPS * (row[2] < 0)
            changes[row_of(bound)] += int(row[2]) * factor * sp.exp(exponent) * expression(poly)
    breaks = (
        expression(form_of(bound)).subs(eps, 0)
        for bound, change in changes.items()
        if not vanishes(change)
    )
    return min((x for x in breaks if x.is_positive and x.is_number), default=sp.S.One)
