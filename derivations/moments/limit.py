"""Variance and covariance as m → ∞, where Q becomes a kernel q and Cov → 2σ⁴ ∬ q₁q₂.

Each q is a mean over batches, so the integral is a mean, over pairs of batch starts, of how much
two batch kernels overlap. Starts lie on a lattice or fill an interval.
"""

import itertools
import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import ONE, B, Calculus, NoClosedForm, Piecewise, X, Y, Z
from derivations.algebra.rational import Poly, limit, real, recognised, rounded, tidy, to_fmpq
from derivations.definitions.definition import Definition
from derivations.definitions.terms import Term, Terms, digits
from derivations.moments.window import batch_rows, check_stride
from derivations.symbols import b, m, sigma2
from derivations.text.printing import plain

MAX_ALIGNMENTS = 500
"""The most ways in which batches of two sizes may line up."""
_INTEGRALS = Calculus(order=0)


class _Starts(NamedTuple):
    """Batch starts from 0 to b − reach: `step` apart, everywhere if that is 0, or at 0 alone."""

    step: sp.Expr | None
    reach: sp.Expr

    @property
    def mass(self) -> sp.Expr:
        """What ε·Σ or ∫ gives for the function 1."""
        return sp.S.One if self.step is None else b - self.reach + self.step


def _form(size: sp.Expr) -> Poly:
    number, rest = size.as_coeff_Mul()
    if rest not in (1, pw.ratio):
        raise NoClosedForm("the variance depends on how the batches line up; give r a value")
    return to_fmpq(number) * (ONE if rest == 1 else pw.R)


def _shrunk(function: Piecewise, size: sp.Expr) -> Piecewise:
    return function.shrunk(_form(size), _form(1 / size) if size.is_number else pw.INVERSE_R)


def _overlap(first: Definition, second: Definition, size: sp.Expr, shift: Poly) -> Piecewise:
    """∬ K₁(x, y)·K₂((x − shift)/size, (y − shift)/size) dx dy, less what centring takes from it."""
    mine, theirs = first.contrasts(_INTEGRALS), second.contrasts(_INTEGRALS)
    if mine is None or theirs is None:
        moved = _shrunk(second.kernel(_INTEGRALS), size).at(x=X - shift, y=Y - shift)
        product = first.kernel(_INTEGRALS) * _INTEGRALS.ordered(X, Y) * moved
        total = product.summed(X).summed(Y) * 2
    else:
        total = _INTEGRALS.function(pw.ZERO)
        for (weight, u), (other, v) in itertools.product(mine, theirs):
            inner = (u * _shrunk(v, size).at(x=X - shift)).summed(X)
            total += inner * inner * weight * _shrunk(other, size)
    if first.centred and second.centred:
        rows = _shrunk(batch_rows(second, _INTEGRALS), size).at(x=X - shift) * _form(size)
        shared = (batch_rows(first, _INTEGRALS) * rows).summed(X)
        total -= shared * _INTEGRALS.function(ONE, 2 / b)
    return total


def _lattice_sum(
    function: Piecewise, variable: Poly, step: sp.Expr, last: Poly, period: sp.Expr
) -> Piecewise:
    """step·Σ over the multiples of step from 0 to last."""
    spacing = step.subs(pw.ratio, _INTEGRALS.r)
    calculus = Calculus(
        m=Fraction(spacing.q, spacing.p), b=_INTEGRALS.b * Fraction(period.p, period.q)
    )
    inside = Piecewise(calculus, function.pieces) * calculus.ordered(0, variable, last)
    return inside.summed(variable, _form(step)).with_step(_form(step))


def _common_multiple(*steps: sp.Expr) -> sp.Expr:
    known = [step for step in steps if step and step.is_number]
    top, bottom = math.lcm(*(s.p for s in known)), math.gcd(*(s.q for s in known))
    return sp.Rational(top, bottom or 1)


def _over_starts(overlap: Piecewise, first: _Starts, second: _Starts) -> sp.Expr:
    """The sum or integral of overlap(y − x) over starts x of the first and y of the second."""
    period = _common_multiple(first.step, second.step)
    if first.step and second.step:
        if (alignments := period / first.step if first.step.is_number else 1) > MAX_ALIGNMENTS:
            raise ValueError(
                f"batches of these sizes line up in {alignments} ways, and the limit is "
                f"{MAX_ALIGNMENTS}; use a simpler fraction for r"
            )
        parts = []
        for offset in (_form(j * first.step) for j in range(int(alignments))):
            moved = overlap.at(z=Y - X - offset).half_open(Y)
            inner = _lattice_sum(moved, Y, second.step, B - _form(second.reach), period)
            outer = _lattice_sum(inner, X, period, B - _form(first.reach) - offset, period)
            parts.append(outer.total() / alignments)
        return sp.Add(*parts)
    # A single start is put in first. After an integral it would lie where two pieces meet.
    total = overlap.at(
        z=(Y if second.step is not None else 0) - (X if first.step is not None else 0)
    )
    for variable, starts in sorted([(X, first), (Y, second)], key=lambda pair: bool(pair[1].step)):
        last = B - _form(starts.reach)
        if starts.step == 0:
            total = (total * _INTEGRALS.ordered(0, variable, last)).summed(variable)
        elif starts.step is not None:
            total = _lattice_sum(total.half_open(variable), variable, starts.step, last, period)
    return total.total()


