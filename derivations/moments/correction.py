"""Variance and covariance through 1/m.

Three things add to the limit 2σ⁴ ∬ q₁q₂, each divided by m:

- the drift of the kernels with m, times 2σ⁴;
- −2σ²γ₁·Σ ∫ J₁J₂, over the lines x = p across which both kernels jump, by J₁(y) and J₂(y);
- κ·∫ q₁(x, x)·q₂(x, x) dx, from the fourth cumulants.
"""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import ONE, B, NoClosedForm, Piecewise, X, Z
from derivations.algebra.rational import Poly, rounded, tidy, to_fmpq
from derivations.conditions import Condition, Decay, Multiple
from derivations.definitions.definition import Definition
from derivations.definitions.terms import Terms, digits
from derivations.moments import continuum, limit
from derivations.moments.decimals import manageable
from derivations.moments.starts import (
    INTEGRALS,
    Pair,
    Starts,
    common_multiple,
    over_starts,
    paired,
    settled,
    shrunk,
)
from derivations.moments.window import batch_rows
from derivations.symbols import b, gamma, kappa, m, n, sigma2
from derivations.text.printing import plain

_ONCE = Starts(None, sp.S.One)


class _Spread(NamedTuple):
    """The mean, over the starts, of a function of x that moves with the start."""

    function: Piecewise
    starts: Starts

    @property
    def integral(self) -> sp.Expr:
        return self.function.summed(X).total()

    def dot(self, other: "_Spread") -> sp.Expr:
        if not (self.function.pieces and other.function.pieces):
            return sp.S.Zero
        if self.starts.step is None and other.starts.step is None:
            return (self.function * other.function).summed(X).total()
        overlap = (self.function * other.function.at(x=X - Z)).summed(X)
        total = over_starts(overlap, self.starts, other.starts)
        return total / (self.starts.mass * other.starts.mass)

    def centred_dot(self, other: "_Spread") -> sp.Expr:
        return self.dot(other) - self.integral * other.integral / b


class _Laid(NamedTuple):
    """A term's kernel A before centring, on the run from 0 to b."""

    starts: Starts
    jumps: dict[sp.Expr, Piecewise]
    """Those of one batch, by their distance from its start."""
    rows: _Spread
    diagonal: _Spread
    """q(x, x), less the constant that centring adds."""

    @property
    def ends(self) -> _Spread:
        """A's jump at 0, less its jump at b."""
        nothing, starts = INTEGRALS.function(pw.ZERO), self.starts
        start = sp.S.Zero if starts.step is None else b - starts.reach
        last = (
            self.jumps.get(b - start, nothing).at(x=X - _linear(start)) if self.jumps else nothing
        )
        return _Spread(self.jumps.get(sp.S.Zero, nothing) - last, _ONCE)


def _linear(length: sp.Expr) -> Poly:
    units = {sp.S.One: ONE, b: B, pw.ratio: pw.R}
    parts = sp.expand(length).as_coefficients_dict().items()
    return sum((units[unit] * to_fmpq(c) for unit, c in parts), pw.ZERO)


def _laid(definition: Definition, size: sp.Expr, starts: Starts) -> _Laid:
    def scaled(function: Piecewise, factor: sp.Expr) -> Piecewise:
        scale = definition.scale.subs(b, b / size) * factor
        return shrunk(function, size) * INTEGRALS.function(ONE, scale)

    jumps = {}
    for place, jump in continuum.jumps(definition).items():
        if starts.step != 0:  # sliding smooths them away
            share = (starts.step or 1) / starts.mass
            jumps[sp.expand(size * place.subs(b, b / size))] = scaled(jump, share / size)
    sums = batch_rows(definition, INTEGRALS) if definition.centred else INTEGRALS.function(pw.ZERO)
    diagonal = scaled(continuum.diagonal(definition), 1 / size) - scaled(sums, 2 / b)
    return _Laid(starts, jumps, _Spread(scaled(sums, sp.S.One), starts), _Spread(diagonal, starts))


