"""The limiting covariance at a given b, which need not meet the conditions of the formula in b.

Outside them, the kernels are laid out batch by batch, on a run that is cut as it is for data.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import sympy as sp

from derivations.algebra.piecewise import ONE, NoClosedForm, Piecewise, X, Y, Z
from derivations.algebra.rational import real, recognised, rounded, tidy, to_fmpq
from derivations.definitions.lag_window import is_unbounded
from derivations.definitions.terms import Term, Terms, cut, digits
from derivations.moments import cosines, limit, slope, unbounded
from derivations.moments.decimals import manageable
from derivations.moments.form import Centring, Form
from derivations.moments.starts import INTEGRALS, Spread
from derivations.symbols import b, sigma2
from derivations.text.printing import plain

MAX_BATCHES = 500


class _Laid(NamedTuple):
    """A form's kernel before centring, on the part of the run that it uses."""

    batches: list[tuple[sp.Rational, sp.Rational, Piecewise]]
    """Its parts, each with the ends of the stretch that it lies on."""
    length: sp.Rational
    centred: bool

    def rows(self, length: sp.Rational) -> Spread:
        """Its row sums on the run up to this length."""
        whole = Piecewise(INTEGRALS, (p for *_, part in self.batches for p in part.pieces))
        inside = INTEGRALS.ordered(0, X, to_fmpq(length))
        return Spread((whole * inside.at(x=Y)).summed(Y) * inside)


def _laid(term: Term, run: sp.Rational, length: sp.Rational) -> _Laid:
    (form,) = limit.limiting_forms((term,))
    form = form.approximated() if digits([term]) else form
    definition, size, whole_run = form.definition, form.size, form.starts.step is None
    last = sp.S.Zero if whole_run else length - term.span
    if term.step and last / term.step > MAX_BATCHES:
        raise ValueError(
            f"at a b that its batches do not fill, the limit is taken for up to {MAX_BATCHES} "
            "batches; choose a b that meets variance_conditions()"
        )
    scale = form.coefficient.subs(b, run) / size
    # On a short run, the pieces of a kernel that spans it may meet in another order.
    calculus = replace(INTEGRALS, b=Fraction(length / size)) if whole_run else INTEGRALS
    own = form.block.kernel(calculus) * calculus.function(ONE, definition.scale)
    pieces = [p._replace(factor=scale * p.factor.subs(b, length / size)) for p in own.pieces]
    if any(piece.factor.has(sp.zoo, sp.nan) for piece in pieces):
        raise ValueError(f"{definition.spec} has an infinite coefficient at b = {plain(run)}")
    kernel = Piecewise(INTEGRALS, pieces).at(
        x=X / to_fmpq(size), y=Y / to_fmpq(size), b=to_fmpq(length / size)
    )
    if term.step:
        starts = [k * term.step for k in range(last // term.step + 1)]
        share = kernel * (ONE / len(starts))
        batches = [
            (s, s + size * definition.width, share.at(x=X - to_fmpq(s), y=Y - to_fmpq(s)))
            for s in starts
        ]
    else:
        if last:
            sliding = kernel.at(x=X - Z, y=Y - Z) * INTEGRALS.ordered(0, Z, to_fmpq(last))
            kernel = sliding.summed(Z) * (ONE / to_fmpq(last))
        batches = [(sp.S.Zero, length, kernel)]
    return _Laid(batches, length, definition.centred)


def _inner_product(one: _Laid, other: _Laid) -> sp.Expr:
    upper = INTEGRALS.ordered(X, Y)
    parts = [
        (first * upper * second).summed(X).summed(Y).total()
        for low, high, first in one.batches
        for start, end, second in other.batches
        if start < high and low < end
    ]
    total = 2 * sp.Add(*parts)
    short, long = sorted((one, other), key=lambda laid: laid.length)
    if short.centred:
        centring = Centring.of(short.rows(short.length), short.length)
        total += centring.against(long.rows(short.length))
    return real(total)


def _by_formula(first: Terms, second: Terms, count: sp.Expr, order: int) -> sp.Expr | None:
    """The formula's value, if it holds at this b."""
    terms = first + second
    period = limit.count_period(terms)
    if count < (limit.least_count(terms) or 1) or (period and count % period):
        return None
    value = (slope if order else limit).covariance(first, second).subs(b, count)
    if value.has(sp.zoo, sp.nan):
        raise ValueError(f"a coefficient is infinite at b = {plain(count)}")
    return value


def covariance(first: Terms, second: Terms, count: sp.Expr, order: int) -> sp.Expr:
    first, second = manageable(first, second)
    terms = first + second
    if not order and any(is_unbounded(term.definition) for term in terms):
        return unbounded.as_formula(limit.covariance(first, second).subs(b, count))
    if not all(term.size.is_number for term in terms):
        if (value := _by_formula(first, second, count, order)) is None:
            raise ValueError(
                f"the formula in r does not hold at b = {plain(count)}; give r a value"
            )
        return value
    if not count.is_Rational:
        return covariance(first, second, sp.Rational(str(count.evalf(25))), order).evalf(15)
    runs = cut(first, count)[0], cut(second, count)[0]
    try:
        if runs[0] == runs[1] and (value := _by_formula(first, second, runs[0], order)) is not None:
            return value
    except NoClosedForm:
        if order:
            raise
    if order:
        conditions = " and ".join(limit.variance_conditions(terms))
        raise NoClosedForm(f"the terms in 1/m are derived where {conditions}, not at b = {count}")
    for pair in product(first, second):
        cosines.check_counts(*map(Form.of, pair))
    ones, others = (
        [_laid(t, run, own) for t, own in zip(x, cut(x, run)[1], strict=True)]
        for x, run in zip((first, second), runs, strict=True)
    )
    total = tidy(2 * sp.Add(*(_inner_product(one, other) for one in ones for other in others)))
    return rounded(recognised(total), digits(terms)) * sigma2**2