@lru_cache(maxsize=1024)
def _inner_product(
    first: Definition, second: Definition, size: sp.Expr, starts: tuple[_Starts, _Starts]
) -> sp.Expr:
    """∬ q₁q₂ for batch sizes 1 and `size`."""
    one, other = starts
    if first.centred and second.centred:
        check_stride(first)
        check_stride(second)
    scales = first.scale * second.scale.subs(b, b / size) / size
    whole_run = one.step is None and other.step is None
    if whole_run or (one == other and one.step == one.reach):  # a batch meets only its counterpart
        total = recognised(real(_overlap(first, second, size, pw.ZERO).total() * scales))
        total *= (one.step or 1) / one.mass
    else:
        if other.step and not (size.is_number or _polynomial(first, second)):
            raise NoClosedForm("with a weight that is not a polynomial, give r a value")
        total = _over_starts(_overlap(first, second, size, Z), one, other)
        total *= scales / (one.mass * other.mass)
    if first.centred and second.centred:
        # tr(C·A₁·C·A₂) = tr(A₁A₂) − 2·a₁·a₂/n + Σa₁·Σa₂/n², for row sums a₁ and a₂.
        large, small = (batch_rows(d, _INTEGRALS).summed(X).total() for d in (first, second))
        total += scales * (size / b) ** 2 * large * small.subs(b, b / size)
    # Every batch meets a bounded number of others, so b in an exponent cancels or is a period.
    return real(total.xreplace({e: e.subs(b, 0) for e in total.atoms(sp.exp)}))


def _polynomial(*definitions: Definition) -> bool:
    return all(d.profile.polynomial or d.profile.digits for d in definitions)


def _larger_first(first: Term, second: Term) -> tuple[Term, Term]:
    """Symbolic ratios count as small, and as smaller the later their names sort."""
    free = sorted(first.size.free_symbols | second.size.free_symbols, key=str)
    small = {symbol: sp.Rational(1, 10 ** (9 + k)) for k, symbol in enumerate(free)}
    return (first, second) if (first.size / second.size).subs(small) >= 1 else (second, first)


def _pair(first: Term, second: Term) -> sp.Expr:
    first, second = _larger_first(first, second)
    size, length = second.size / first.size, b / first.size

    def relative(value: sp.Expr) -> sp.Expr:
        value /= first.size
        return value if value.is_number or size.is_number else value / size * pw.ratio

    one, other = (
        _Starts(relative(t.step) if t.definition.stride else None, relative(t.reach))
        for t in (first, second)
    )
    if one == other and one.step in (0, relative(first.outer_size)):
        # Only the range of the starts matters, so the outer_size may as well be the larger batch.
        length = b / first.reach if one.step else (b - first.reach) / first.size + 1
        one = other = _Starts(sp.S.One if one.step else sp.S.Zero, sp.S.One)
    pair = [first.definition, second.definition]
    if digits((first, second)):  # A long series times an exponential would take minutes.
        pair = [definition.approximated() for definition in pair]
    value = _inner_product(*pair, size if size.is_number else pw.ratio, (one, other))
    return value.xreplace({b: length, pw.ratio: size})


def _limiting(term: Term) -> sp.Expr:
    coefficient = limit(term.coefficient, m)
    if coefficient.has(m, sp.zoo):
        raise NoClosedForm(
            f"the factor {plain(term.coefficient)} in this estimator has no limit as m → ∞"
        )
    return coefficient


def relative_covariance(first: Terms, second: Terms) -> sp.Expr:
    """lim Cov/σ⁴ as m → ∞."""
    parts = (_limiting(s) * _limiting(t) * _pair(s, t) for s in first for t in second)
    return tidy(2 * sp.Add(*parts))


def covariance(first: Terms, second: Terms) -> sp.Expr:
    value = rounded(relative_covariance(first, second), digits(first + second))
    return sp.Mul(*sp.Mul.make_args(value), sigma2**2)


def covariance_constant(first: Terms, second: Terms) -> sp.Expr:
    """lim b·Cov/σ⁴ as b → ∞, before any rounding."""
    constant = limit(b * relative_covariance(first, second), b)
    if constant.has(b, sp.zoo):
        raise ValueError("b·Var has no limit as b → ∞, because a coefficient grows with b")
    return constant


def variance_conditions(terms: Terms) -> list[str]:
    """What the sizes must satisfy for the limiting variance to hold as a formula."""
    conditions = set()
    if any(not term.definition.within_batch or not term.step for term in terms):
        conditions.add("b ≥ 2")
    if steps := [term.step for term in terms if term.step and term.step.is_number]:
        period = _common_multiple(*steps, *(term.outer_size for term in terms if term.step))
        conditions.add("b is whole" if period == 1 else f"b is a multiple of {plain(period)}")
    for first, second in {_larger_first(s, t) for s in terms for t in terms}:
        if (size := second.size / first.size).is_number:
            continue
        base, power = size.as_base_exp()
        knots = math.lcm(first.definition.period, second.definition.period)
        if (first.definition.stride is None) != (second.definition.stride is None):
            knots *= 2
        name = plain(1 / base if power > 0 else 1 / size)
        if second.step and second.step != first.step:
            conditions.add(f"{name} is " + ("whole" if knots == 1 else f"a multiple of {knots}"))
        elif knots > 1 or not base.is_Symbol:
            conditions.add(f"{name} ≥ {knots}")
    return sorted(conditions)
