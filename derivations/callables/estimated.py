"""What FLINT cannot bound: integrals and the rarer functions, with an estimate of their error."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb, fmpq
from sympy.utilities.lambdify import MPMATH_TRANSLATIONS

from derivations.algebra.precision import flint_at, mpmath_at

POLE = "the expression has a pole or is undefined there"

_ONE_EVALF_AT_A_TIME = threading.RLock()


class Undecided(ArithmeticError):
    """The working precision is too low to go on."""


def _midpoint(mp: Any, x: acb | arb) -> Any:
    real, imaginary = (mp.ldexp(*map(int, part.mid().man_exp())) for part in (x.real, x.imag))
    return mp.mpc(real, imaginary) if imaginary else real


def _radius(mp: Any, x: acb) -> Any:
    return _midpoint(mp, x.real.rad()) + _midpoint(mp, x.imag.rad())


def _ball(mp: Any, value: Any, error: Any) -> acb:
    """A computed value, with a generous allowance for its own rounding."""
    if not mp.isfinite(value):
        raise ValueError(POLE)
    value = mp.convert(value)
    radius = error + mp.ldexp(abs(value), 8 - mp.prec)
    imaginary = arb(value.imag, radius) if value.imag else arb(0)
    return flint_at(mp.prec)(acb, arb(value.real, radius), imaginary)


def _fraction(x: Any) -> fmpq:
    return fmpq(*map(int, mpmath.libmp.to_rational(x._mpf_)))


def _to_sympy(mp: Any, x: Any) -> sp.Expr:
    # Orders and degrees must be whole, but SymPy would work out a large one exactly.
    if mp.isint(x) and abs(x) < 10_000:
        return sp.Integer(int(x.real))
    real, imaginary = (sp.Float(part, precision=mp.prec) for part in (x.real, x.imag))
    return real + sp.I * imaginary if x.imag else real


def _evalf(mp: Any, build: Callable[..., sp.Expr], *values: Any) -> Any:
    """The last resort, since SymPy may change mpmath's global precision while it works."""
    with _ONE_EVALF_AT_A_TIME:
        expr = build(*(_to_sympy(mp, x) for x in values))
        parts = expr.evalf(mp.dps + 3, strict=True).as_real_imag()
    if not all(part.is_Number and part.is_finite for part in parts):
        raise ValueError(f"{expr} has no finite numeric value")
    real, imaginary = (mp.mpf(sp.Float(part, mp.dps + 3)._mpf_) for part in parts)
    return mp.mpc(real, imaginary) if imaginary else real


def _in_mpmath(mp: Any, node: Any) -> Callable[..., Any] | None:
    """The function that SymPy would call in mpmath's global context, from this context."""
    if node.func is sp.hyper:
        count = len(node.ap)
        return lambda *values: mp.hyper(values[:count], values[count:-1], values[-1])
    if node.func is sp.harmonic and len(node.args) == 1:
        return mp.harmonic
    if node.func._eval_evalf is not sp.Function._eval_evalf or hasattr(node, "_eval_mpmath"):
        return None
    name = node.func.__name__
    return getattr(mp, name, None) or getattr(mp, MPMATH_TRANSLATIONS.get(name, name), None)


def _over_balls(mp: Any, function: Callable[..., Any], arguments: Sequence[acb]) -> acb:
    """The error is taken as twice the most that the function moves at the edges of each ball."""
    values, radii = [_midpoint(mp, x) for x in arguments], [_radius(mp, x) for x in arguments]
    if any(radius > 2**-10 for radius in radii):
        raise Undecided  # The edges of a wide ball say nothing about its inside.
    if any(mp.mag(value) > 2**16 for value in values):
        raise OverflowError("a function's argument is too large")
    try:
        centre, error = function(*values), 0
        for k, (value, radius) in enumerate(zip(values, radii, strict=True)):
            if radius:
                step = max(radius, mp.ldexp(abs(value), 2 - mp.prec))  # Less would round away.
                directions = (1, -1) if arguments[k].imag.is_zero() else (1, -1, 1j, -1j)
                edges = [(*values[:k], value + step * d, *values[k + 1 :]) for d in directions]
                error += 2 * max(abs(function(*edge) - centre) for edge in edges)
        return _ball(mp, centre, error)
    except (ValueError, ZeroDivisionError):
        if any(radii):
            raise Undecided from None  # Rounding may have landed on a pole nearby.
        raise


def special_function(node: sp.Basic, arguments: Sequence[acb], bits: int) -> acb:
    """The node's function, at these arguments."""
    with mpmath_at(bits) as mp:
        return _over_balls(mp, _in_mpmath(mp, node) or partial(_evalf, mp, node.func), arguments)


def by_sympy(node: sp.Basic, point: dict[sp.Symbol, fmpq], bits: int) -> acb:
    """Whatever only SymPy can evaluate."""
    exact = {symbol: sp.Rational(int(x.p), int(x.q)) for symbol, x in point.items()}
    with mpmath_at(bits) as mp:
        return _ball(mp, _evalf(mp, lambda: node.subs(exact)), 0)


def integral(
    term: Callable[[fmpq], acb], ends: Sequence[acb | float], kinks: Sequence[acb], bits: int
) -> acb:
    """The integral of `term`, taken in pieces between its kinks. An infinite end is a float."""
    with mpmath_at(bits) as mp:
        low, high = (mp.mpf(x) if isinstance(x, float) else _midpoint(mp, x.real) for x in ends)
        if low == high:
            raise Undecided
        cuts = [_midpoint(mp, kink.real) for kink in kinks]
        inside = [x for x in cuts if min(low, high) < x < max(low, high)]
        points = sorted({low, high, *inside}, reverse=low > high)
        values, radii = [], []

        def integrand(x: Any, scale: Any) -> Any:
            sample = term(_fraction(x))
            values.append(_midpoint(mp, sample))
            radii.append(_radius(mp, sample))
            return values[-1] / scale

        # Quadrature stops at an absolute error, so the integrand is first scaled to size one.
        scale = mp.quad(lambda x: abs(integrand(x, 1)), points, maxdegree=2) or mp.one
        value, error = mp.quad(partial(integrand, scale=scale), points, error=True)
        size, noise = mp.fsum(values, absolute=True), mp.fsum(radii)
        error = 100 * error + (noise / size if size else noise) + 256 * mp.eps
        error += sum(_radius(mp, x) for x in ends if isinstance(x, acb)) / abs(high - low)
        return _ball(mp, value * scale, error * abs(scale))
