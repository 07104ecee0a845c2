"""Jackknifes and least-variance combinations, with coefficients solved from the bias terms."""

import warnings
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import sympy as sp

from derivations import symbols
from derivations.algebra.linear import Infeasible, least_quadratic, solve
from derivations.algebra.rational import limit, tidy
from derivations.definitions.terms import digits, read_ratio
from derivations.estimator import Estimator, check_estimator
from derivations.moments.bias import MAX_ORDER, bias_orders, lag_coefficients
from derivations.moments.limit import covariance_constant
from derivations.text.printing import plain, typed


def bias_equations(parts: Sequence[Estimator], orders: Iterable[int]) -> list[list[sp.Expr]]:
    """Rows whose product with the coefficients is 0 if those orders of the bias cancel.

    There is one for each order and each of σ² and the γ_ℓ that appears in it.
    """
    orders = list(orders)
    series = [bias_orders(part._terms, max(orders, default=0)) for part in parts]
    rows = []
    for order in orders:
        terms = [sp.nsimplify(s.get(order, sp.S.Zero), rational=True) for s in series]
        for moment in (symbols.sigma2, *map(symbols.gamma, range(1, order + 1))):
            if any(row := [tidy(term.diff(moment)) for term in terms]):
                rows.append(row)
    return rows


def unbiased_combination(parts: Sequence[Estimator], orders: Sequence[int]) -> Estimator:
    """The consistent combination without these orders of bias; of least variance if there are many.

    The orders cancel exactly at finite b. Where that is impossible, they cancel as b → ∞.
    """
    shares = [
        tidy(1 + bias_orders(part._terms, 0).get(0, sp.S.Zero) / symbols.sigma2) for part in parts
    ]
    shares = [sp.nsimplify(share, rational=True) for share in shares]
    rows = [shares if 0 in orders else [limit(share, symbols.b) for share in shares]]
    rows += bias_equations(parts, [order for order in orders if order])
    right = [1] + [0] * (len(rows) - 1)

    def coefficients(rows: list[list[sp.Expr]]) -> list[sp.Expr]:
        found, spare = solve(rows, right)
        if spare:
            gram = [[covariance_constant(p._terms, q._terms) for q in parts] for p in parts]
            found = least_quadratic(gram, found, spare)
        if any(limit(c, symbols.b).has(sp.zoo) for c in found):
            raise Infeasible
        return found

    try:
        found = coefficients(rows)
    except Infeasible:
        found = coefficients([[limit(entry, symbols.b) for entry in row] for row in rows])
        warnings.warn(
            "these terms cannot cancel that bias at finite b, so they cancel it as b → ∞",
            stacklevel=3,
        )
    if known := digits(term for part in parts for term in part._terms):
        found = [sp.Rational(str(c.evalf(known))) if c.is_number else c for c in found]
    scaled = (part * c for c, part in zip(found, parts, strict=True) if c != 0)
    return Estimator(term for part in scaled for term in part._terms)


def jackknife(
    base: Estimator, r: Any, cancel: Any = 1, pieces: str = "all", rescale: bool = False
) -> Estimator:
    """The combination of an estimator at sizes m, r·m, … in which given orders of bias cancel.

    `cancel` is the order k of the term 1/m^k to remove, or several orders. One ratio r stands
    for r, r², … with one power for each order. With more ratios than orders, the freedom that
    is left goes to the least variance. `pieces="first"` uses only the start of each batch at
    the smaller sizes, and `rescale` divides out what is left of the coefficient of σ².

    >>> from derivations.definitions.batch_means import NBM
    >>> jackknife(NBM(), "r").coefficients[0]
    (b + r)/(b*(1 - r))
    """
    check_estimator(base)
    orders = list(cancel) if isinstance(cancel, Iterable) else [cancel]
    valid = all(isinstance(k, Integral) and 1 <= int(k) <= MAX_ORDER for k in orders)
    if not (orders and valid and len(set(orders)) == len(orders)):
        raise ValueError(
            f"cancel must be one or more different orders such as (1, 3), got {cancel!r}"
        )
    if not isinstance(rescale, bool):
        raise TypeError(f"rescale must be True or False, got {rescale!r}")
    orders = [int(k) for k in orders]
    listed = isinstance(r, Iterable) and not isinstance(r, str)
    given = [read_ratio(value) for value in (r if listed else [r])]
    ratios = given if listed else [given[0] ** k for k in range(1, len(orders) + 1)]
    if len(set(ratios)) < max(len(ratios), len(orders)):
        raise ValueError(
            f"r needs a different ratio for each of {len(orders)} orders, and none twice; "
            f"got {', '.join(map(plain, ratios))}"
        )
    present = bias_orders(base._terms, max(orders))
    if absent := [k for k in orders if k not in present]:
        raise ValueError(
            f"{base} has no bias term of order {absent[0]} to cancel; "
            "see its bias() for the orders that it has, and name them in `cancel`"
        )
    try:
        result = unbiased_combination([base, *(base.at(x, pieces) for x in ratios)], orders)
    except Infeasible:
        raise ValueError(f"no combination of {base} at these sizes cancels {orders}") from None
    if rescale:
        if not all(term.definition.profile.polynomial for term in base._terms):
            raise ValueError(
                "rescale needs a polynomial weight, whose bias has finitely many terms"
            )
        result /= lag_coefficients(result._terms, None)[0]
    written = ", ".join(map(typed, given))
    options = [f"({written},)".replace(",)", ")" if given[1:] else ",)") if listed else written]
    options += [f"cancel={tuple(orders) if orders[1:] else orders[0]}"] * (orders != [1])
    options += ['pieces="first"'] * (pieces == "first") + ["rescale=True"] * rescale
    return Estimator(result._terms, f"jackknife({base}, {', '.join(options)})")
