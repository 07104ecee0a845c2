"""Bias in σ² and the γ_ℓ, read off the lag window's piece at the origin.

If w(h) = Σ_ℓ c_ℓ·|h|^ℓ near 0, then E[V] = c₀σ² + Σ_{ℓ≥1} c_ℓ·γ_ℓ + O(δ^L), where R_h falls as δ^h
and L is the lag at which that polynomial stops holding.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from derivations.algebra.piecewise import (
    EPS,
    Calculus,
    Piece,
    Z,
    eps,
    expression,
    form_of,
    powers_of_z,
    row_of,
    z,
)
from derivations.algebra.rational import expansion, limit, pole_order, real, rounded, tidy, vanishes
from derivations.conditions import Condition, Decay, Multiple
from derivations.definitions.cosines import Cosines
from derivations.definitions.definition import Definition
from derivations.definitions.kernel import Kernel
from derivations.definitions.terms import Terms, digits
from derivations.moments import kernels, weights
from derivations.moments.window import holds_at_all_lags, window
from derivations.symbols import autocovariance, b, gamma, m, sigma2
from derivations.text.printing import plain

MAX_ORDER = 80
MAX_SERIES_ORDER = 12
"""The highest order for a weight that is not a polynomial."""


@lru_cache(maxsize=256)
def _origin(definition: Definition, order: int | None) -> dict[int, sp.Expr]:
    """The c_ℓ of one definition, exact or through 1/m^order."""
    calculus = Calculus(order)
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


def _own_coefficients(
    definition: Definition, order: int | None, needed: int | None, b_order: int | None
) -> dict[int, sp.Expr]:
    """The c_ℓ of one definition, through 1/m^needed."""
    profile = definition.profile
    # The algebra's series would lose a rough kernel's slope at 0.
    by_integrals = isinstance(profile, Kernel) and not (profile.summable and profile.expandable)
    # As b → ∞, only a kernel's behaviour at 0 is left.
    if not profile.expandable and needed not in (0, 1) and not (by_integrals and b_order == 0):
        cause = "is not smooth" if profile.digits else "may not be smooth"
        raise ValueError(f"{plain(profile.expr)} {cause}, so its bias stops at order=1")
    if by_integrals:
        return kernels.lag_coefficients(profile, needed or 0, b_order)
    if not profile.summable:
        return weights.lag_coefficients(definition)
    if isinstance(definition, Cosines):
        reach = max(needed or 0, 1)
        parts = [(share, _origin(one, reach)) for share, one in definition.few_cosines(reach)]
        return {j: sum(share * c.get(j, 0) for share, c in parts) for j in range(reach + 1)}
    exact = profile.polynomial and (order is None or order > MAX_SERIES_ORDER)
    return _origin(definition, None if exact else max(needed or 0, 1))


def lag_coefficients(
    terms: Terms, order: int | None, b_order: int | None = None
) -> dict[int, sp.Expr]:
    """The c_ℓ of a linear combination, correct through 1/m^order at least.

    With a `b_order` of 0 or 1, terms that are o(1/b^b_order) may be left out.
    """
    totals: dict[int, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for coefficient, definition, size, _ in terms:
        profile = definition.profile
        if not profile.polynomial and (order is None or order > MAX_SERIES_ORDER):
            raise ValueError(
                f"{plain(profile.expr)} is not a polynomial, so the bias has terms of every order; "
                f"choose an order up to {MAX_SERIES_ORDER}, as in bias(order=3)"
            )
        # A coefficient that grows with m brings later terms forward.
        needed = None if order is None else order - min(expansion(coefficient, m, 0), default=0)
        for lag, c in _own_coefficients(definition, order, needed, b_order).items():
            totals[lag] += coefficient * c.xreplace({m: size * m, b: b / size})
    return totals


def moment_symbol(key: int) -> sp.Symbol:
    """What c_key multiplies. Keys below 0 are for lags that the polynomial misses."""
    if key < 0:
        return autocovariance(-1 - key) if key < -1 else gamma(0)
    return gamma(key) if key else sigma2


def bias_orders(terms: Terms, order: int, b_order: int | None = None) -> dict[int, sp.Expr]:
    """The coefficient of 1/m^k for each k ≤ order at which there is one."""
    found: dict[int, list[sp.Expr]] = defaultdict(list)
    known = digits(terms)
    for lag, total in lag_coefficients(terms, order, b_order).items():
        for k, c in expansion(total - int(lag == 0), m, order).items():
            if not vanishes(c := rounded(c, known)):
                found[k].append(c * moment_symbol(lag))
    return {k: sp.Add(*found[k]) if known else tidy(sp.Add(*found[k])) for k in sorted(found)}


def bias(terms: Terms, order: int | None) -> sp.Expr:
    if order is not None:
        orders = bias_orders(terms, order)
        if all(kernels.is_summable(term.definition) for term in terms):
            return _series(orders)
        # What survives b → ∞ stands apart, or it would be lost among the kernel's integrals.
        lasting = {k: limit(c, b) for k, c in bias_orders(terms, order, b_order=0).items()}
        lasting = {k: c for k, c in lasting.items() if not c.has(sp.zoo)}
        rest = {k: tidy(orders.get(k, 0) - lasting.get(k, 0)) for k in {*orders, *lasting}}
        return _series(lasting) + _series(rest)
    parts = (c * moment_symbol(lag) for lag, c in lag_coefficients(terms, None).items())
    return by_powers(sp.Add(*parts, -sigma2))


def by_powers(total: sp.Expr) -> sp.Expr:
    """A rational function of m by powers of 1/m; if they never end, through 1/m and the rest."""
    last = pole_order(total, m)
    head = _series({k: c for k, c in expansion(total, m, last or 1).items() if not vanishes(c)})
    return head if last is not None else head + tidy(total - head)


def _series(orders: dict[int, sp.Expr]) -> sp.Expr:
    return sp.Add(*(sp.Mul(*sp.Mul.make_args(c), m**-k) for k, c in orders.items()))


@lru_cache(maxsize=256)
def _first_break(definition: Definition) -> sp.Expr:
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


def _never_exceeds(first: sp.Expr, second: sp.Expr) -> bool:
    """Whether first ≤ second at all values in (0, 1) of their ratios."""
    gap = second - first
    ratios = {x: 1 / (1 + sp.Dummy(positive=True)) for x in gap.free_symbols}
    return bool(sp.factor(gap.xreplace(ratios)).is_nonnegative)


def remainder_lag(terms: Terms) -> sp.Expr:
    """The L for which `bias(terms, None)` is short by O(δ^L), if R_h falls as δ^h.

    It is the first lag at which some term's window breaks: the smallest batch size, or a share of
    it where a weight or kernel has a knot or batches overlap in part.
    """
    shares = {term.size * _first_break(term.definition) for term in terms}
    least = [x for x in shares if not any(_never_exceeds(y, x) for y in shares - {x})]
    return sp.Min(*(least or shares)) * m


def bias_conditions(terms: Terms) -> list[Condition]:
    conditions: list[Condition] = [Decay()]
    for period, size in sorted({(t.definition.period, t.size) for t in terms}, key=str):
        if period > 1:
            conditions.append(Multiple(size * m, period))
    conditions += sorted({x for t in terms for x in kernels.conditions(t.definition)})
    steps = {
        t.step
        for t in terms
        if not t.definition.within_batch and t.step and t.step.as_numer_denom()[0] != 1
    }
    return conditions + sorted(Multiple(b / step) for step in steps)
