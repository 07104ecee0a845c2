"""Numbers with an error bound, at mpmath's working precision. Short rationals stay exact."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from mpmath import mp

POLE = "the expression has a pole or is undefined there"


class Undecided(ArithmeticError):
    """The working precision is too low to go on."""


class Ball(NamedTuple):
    """A Fraction, or a real or complex mpmath number within `error` of the truth."""

    value: Any
    error: Any = 0

    @property
    def exact(self) -> bool:
        return type(self.value) is Fraction

    def floating(self) -> "Ball":
        if not self.exact:
            return self
        p, q = self.value.as_integer_ratio()
        value = mp.mpf(p) / q
        return Ball(value) if q.bit_count() == 1 and p.bit_length() <= mp.prec else rounded(value)

    def real(self) -> "Ball":
        if abs(self.value.imag) > self.error:
            raise ValueError("it compares or rounds a number that is not real")
        return self if self.exact else Ball(self.value.real, self.error)


ZERO, ONE, MINUS_ONE = (Ball(Fraction(k)) for k in (0, 1, -1))


def rounded(value: Any, error: Any = 0) -> Ball:
    """A computed value, with a generous allowance for its own rounding."""
    if not mp.isfinite(value):
        raise ValueError(POLE)
    return Ball(value, error + mp.ldexp(abs(value), 8 - mp.prec))


def add(terms: Sequence[Ball]) -> Ball:
    exact = Ball(sum((x.value for x in terms if x.exact), Fraction(0)))
    rest = [x for x in terms if not x.exact]
    if not rest:
        return exact
    values, errors = zip(exact.floating(), *rest, strict=True)
    rounding = mp.ldexp(mp.fsum(values, absolute=True), 8 - mp.prec)
    return Ball(mp.fsum(values), mp.fsum(errors) + rounding)


def multiply(factors: Sequence[Ball]) -> Ball:
    exact = Ball(math.prod((x.value for x in factors if x.exact), start=Fraction(1)))
    rest = [x for x in factors if not x.exact]
    if not rest or not exact.value:
        return exact
    value, error = exact.floating()
    for x in rest:
        error = abs(value) * x.error + (abs(x.value) + x.error) * error
        value *= x.value
    return rounded(value, error)


def power(x: Ball, y: Ball) -> Ball:
    whole = y.exact and y.value.denominator == 1
    if whole and x.exact and x.value:
        bits = max(k.bit_length() for k in x.value.as_integer_ratio()) - 1
        if bits * abs(y.value) <= 4 * mp.prec:
            return Ball(x.value**y.value.numerator)
    exponent, x, y = y.value, x.floating(), y.floating()
    if not y.value and not y.error:
        return ONE
    if abs(x.value) <= 2 * x.error:
        if y.value.real > y.error and not (x.error and y.value.imag):
            return Ball(mp.zero, (3 * x.error) ** (y.value.real - y.error)) if x.error else ZERO
        raise Undecided if x.error or abs(y.value) <= y.error else ValueError(POLE)
    # The error in y·log x, which is the relative error of the power.
    shift = 2 * (abs(y.value) + y.error) * x.error / abs(x.value)
    if not whole or y.error:
        shift += abs(mp.log(x.value)) * (y.error + mp.eps * abs(y.value))
    on_cut = isinstance(x.value, mp.mpc) and x.value.real < 0 and abs(x.value.imag) < x.error
    if shift > 1 or (on_cut and not whole):
        raise Undecided
    value = x.value ** (exponent.numerator if whole else y.value)
    return rounded(value, 2 * shift * abs(value))


def exp(x: Ball) -> Ball:
    value, error = x.floating()
    if mp.mag(value) > 2**16:
        raise OverflowError("an exponent is too large")
    return rounded(mp.exp(value), mp.exp(value.real + error) * min(error, 1))


def apply(function: Callable[..., Any], arguments: Sequence[Ball]) -> Ball:
    """Any function. Its error is twice the most that it moves at the edges of each ball."""
    values, errors = zip(*(x.floating() for x in arguments), strict=True)
    if any(error > 2**-10 for error in errors):
        raise Undecided  # The edges of a wide ball say nothing about its inside.
    if any(mp.mag(value) > 2**16 for value in values):
        raise OverflowError("a function's argument is too large")
    try:
        centre, error = function(*values), 0
        for k, (value, radius) in enumerate(zip(values, errors, strict=True)):
            if radius:
                directions = (1, -1, 1j, -1j) if isinstance(value, mp.mpc) else (1, -1)
                edges = [(*values[:k], value + radius * d, *values[k + 1 :]) for d in directions]
                error += 2 * max(abs(function(*edge) - centre) for edge in edges)
        return rounded(centre, error)
    except (ValueError, ZeroDivisionError):
        if any(errors):
            raise Undecided from None  # Rounding may have landed on a pole nearby.
        raise


def sign(x: Ball) -> int:
    value, error = x.real()
    if error and abs(value) <= error:
        raise Undecided
    return (value > 0) - (value < 0)
