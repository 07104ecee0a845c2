"""Variance and covariance as m → ∞, where Q becomes a kernel q and Cov → 2σ⁴ ∬ q₁q₂.

Each q is a mean over batches, so the integral is a mean, over pairs of batch starts, of how much
two batch kernels overlap. Starts lie on a lattice or fill an interval.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import ONE, NoClosedForm, Piecewise, X, Y, Z
from derivations.algebra.rational import Poly, limit, real, recognised, rounded, tidy
from derivations.conditions import AtLeast, Condition, Differs, Multiple
from derivations.definitions.cosines import Cosines, cosine
from derivations.definitions.definition import Definition
from derivations.definitions.lag_window import is_unbounded
from derivations.definitions.series import DIGITS
from derivations.definitions.terms import Term, Terms, digits, limiting_coefficient
from derivations.moments import kernels, unbounded, weights
from derivations.moments.decimals import in_decimals, manageable
from derivations.moments.starts import (
    INTEGRALS,
    Pair,
    common_multiple,
    form,
    larger_first,
    over_starts,
    paired,
    settled,
    shrunk,
)
from derivations.moments.window import batch_rows, check_stride
from derivations.symbols import b, sigma2

MAX_MIXED_COSINES = 64
MAX_COSINE_PAIRS = 256


def _overlap(first: Definition, second: Definition, size: sp.Expr, shift: Poly) -> Piecewise:
    """∬ K₁(x, y)·K₂((x − shift)/size, (y − shift)/size) dx dy, less what centring takes from it."""
    mine, theirs = first.contrasts(INTEGRALS), second.contrasts(INTEGRALS)
    total = INTEGRALS.function(pw.ZERO)
    if theirs is None:
        moved = shrunk(second.kernel(INTEGRALS), size).at(x=X - shift, y=Y - shift)
        product = first.kernel(INTEGRALS) * INTEGRALS.ordered(X, Y) * moved
        total = product.summed(X).summed(Y) * 2
    for other, contrast in theirs or ():
        v, part = shrunk(contrast, size).at(x=X - shift), INTEGRALS.function(pw.ZERO)
        if mine is None:
            inner = (first.kernel(INTEGRALS) * INTEGRALS.ordered(X, Y) * v).summed(X)
            part = (inner * v.at(x=Y)).summed(Y) * 2
        for weight, u in mine or ():
            inner = (u * v).summed(X)
            part += inner * inner * weight
        total += part * shrunk(other, size)
    if first.centred and second.centred:
        rows = shrunk(batch_rows(second, INTEGRALS), size).at(x=X - shift) * form(size)
        shared = (batch_rows(first, INTEGRALS) * rows).summed(X)
        total -= shared * INTEGRALS.function(ONE, 2 / b)
    return total


@lru_cache(maxsize=1024)
def _inner_product(pair: Pair) -> sp.Expr:
    """∬ q₁q₂"""
    first, second, size, (one, other) = pair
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
        total = over_starts(_overlap(first, second, size, Z), one, other)
        total *= scales / (one.mass * other.mass)
    if first.centred and second.centred:
        # tr(C·A₁·C·A₂) = tr(A₁A₂) − 2·a₁·a₂/n + Σa₁·Σa₂/n², for row sums a₁ and a₂.
        large, small = (batch_rows(d, INTEGRALS).summed(X).total() for d in (first, second))
        total += scales * (size / b) ** 2 * large * small.subs(b, b / size)
    return settled(total)


def _polynomial(*definitions: Definition) -> bool:
    return all(d.profile.polynomial or d.profile.digits for d in definitions)


def _pair(first: Term, second: Term) -> sp.Expr:
    if is_unbounded(first.definition) or is_unbounded(second.definition):
        return unbounded.inner_product(first, second)
    if any(t.definition.stride and not t.definition.profile.summable for t in (first, second)):
        return weights.inner_product(first, second)
    total = sp.S.Zero
    for s, t in simpler_pairs(first._replace(coefficient=sp.S.One), second):
        pair, rule, _ = paired(s, t)
        total += s.coefficient * _inner_product(pair).xreplace(rule)
    return total


def simpler_pairs(first: Term, second: Term) -> list[tuple[Term, Term]]:
    """Pairs of terms whose covariances add up to this pair's, through 1/m.

    On the same batches, every cosine transform meets itself as the first does, and every other
    transform as the first meets the second. Elsewhere each one has to be derived.
    """
    counts = _cosine_counts(first, second)
    if len(counts) == 2 and (first.size, first.step) == (second.size, second.step):
        shares = {1: sp.Rational(1, max(counts)), 2: 1 - sp.Rational(1, max(counts))}
        return [
            (
                first._replace(coefficient=share * first.coefficient, definition=cosine(j)),
                second._replace(definition=cosine(1)),
            )
            for j, share in shares.items()
            if share
        ]
    check_cosines(first, second)
    return [(first, second)]


def _cosine_counts(*terms: Term) -> list[int]:
    return [term.definition.k for term in terms if isinstance(term.definition, Cosines)]


def check_cosines(first: Term, second: Term) -> None:
    """Refuse a pair that would take minutes, one cosine transform at a time."""
    counts = _cosine_counts(first, second)
    if max(counts, default=0) > MAX_MIXED_COSINES or math.prod(counts) > MAX_COSINE_PAIRS:
        raise NoClosedForm(
            f"ewc({max(counts)}) has too many transforms for a formula of its covariance with "
            f"another estimator (k up to {MAX_MIXED_COSINES}) or with itself at another batch size "
            f"(k up to {math.isqrt(MAX_COSINE_PAIRS)}); "
            "variance(process, m=, b=) gives exact values"
        )


def _leading_pair(first: Term, second: Term) -> sp.Expr:
    """The same, or its term in 1/b where only that has a formula."""
    if kernels.is_summable(first.definition) and kernels.is_summable(second.definition):
        return _pair(first, second)
    return kernels.product_integral(first, second) / b


def relative_covariance(first: Terms, second: Terms, large_b: bool = False) -> sp.Expr:
    """lim Cov/σ⁴ as m → ∞. With `large_b`, terms that are o(1/b) may be left out."""
    return over_pairs(*manageable(first, second), large_b)


def over_pairs(first: Terms, second: Terms, large_b: bool = False) -> sp.Expr:
    """The same, of the terms as they are given."""
    pair = _leading_pair if large_b else _pair
    parts = (
        limiting_coefficient(s) * limiting_coefficient(t) * pair(s, t)
        for s in first
        for t in second
    )
    return tidy(2 * sp.Add(*parts))


def covariance(first: Terms, second: Terms) -> sp.Expr:
    first, second = manageable(first, second)
    value = rounded(over_pairs(first, second), digits(first + second))
    return sp.Mul(*sp.Mul.make_args(value), sigma2**2)


def covariance_constant(first: Terms, second: Terms) -> sp.Expr:
    """lim b·Cov/σ⁴ as b → ∞. It is rounded only where it replaces a long closed form."""
    constant = limit(b * relative_covariance(first, second, large_b=True), b)
    if constant.has(b, sp.zoo):
        raise ValueError("b·Var has no limit as b → ∞, because a coefficient grows with b")
    return rounded(constant, DIGITS if in_decimals(first, second) else None)


def covariance_constants(parts: Sequence[Terms]) -> list[list[sp.Expr]]:
    """The matrix of them, with fractions for decimals, so that it can be solved exactly."""
    matrix = sp.zeros(len(parts))
    for i, j in combinations_with_replacement(range(len(parts)), 2):
        value = covariance_constant(parts[i], parts[j])
        fractions = {x: sp.Rational(str(x)) for x in value.atoms(sp.Float)}
        matrix[i, j] = matrix[j, i] = value.xreplace(fractions)
    return matrix.tolist()


def least_count(terms: Terms) -> int | None:
    """The b from which formulas hold; None if they do wherever the batches fit."""
    if all(t.definition.within_batch and 2 * t.step / t.span >= 1 for t in terms):
        return None
    return math.ceil(2 * max(1, *(term.definition.width for term in terms)))


def count_period(terms: Terms) -> sp.Expr | None:
    """What b must be a multiple of, for every term's batches to fill the run."""
    if not (steps := [term.step for term in terms if term.step and term.step.is_number]):
        return None
    return common_multiple(*steps, *(term.outer_size for term in terms if term.step))


