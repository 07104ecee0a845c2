"""Variance and covariance as m → ∞, where Q becomes a kernel q and Cov → 2σ⁴ ∬ q₁q₂."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import sympy as sp

from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import limit, rounded, tidy
from derivations.conditions import AtLeast, Condition, Differs, Multiple
from derivations.definitions.series import DIGITS
from derivations.definitions.terms import Term, Terms, digits
from derivations.moments import kernels
from derivations.moments.continuum import bounded
from derivations.moments.decimals import in_decimals, manageable
from derivations.moments.form import Form, larger_first
from derivations.moments.methods import method
from derivations.moments.overlaps import polynomial
from derivations.moments.starts import common_multiple
from derivations.symbols import b, sigma2


class Overlap(NamedTuple):
    """Two forms, and ∬ q₁q₂ without their coefficients."""

    first: Form
    second: Form
    integral: sp.Expr


def limiting_forms(terms: Terms) -> list[Form]:
    return [bounded(Form.of(term)).limiting() for term in terms]


def overlaps(first: Iterable[Form], second: Iterable[Form], large_b: bool = False) -> list[Overlap]:
    """Those of every pair. With `large_b`, terms that are o(1/b) may be left out."""
    found = []
    for pair in product(first, second):
        chosen = method(*pair)
        integrate = (chosen.leading_product if large_b else None) or chosen.inner_product
        found.append(Overlap(*pair, integrate(*pair)))
    return found


def added(parts: Iterable[Overlap]) -> sp.Expr:
    """Cov/σ⁴"""
    return tidy(2 * sp.Add(*(s.coefficient * t.coefficient * value for s, t, value in parts)))


def relative_covariance(first: Terms, second: Terms, large_b: bool = False) -> sp.Expr:
    """lim Cov/σ⁴ as m → ∞."""
    first, second = manageable(first, second)
    return added(overlaps(limiting_forms(first), limiting_forms(second), large_b))


def covariance(first: Terms, second: Terms) -> sp.Expr:
    first, second = manageable(first, second)
    value = rounded(relative_covariance(first, second), digits(first + second))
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
    return max(2, *(math.ceil(2 * term.definition.width) for term in terms))


def count_period(terms: Terms) -> sp.Expr | None:
    """What b must be a multiple of, for every term's batches to fill the run."""
    if not (steps := [term.step for term in terms if term.step and term.step.is_number]):
        return None
    return common_multiple(*steps, *(term.outer_size for term in terms if term.step))


def resonances(first: Term, second: Term) -> list[sp.Rational]:
    """The ratios of the two sizes at which two frequencies meet, and the formula reads 0/0."""
    both = first.definition, second.definition
    if polynomial(*both) or not all(map(kernels.is_summable, both)):
        return []
    try:
        size, ratio = second.size / first.size, sp.Dummy()
        (part,) = overlaps([Form.of(first)], [Form.of(second)])
        bottom = sp.denom(tidy(part.integral.subs(size, ratio)))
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
