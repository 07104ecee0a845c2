"""Arithmetic on what users type, which refuses a result that would be too large to work with."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from derivations.text.tokens import MAX_DIGITS, FormulaError

MAX_DEGREE = 1000
MAX_INNER_DEGREE = 50  # of a sum in m, b or another positive symbol, inside a function
MAX_ROOT_DIGITS = 2000  # digits under a root, times the order of the root
MAX_LAYERS = 8  # functions, roots and irrational products inside one another


class _Size(NamedTuple):
    """Estimates of what an expression comes to when it is multiplied out."""

    degree: float
    digits: float
    layers: int


@lru_cache(maxsize=4096)
def _size(expr: sp.Basic) -> _Size:
    if expr.is_Rational:
        return _Size(0, math.log10(max(abs(expr.p), expr.q)), 0)
    if not expr.args:
        return _Size(1, 0, 0) if expr.is_Symbol else _Size(0, math.log10(math.e), 0)
    degrees, digits, depths = zip(*map(_size, expr.args), strict=True)
    layers = max(depths)
    if expr.is_Add:
        return _Size(max(degrees), max(digits) + math.log10(len(digits)), layers)
    if expr.is_Mul:
        # SymPy evaluates each factor of a constant product twice, at every level.
        return _Size(sum(degrees), sum(digits), layers + (not any(degrees)))
    if expr.is_Pow:
        return _power_size(*expr.args)
    if isinstance(expr, sp.exp | sp.sinh | sp.cosh):
        return _power_size(sp.E, expr.args[0])
    return _Size(max(degrees), max(1, *digits), layers + expr.is_Function)


def _power_size(base: sp.Expr, exponent: sp.Expr) -> _Size:
    degree, digits, layers = _size(base)
    reach, inner = _reach(exponent), _size(exponent)
    layers = max(layers, inner.layers) + (not exponent.is_Integer)
    return _Size(max(degree * reach, inner.degree), digits * reach, layers)


def _reach(exponent: sp.Expr) -> float:
    """How large an exponent is, counting each symbol as 1."""
    if exponent.is_number:
        value = abs(exponent.evalf(5))
        reach = float(value) if value.is_Number else 1.0
    elif exponent.is_Add or exponent.is_Mul:
        reach = (sum if exponent.is_Add else math.prod)(map(_reach, exponent.args))
    else:  # SymPy turns exp(k·log x) into x^k
        reach = 1 + 3 * _size(exponent).digits if isinstance(exponent, sp.log) else 1
    return min(reach, 1e100)


def _limit(size: _Size, position: int) -> None:
    if size.degree > MAX_DEGREE:
        raise FormulaError(f"the degree is over the limit of {MAX_DEGREE}", position)
    if size.digits > MAX_DIGITS:
        raise FormulaError(f"a number would have more than {MAX_DIGITS} digits", position)
    if size.layers > MAX_LAYERS:
        raise FormulaError(f"functions and roots are nested over {MAX_LAYERS} deep", position)


def _limit_roots(factors: Iterable[sp.Expr], position: int, order: int = 1) -> None:
    """SymPy factorises the numbers under a root, and raises them to powers up to its order."""
    digits, orders = 0.0, 1
    for factor in factors:
        for part in sp.Mul.make_args(factor):
            base, exponent = part.args if part.is_Pow else (part, sp.S.One)
            if base.is_Rational and exponent.is_Rational and exponent.q * order > 1:
                digits, orders = digits + _size(base).digits, math.lcm(orders, exponent.q * order)
    if digits and orders > MAX_ROOT_DIGITS / digits:
        raise FormulaError(
            f"the root is too large to take exactly: its order times the digits under it "
            f"is over {MAX_ROOT_DIGITS}",
            position,
        )


def _limit_inner(args: Iterable[object], position: int) -> None:
    """SymPy looks for the sign of such a sum by isolating the roots of its derivative."""
    for part in sp.Tuple(*args).atoms(sp.Add):
        if _size(part).degree > MAX_INNER_DEGREE and any(x.is_positive for x in part.free_symbols):
            raise FormulaError(f"the degree inside a function is over {MAX_INNER_DEGREE}", position)


def checked(expr: sp.Expr, position: int = 0) -> sp.Expr:
    if expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise FormulaError("the value is infinite or undefined", position)
    _limit(_size(expr), position)
    roots = (power for power in expr.atoms(sp.Pow, sp.log) if not power.args[-1].is_Integer)
    if expr.has(sp.I) or any(root.is_extended_real is False for root in roots):
        raise FormulaError("the value is not a real number", position)
    return expr


def power(base: sp.Expr, exponent: sp.Expr, position: int) -> sp.Expr:
    if base == 0 and exponent.is_negative:
        raise FormulaError("division by zero", position)
    _limit(_power_size(base, exponent), position)
    _limit_inner([] if exponent.is_Integer else [base, exponent], position)
    _limit_roots([base], position, exponent.q if exponent.is_Rational else 1)
    return checked(base**exponent, position)


def product(factors: Sequence[sp.Expr], position: int) -> sp.Expr:
    if len(factors) == 1:
        return factors[0]
    _limit(_Size(0, sum(_size(factor).digits for factor in factors), 0), position)
    _limit_roots(factors, position)
    return checked(sp.Mul(*factors), position)


def built(function: Callable[..., sp.Basic], args: Sequence[object], position: int) -> sp.Expr:
    """A function or a condition at these arguments."""
    _limit_inner(args, position)
    try:
        return function(*args)
    except (TypeError, ValueError):
        raise FormulaError("these values cannot be compared as real numbers", position) from None