def _meetings(pair: Pair, places: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
    """How many lines are at the first place in a batch of one term, and the second in the other.

    The number is linear in b, and the same for every small r that lines the batches up.
    """
    ratio = sp.Rational(1, 4 * math.lcm(pair.first.alignment, pair.second.alignment))
    period = common_multiple(sp.S.One, *(starts.step for starts in pair.starts))

    ample = 3 * math.ceil(max(pair.first.width, pair.second.width))

    def count(length: sp.Expr) -> int:
        lines = []
        for (step, reach), place in zip(pair.starts, places, strict=True):
            sizes = {b: length, pw.ratio: ratio}
            step, last, place = (sp.S(x).xreplace(sizes) for x in (step or 0, b - reach, place))
            lines.append({k * step + place for k in range(last // step + 1 if step else 1)})
        return len(lines[0] & lines[1])

    fewer, more = count(ample * period), count((ample + 1) * period)
    return fewer + (more - fewer) * (b / period - ample)


@lru_cache(maxsize=1024)
def _cusp_and_cumulant(pair: Pair) -> tuple[sp.Expr, sp.Expr]:
    """Σ ∫ J₁J₂, and ∫ q₁(x, x)·q₂(x, x) dx."""
    one = _laid(pair.first, sp.S.One, pair.starts[0])
    other = _laid(pair.second, pair.size, pair.starts[1])
    cusp = sp.S.Zero
    for (here, u), (there, v) in product(one.jumps.items(), other.jumps.items()):
        if (count := _meetings(pair, (here, there))) != 0:
            shared = (u * v.at(x=X - _linear(here - there))).summed(X).total()
            cusp += count * (shared - u.summed(X).total() * v.summed(X).total() / b)
    # Centring takes each jump's mean from it, and makes the row sums jump at the run's two ends.
    cusp += 2 * one.rows.centred_dot(other.rows) / b**2
    if pair.second.centred:
        cusp -= one.ends.centred_dot(other.rows) / b
    if pair.first.centred:
        cusp -= one.rows.centred_dot(other.ends) / b
    first, second = one.rows.integral / b**2, other.rows.integral / b**2
    cumulant = one.diagonal.dot(other.diagonal) + b * first * second
    cumulant += first * other.diagonal.integral + second * one.diagonal.integral
    return settled(cusp), settled(cumulant)


def slopes(first: Terms, second: Terms) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of 1/m, split by σ⁴, σ²γ₁ and κ."""
    for term in first + second:
        if not term.definition.profile.expandable:
            shape = plain(term.definition.profile.expr)
            raise NoClosedForm(
                f"{shape} is not smooth, so its variance is derived in the limit only"
            )
    cusps, cumulants, drifts = [], [], []
    for s, t in [pair for both in product(first, second) for pair in limit.simpler_pairs(*both)]:
        pair, rule, unit = paired(s, t)
        weight = limit.limiting_coefficient(s) * limit.limiting_coefficient(t) / unit
        cusp, cumulant = _cusp_and_cumulant(pair)
        cusps.append(-2 * weight * cusp.xreplace(rule))
        cumulants.append(weight * cumulant.xreplace(rule))
        for one, other in ((s, t), (t, s)):
            drifts.append(limit.over_pairs(tuple(continuum.first_order(one)), (other,)))
    parts = {sigma2**2: drifts, sigma2 * gamma(1): cusps, kappa: cumulants}
    return {moment: tidy(sp.Add(*values)) for moment, values in parts.items()}


def covariance(first: Terms, second: Terms) -> sp.Expr:
    first, second = manageable(first, second)
    leading, known = limit.covariance(first, second), digits(first + second)
    parts = ((rounded(c, known), moment) for moment, c in slopes(first, second).items())
    return leading + sp.Add(*(sp.Mul(*sp.Mul.make_args(c), moment, 1 / m) for c, moment in parts))


def conditions(terms: Terms) -> list[Condition]:
    """What the terms in 1/m assume beyond what the limit does."""
    found: list[Condition] = [Decay(cumulants=True)]
    for definition, size in ((term.definition, term.size) for term in terms):
        gap = definition.stride.observations if definition.stride else 0
        if (period := math.lcm(definition.period, max(gap, 1))) > 1:
            found.append(Multiple(size * m, period))
        if gap > 1:
            found.append(Multiple(n, gap))
    return list(dict.fromkeys(found))
