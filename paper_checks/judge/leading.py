"""The leading term of a function of n as n → ∞."""

from typing import NamedTuple

import sympy as sp

from derivations.algebra.rational import tidy, vanishes
from derivations.symbols import n
from derivations.text.printing import plain


class Lead(NamedTuple):
    """constant × n^power × log(n)^logs."""

    constant: sp.Expr
    power: sp.Rational = sp.S.Zero
    logs: sp.Rational = sp.S.Zero

    @property
    def order(self) -> tuple[sp.Rational, sp.Rational]:
        return self.power, self.logs

    @property
    def rate(self) -> sp.Expr:
        return n**self.power * sp.log(n) ** self.logs

    @property
    def expr(self) -> sp.Expr:
        """The term, under one root if its power of n is a fraction."""
        if (degree := self.power.q) == 1 or self.constant.could_extract_minus_sign():
            return self.constant * self.rate
        inside = tidy((self.constant**degree).replace(_is_even, lambda x: x.base.args[0] ** x.exp))
        return sp.Pow(inside * self.rate**degree, sp.Rational(1, degree), evaluate=False)


def lead(expr: sp.Expr) -> Lead:
    """A fractional power is taken of its base's absolute value.

    >>> lead(sp.floor((8 * n + 3) ** sp.Rational(1, 3)) - 1)
    Lead(constant=2, power=1/3, logs=0)
    """
    if expr == n:
        return Lead(sp.S.One, sp.S.One)
    if not expr.has(n):
        return Lead(expr.replace(_is_root, lambda x: abs(x.base) ** x.exp))
    if expr.is_Pow and expr.exp.is_Rational:
        constant, power, logs = lead(expr.base)
        constant = constant if expr.exp.is_integer else abs(constant)
        return Lead(constant**expr.exp, power * expr.exp, logs * expr.exp)
    parts = [lead(x) for x in expr.args]
    order = max(x.order for x in parts)
    largest = [x for x in parts if x.order == order]
    if expr.is_Mul:
        constants, powers, logs = zip(*parts, strict=True)
        return Lead(sp.Mul(*constants), sum(powers), sum(logs))
    if expr.is_Add and not vanishes(total := sp.Add(*(x.constant for x in largest))):
        return Lead(total, *order)
    if isinstance(expr, sp.Abs):
        return Lead(abs(largest[0].constant), *order)
    if isinstance(expr, sp.floor | sp.ceiling | sp.Max) and order > (0, 0) and not largest[1:]:
        return largest[0]
    if isinstance(expr, sp.log) and order[0]:
        return Lead(order[0], logs=sp.S.One)
    raise ValueError(f"cannot find the leading term of {plain(expr)} as n → ∞")


def _is_even(expr: sp.Expr) -> bool:
    return expr.is_Pow and isinstance(expr.base, sp.Abs) and bool(expr.exp.is_even)


def _is_root(expr: sp.Expr) -> bool:
    return expr.is_Pow and expr.exp.is_Rational and not expr.exp.is_integer
