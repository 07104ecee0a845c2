"""A sample autocovariance at negative lags, which a text gives as a second case or leaves out."""

import sympy as sp

from derivations.symbols import b, m
from derivations.text.sums import Observation, Total

MAX_TERMS = 20
"""Of a sum that is written out, to compare it with another."""


def _written_out(statistic: sp.Expr, values: dict[sp.Symbol, int]) -> sp.Expr:
    def terms(term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        if not (low.is_Integer and high.is_Integer and high - low < MAX_TERMS):
            return Total(term, index, low, high)
        return sp.Add(*(term.subs(index, k) for k in range(low, high + 1)))

    return statistic.subs(values).replace(Total, terms)


def two_sided(cases: sp.Expr) -> sp.Expr:
    """An autocovariance with one sum for j ≥ 0 and its mirror image for j < 0, as one in |j|."""
    if not (isinstance(cases, sp.Piecewise) and cases.has(Observation) and len(cases.args) == 2):
        return cases
    if len(lags := cases.args[0].cond.free_symbols - {m, b}) != 1:
        return cases
    (lag,) = lags
    for one in (x.expr.xreplace({lag: abs(lag)}) for x in cases.args):
        gaps = (_written_out(one - cases, {m: 3, b: 2, lag: x}) for x in range(-5, 6))
        if all(sp.expand(x) == 0 for x in gaps):
            return one
    return cases


def even(statistic: sp.Expr) -> sp.Expr:
    """With R̂(−h) = R̂(h), for an autocovariance that is printed for h ≥ 0 alone."""

    def folded(term: sp.Expr, lag: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        inner = {x: x.xreplace({lag: abs(lag)}) for x in term.atoms(Total) if x.has(Observation)}
        is_two_sided = sp.expand(low + high) == 0
        return Total(term.xreplace(inner) if is_two_sided else term, lag, low, high)

    return statistic.replace(Total, folded)
