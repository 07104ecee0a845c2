"""Bias in σ² and the γ_ℓ, read off the lag window's piece at the origin.

If w(h) = Σ_ℓ c_ℓ·|h|^ℓ near 0, then E[V] = c₀σ² + Σ_{ℓ≥1} c_ℓ·γ_ℓ + O(δ^L), where R_h falls as δ^h
and L is the lag at which that polynomial stops holding.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import sympy as sp

from derivations.algebra.piecewise import Piecewise
from derivations.algebra.rational import expansion, limit, pole_order, rounded, tidy, vanishes
from derivations.conditions import Condition, Decay, Multiple
from derivations.definitions.lag_window import is_lag_window
from derivations.definitions.terms import Terms, digits, unspecified_in
from derivations.moments import any_weight, kernels, window
from derivations.moments.form import Form
from derivations.moments.methods import method
from derivations.symbols import autocovariance, b, gamma, gamma_order, m, sigma2
from derivations.text.printing import plain

MAX_ORDER = 80
MAX_SERIES_ORDER = 12
"""The highest order for a weight that is not a polynomial."""


class LagSums(NamedTuple):
    """One form's share of the bias: the c_ℓ of its window, in its own m and b."""

    form: Form
    order: int | None
    """They are right through 1/m^order; with None, exactly."""
    coefficients: dict[int, sp.Expr]

    @property
    def window(self) -> Piecewise | None:
        """w as a function of z = h/m; None if the c_ℓ were found without it."""
        if method(self.form).lag_coefficients is not window.lag_coefficients:
            return None
        return window.window(self.form.definition, window.calculus_through(self.order))


def _own_order(form: Form, order: int | None, b_order: int | None) -> int | None:
    """How far a form's own window must be expanded."""
    profile = form.definition.profile
    if order is None or order > MAX_SERIES_ORDER:
        if profile.polynomial:
            return None
        method(form).lag_coefficients(form.definition, 1, b_order)  # refuses if no order will do
        most = any_weight.MAX_ORDER if any_weight.serves(form.definition) else MAX_SERIES_ORDER
        advice = f"choose an order up to {most}, as in bias(order=3)"
        raise ValueError(
            f"{plain(profile.expr)} is not a polynomial, so the bias has terms of every order; "
            + ("they are derived through bias(order=1)" if form.definition.rough else advice)
        )
    # A coefficient that grows with m brings later terms forward.
    needed = order - min(expansion(form.coefficient, m, 0), default=0)
    # As b → ∞, only a lag window's behaviour at 0 is left.
    at_origin = is_lag_window(form.definition) and b_order == 0
    if not (profile.expandable or needed in (0, 1) or at_origin):
        cause = "is not smooth" if profile.digits else "may not be smooth"
        raise ValueError(f"{plain(profile.expr)} {cause}, so its bias stops at order=1")
    return needed


def lag_sums(terms: Terms, order: int | None, b_order: int | None = None) -> list[LagSums]:
    """With a `b_order` of 0 or 1, terms that are o(1/b^b_order) may be left out."""
    found = []
    for form in map(Form.of, terms):
        own = _own_order(form, order, b_order)
        found.append(
            LagSums(form, own, method(form).lag_coefficients(form.definition, own, b_order))
        )
    return found


def lag_coefficients(
    terms: Terms, order: int | None, b_order: int | None = None
) -> dict[int, sp.Expr]:
    """The c_ℓ of a linear combination, correct through 1/m^order at least."""
    totals: dict[int, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for form, _, coefficients in lag_sums(terms, order, b_order):
        for lag, c in coefficients.items():
            totals[lag] += form.coefficient * c.xreplace({m: form.size * m, b: b / form.size})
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
        if unspecified_in(terms):
            orders = {k: _by_moments(c) for k, c in orders.items()}
        if all(kernels.is_summable(term.definition) for term in terms):
            return _series(orders)
        # What survives b → ∞ stands apart, or it would be lost among the kernel's integrals.
        lasting = {k: limit(c, b) for k, c in bias_orders(terms, order, b_order=0).items()}
        lasting = {k: c for k, c in lasting.items() if not c.has(sp.zoo)}
        rest = {k: tidy(orders.get(k, 0) - lasting.get(k, 0)) for k in {*orders, *lasting}}
        return _series(lasting) + _series(rest)
    parts = (c * moment_symbol(lag) for lag, c in lag_coefficients(terms, None).items())
    return by_powers(sp.Add(*parts, -sigma2))


def _by_moments(total: sp.Expr) -> sp.Expr:
    """A term each for σ² and the γ_ℓ, unless they factor out together."""
    if not any(x.is_Add and x.has(sigma2) and x.has(sp.Integral) for x in sp.Mul.make_args(total)):
        return total
    moments = (x for x in total.free_symbols if x == sigma2 or gamma_order(x))
    return sp.Add(*(x * tidy(total.diff(x)) for x in moments))


def by_powers(total: sp.Expr) -> sp.Expr:
    """A rational function of m by powers of 1/m; if they never end, through 1/m and the rest."""
    last = pole_order(total, m)
    head = _series({k: c for k, c in expansion(total, m, last or 1).items() if not vanishes(c)})
    return head if last is not None else head + tidy(total - head)


def _series(orders: dict[int, sp.Expr]) -> sp.Expr:
    return sp.Add(*(sp.Mul(*sp.Mul.make_args(c), m**-k) for k, c in orders.items()))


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
    shares = {term.size * window.first_break(term.definition) for term in terms}
    least = [x for x in shares if not any(_never_exceeds(y, x) for y in shares - {x})]
    return sp.Min(*(least or shares)) * m


def bias_conditions(terms: Terms) -> list[Condition]:
    conditions: list[Condition] = [Decay()]
    for size in sorted({t.size for t in terms}, key=str):
        if (period := math.lcm(*(t.definition.period for t in terms if t.size == size))) > 1:
            conditions.append(Multiple(size * m, period))
    conditions += sorted({x for t in terms for x in kernels.conditions(t.definition)})
    steps = {
        t.step
        for t in terms
        if not t.definition.within_batch and t.step and t.step.as_numer_denom()[0] != 1
    }
    return conditions + sorted(Multiple(b / step) for step in steps)
