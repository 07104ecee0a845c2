"""Long results in a form that can be read: their leading terms, or their numbers as decimals."""

from typing import NamedTuple

import sympy as sp

from derivations.algebra.rational import expansion
from derivations.symbols import sigma2
from derivations.text.printing import plain

LONG = 100
"""A formula of more characters than this is cut to its leading terms."""
LONG_NUMBER = 10**5
"""A fraction with a part past this says less than its decimal."""
_LAST_ORDER = 16


class Leading(NamedTuple):
    """The start of a series in 1/x, and the first power that it leaves out."""

    expr: sp.Expr
    omitted: sp.Expr


def leading_terms(expr: sp.Expr, x: sp.Symbol, through: int = 0) -> Leading | None:
    """A long series in 1/x as far as its first term or 1/x^through, and one more if it fits.

    None if the formula is short, or if it is not a rational function of x.
    """
    if len(plain(expr)) <= LONG or expr.has(sp.Float) or not expr.is_rational_function(x):
        return None
    for reach in (4, _LAST_ORDER):
        terms = expansion(expr, x, reach + through)
        if cuts := [k for k in list(terms)[1:] if k > through][:2]:
            short, longer = (_before(terms, x, k) for k in (cuts[0], cuts[-1]))
            return longer if len(plain(longer.expr)) <= LONG else short
    return None


def _before(terms: dict[int, sp.Expr], x: sp.Symbol, cut: int) -> Leading:
    kept = (sp.Mul(*sp.Mul.make_args(c), x**-k) for k, c in terms.items() if k < cut)
    return Leading(sp.Add(*kept), x**-cut)


def has_long_numbers(expr: sp.Expr) -> bool:
    return any(max(abs(x.p), x.q) > LONG_NUMBER for x in expr.atoms(sp.Rational))


def in_decimals(expr: sp.Expr) -> sp.Expr:
    """The expression to five digits, for display, if it has long numbers."""
    if not has_long_numbers(expr):
        return expr
    if expr.is_Add:
        return sp.Add(*map(in_decimals, expr.args))
    number, rest = constant_and_rest(expr)
    if rest == 1:
        return number.evalf(5)
    if abs(number) == 1:
        return number * rest
    return sp.Mul(number.evalf(5), *sp.Mul.make_args(rest), evaluate=False)


def constant_and_rest(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """A product's constant, and the rest, in which a sum with long numbers starts with 1."""
    if expr.is_number:
        return expr, sp.S.One
    if expr.is_Mul:
        numbers, rests = zip(*map(constant_and_rest, expr.args), strict=True)
        return sp.Mul(*numbers), sp.Mul(*rests)
    if expr.is_Pow and expr.exp.is_Rational:
        number, rest = constant_and_rest(expr.base)
        return number**expr.exp, sp.Pow(rest, expr.exp, evaluate=expr.exp.is_Integer)
    if expr.is_Add and has_long_numbers(expr):
        parts = expr.as_coefficients_dict()
        unit = abs(parts[sigma2 if sigma2 in parts else max(parts, key=sp.default_sort_key)])
        shares = {x: c / unit for x, c in parts.items()}
        return unit, sp.Add(*(x * (c if c.is_Integer else c.evalf(5)) for x, c in shares.items()))
    return sp.S.One, expr
