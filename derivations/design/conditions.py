"""The bias terms that a design has to cancel, as b → ∞."""

from typing import NamedTuple

import sympy as sp

from derivations import symbols
from derivations.algebra.rational import expansion, vanishes
from derivations.definitions.kernel import Kernel
from derivations.definitions.terms import Terms
from derivations.moments.bias import MAX_ORDER, MAX_SERIES_ORDER, bias_orders


class BiasTerm(NamedTuple):
    """The place of a term moment·b^growth/m^order in the bias."""

    order: int
    moment: sp.Symbol
    growth: int


def _is_moment(symbol: sp.Symbol) -> bool:
    orders = symbols.gamma_order(symbol), symbols.autocovariance_lag(symbol)
    return symbol == symbols.sigma2 or orders != (None, None)


def bias_terms(terms: Terms, order: int) -> dict[BiasTerm, sp.Expr]:
    """The coefficient of each term through 1/m^order that survives b → ∞."""
    found = {}
    for k, total in bias_orders(terms, order, b_order=0).items():
        exact = total.xreplace({x: sp.Rational(x) for x in total.atoms(sp.Float)})
        for moment in sorted(filter(_is_moment, exact.free_symbols), key=str):
            for power, c in expansion(exact.diff(moment), symbols.b, 0).items():
                if not vanishes(c):
                    found[BiasTerm(k, moment, -power)] = c
    return found


def last_order(terms: Terms) -> int:
    """The highest order at which to look for a bias term."""
    profiles = [term.definition.profile for term in terms]
    if all(profile.polynomial for profile in profiles):
        return min(2 * max(profile.degree for profile in profiles) + 6, MAX_ORDER)
    rough = any(not (x.expandable or isinstance(x, Kernel)) for x in profiles)
    return 1 if rough else MAX_SERIES_ORDER


def deciding(term: BiasTerm) -> int:
    """Among terms of one order, the highest γ_ℓ dominates when correlation is strong."""
    return symbols.gamma_order(term.moment) or 0
