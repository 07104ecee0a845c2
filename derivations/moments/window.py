"""The lag window w of a definition: E[V] = Σ_h w(h)·R_h, where w(h) sums Q's h-th diagonal."""

from fractions import Fraction
from functools import lru_cache

import sympy as sp

from derivations.algebra.piecewise import (
    EPS,
    ONE,
    B,
    Calculus,
    NoClosedForm,
    Piecewise,
    X,
    Y,
    Z,
    eps,
)
from derivations.algebra.rational import to_fmpq
from derivations.definitions.definition import Definition
from derivations.symbols import b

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


@lru_cache(maxsize=256)
def batch_rows(definition: Definition, calculus: Calculus) -> Piecewise:
    """The row sums of one batch's kernel."""
    return definition.kernel(calculus).summed(Y)


def holds_at_all_lags(definition: Definition, calculus: Calculus) -> bool:
    """Whether `window` is right at every lag, and not only at those well short of a stride.

    Otherwise the row sums repeat from batch to batch, which no formula in the lag can follow.
    """
    if not (definition.centred and definition.stride and definition.stride.share):
        return True
    rows, batch = (
        batch_rows(definition, calculus),
        calculus.ordered(EPS, X, to_fmpq(definition.width)),
    )
    flat = not (rows - rows.at(x=to_fmpq(definition.width)) * batch).pieces
    return flat and not definition.spare


def _row_sums(definition: Definition, calculus: Calculus) -> tuple[Piecewise, sp.Expr]:
    """A function of x and a factor, whose product is the row sum of Q before centring."""
    stride, scale, rows = definition.stride, definition.scale, batch_rows(definition, calculus)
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
def window(definition: Definition, calculus: Calculus) -> Piecewise:
    """w as a function of z = h/m, for h ≥ 0."""
    lags = (definition.diagonal(calculus) * calculus.ordered(0, Z)).summed(X)
    lags *= calculus.function(ONE, definition.scale)
    if not definition.centred:
        return lags
    # With row sums a, centring adds (Σa)/n² − (a_i + a_j)/n to Q_ij.
    rows, factor = _row_sums(definition, calculus)
    paired = calculus.ordered(X, B - Z) + calculus.ordered(Z + EPS, X)
    run = calculus.ordered(0, Z, B - EPS)
    centring = rows.summed(X) * run * (B - Z) - (rows * paired * run).summed(X) * B
    return lags + centring * calculus.function(ONE, factor / b**2)
