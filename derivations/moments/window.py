"""The lag window w of a definition: E[V] = Σ_h w(h)·R_h, where w(h) sums Q's h-th diagonal."""

from functools import lru_cache

import sympy as sp

from derivations.algebra.piecewise import EPS, ONE, B, Calculus, Piecewise, X, Y, Z, eps
from derivations.algebra.rational import to_fmpq
from derivations.definitions.definition import Definition, NoClosedForm
from derivations.symbols import b

MAX_STRIDES = 64
"""A stride of m/k has closed forms up to this k."""


def row_sums(definition: Definition, calculus: Calculus) -> tuple[Piecewise, sp.Expr]:
    """A function of x and a factor, whose product is the row sum of Q before centring."""
    stride, scale = definition.stride, definition.scale
    if stride is None:
        return definition.kernel(calculus).summed(Y), scale
    if stride.share == 0:
        # To first order in 1/m, any fixed number of observations is as good as a stride of one.
        if stride.observations > 1 and calculus.order not in (0, 1):
            raise NoClosedForm(
                f"{definition.spec} has a closed form through 1/m only, because the rest depends "
                "on how the stride divides m; give numbers for m and b, or a stride of m/k"
            )
        sliding = definition.kernel(calculus).summed(Y).at(x=X - Z) * calculus.ordered(0, Z, B - 1)
        return sliding.summed(Z), scale / (b - 1 + eps * int(calculus.order != 0))
    if stride.share.numerator > 1 or stride.share.denominator > MAX_STRIDES:
        raise NoClosedForm(
            f"{definition.spec} has no closed form, which needs a stride of m/k with k up to "
            f"{MAX_STRIDES}; give numbers for m and b"
        )
    # Batch means. The j-th k-th parts of all the batches, end to end, cover one stretch once.
    k, share = stride.share.denominator, to_fmpq(stride.share)
    stretches = (calculus.ordered(j * share + EPS, X, B - 1 + (j + 1) * share) for j in range(k))
    return Piecewise(calculus, (p for s in stretches for p in s.pieces)), scale / (k * (b - 1) + 1)


@lru_cache(maxsize=256)
def window(definition: Definition, calculus: Calculus) -> Piecewise:
    """w as a function of z = h/m, for h ≥ 0."""
    lags = (definition.diagonal(calculus) * calculus.ordered(0, Z)).summed(X)
    lags *= calculus.function(ONE, definition.scale)
    if not definition.centred:
        return lags
    # With row sums a, centring adds (Σa)/n² − (a_i + a_j)/n to Q_ij.
    rows, factor = row_sums(definition, calculus)
    paired = calculus.ordered(X, B - Z) + calculus.ordered(Z + EPS, X)
    run = calculus.ordered(0, Z, B - EPS)
    centring = rows.summed(X) * run * (B - Z) - (rows * paired * run).summed(X) * B
    return lags + centring * calculus.function(ONE, factor / b**2)
