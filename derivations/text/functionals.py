"""Integrals and derivatives of an unspecified function that print as the papers write them.

Each is an ordinary SymPy `Integral` or `Subs`, and turns into a bare one once f has a formula.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from derivations.symbols import t

_NAMES = {
    sp.S.One: ("{}", "{}", "{}"),
    1 - t: ("{}\u0304", "{}bar", r"\bar{{{}}}"),
    t: ("({0} - {0}\u0304)", "({0} - {0}bar)", r"\left({0} - \bar{{{0}}}\right)"),
}
"""By the factor beside f: its integral in Unicode, in ASCII and in LaTeX."""


class _Substitutable(sp.Integral):
    """SymPy's own fails on `.subs(f, Lambda(...))`, even if f is elsewhere in the expression."""

    def _eval_subs(self, old: Any, new: Any) -> Any:
        return None if isinstance(old, UndefinedFunction) else super()._eval_subs(old, new)


class Integral(_Substitutable):
    """One that holds an unspecified function."""

    is_number = False

    def __new__(cls, *args: Any, **options: Any) -> Any:
        bare = _Substitutable(*args, **options)
        if not (isinstance(bare, sp.Integral) and bare.has(AppliedUndef)):
            return bare
        is_unnamed = cls is WeightIntegral and not _named(bare)
        return super().__new__(Integral if is_unnamed else cls, *args, **options)


def _named(integral: sp.Integral) -> tuple[str, ...] | None:
    calls, (x, *ends) = integral.function.atoms(AppliedUndef), integral.limits[0]
    if len(calls) != 1 or len(integral.limits) != 1 or ends[:1] != [0]:
        return None
    call = calls.pop()
    factor = (integral.function / call).xreplace({x: t})
    if call.args != (x,) or factor not in _NAMES or (factor != 1 and ends != [0, 1]):
        return None
    return tuple(name.format(call.name.upper()) for name in _NAMES[factor])


class WeightIntegral(Integral):
    """F = ∫f, F̄ = ∫(1 − t)·f or their difference, over [0, 1]; or F(x), the integral to x."""

    def named(self, script: int, write: Callable[[sp.Expr], str]) -> str:
        """In Unicode, ASCII or LaTeX, for a `script` of 0, 1 or 2."""
        name, end = (_named(self) or ())[script], self.limits[0][2]
        return name if end == 1 else f"{name}({write(end)})"

    def _sympystr(self, printer: Any) -> str:
        return self.named(1, printer._print)

    def _latex(self, printer: Any) -> str:
        return self.named(2, printer._print)


def primed(function: sp.Expr, prime: str = "'") -> str | None:
    """The name with its primes, of an unspecified function or a derivative of it."""
    call, order = function, 0
    if isinstance(function, sp.Derivative):
        call, order = function.expr, function.derivative_count
    if not (isinstance(call, AppliedUndef) and len(call.args) == 1 and call.args[0].is_Symbol):
        return None
    return (call.name + prime * order).replace("′′", "″")


class DerivativeAt(sp.Subs):
    """f′(0) and the like."""

    def __new__(cls, expr: sp.Expr, *args: Any, **options: Any) -> Any:
        if primed(expr) is None:
            return sp.Subs(expr, *args, **options)
        return super().__new__(cls, expr, *args, **options)

    def _sympystr(self, printer: Any) -> str:
        return f"{primed(self.expr)}({printer._print(self.point[0])})"

    def _latex(self, printer: Any) -> str:
        call, primes = self.expr.expr, "'" * self.expr.derivative_count
        name = printer._print(sp.Symbol(call.name))
        return rf"{name}{primes}\left({printer._print(self.point[0])}\right)"


def derivative_at(f: UndefinedFunction, order: int, x: sp.Expr) -> sp.Expr:
    if order == 0 or x.is_Symbol:
        return f(x).diff(x, order) if order else f(x)
    return DerivativeAt(f(t).diff(t, order), t, x)