def resonances(first: Term, second: Term) -> list[sp.Rational]:
    """The ratios of the two sizes at which two frequencies meet, and the formula reads 0/0."""
    both = first.definition, second.definition
    if _polynomial(*both) or not all(map(kernels.is_summable, both)):
        return []
    try:
        size, ratio = second.size / first.size, sp.Dummy()
        bottom = sp.denom(tidy(_pair(first, second).subs(size, ratio)))
    except NoClosedForm:
        return []
    factors = (x.as_base_exp()[0] for x in sp.Mul.make_args(bottom))
    lines = (x for x in factors if x.free_symbols == {ratio} and x.is_polynomial(ratio))
    return [x for line in lines for x in sp.roots(line, ratio) if x.is_Rational and 0 < x < 1]


def variance_conditions(terms: Terms) -> list[Condition]:
    """What the sizes must satisfy for the limiting variance to hold as a formula."""
    conditions = {x for term in terms for x in kernels.conditions(term.definition)}
    if least := least_count(terms):
        conditions.add(AtLeast(b, least))
    if period := count_period(terms):
        conditions.add(Multiple(b, period))
    for first, second in {larger_first(s, t) for s in terms for t in terms}:
        if (size := second.size / first.size).is_number:
            continue
        conditions |= {Differs(size, x) for x in resonances(first, second)}
        base, power = size.as_base_exp()
        knots = math.lcm(first.definition.alignment, second.definition.alignment)
        if (first.definition.stride is None) != (second.definition.stride is None):
            knots *= 2
        pieces = 1 / base if power > 0 else 1 / size
        if second.step and second.step != first.step:
            conditions.add(Multiple(pieces, knots))
        elif knots > 1 or not base.is_Symbol:
            conditions.add(AtLeast(pieces, knots))
    return [*sorted(conditions), *in_decimals(terms, terms)]
