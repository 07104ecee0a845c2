"""A function on [0, 1] that has no closed form, as a polynomial that the algebra can sum.

Its Legendre series keeps the integrals. Terms in 1/m also need its derivatives at 0 and 1, which
a series loses, so they are put right by terms of higher degree, which leave the integrals alone.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import mpmath
import numpy as np
import scipy
import sympy as sp
from flint import fmpq, fmpq_mat, fmpq_poly

from derivations.symbols import t
from derivations.text.printing import plain

DEGREE = 32
DIGITS = 15
_DERIVATIVES = 14
"""A smooth function has this many Taylor coefficients at each end."""
_STENCIL = 24


def _context(digits: int) -> Any:
    mp = mpmath.MPContext()  # the global context's precision belongs to the user
    mp.dps = digits
    return mp


_WIDE = _context(600)


def _function(expr: sp.Expr, mp: Any) -> Callable:
    return sp.lambdify(t, expr, [{name: getattr(mp, name) for name in dir(mp)}, "mpmath"])


@lru_cache(maxsize=64)
def _beside(expr: sp.Expr) -> Callable:
    """The function a hair's breadth towards 1/3, with digits to spare where it is 0/0."""
    f, hair = _function(expr, _WIDE), _WIDE.mpf(10) ** -60
    return lambda x: f(_WIDE.mpf(x) + (hair if 3 * x < 1 else -hair))


def _fraction(mp: Any, value: Any, bits: int) -> fmpq:
    mantissa, exponent = mp.frexp(value)
    if exponent < -10 * bits:
        return fmpq(0)
    return int(mp.ldexp(mantissa, bits)) * fmpq(2) ** (int(exponent) - bits)


@lru_cache(maxsize=64)
def patches(expr: sp.Expr) -> dict[sp.Rational, np.polynomial.Chebyshev]:
    """Each t ≥ 0 at which the formula is 0/0 but the function is smooth, with a series nearby."""
    if expr.has(sp.Piecewise) or expr.free_symbols != {t}:
        return {}
    points = set()
    for divisor in (x.base for x in expr.atoms(sp.Pow) if x.exp.is_negative and x.base.has(t)):
        points |= {x for x in (sp.S.Zero, sp.S.Half, sp.S.One) if divisor.subs(t, x) == 0}
        if divisor.is_polynomial(t):
            points |= {x for x in divisor.as_poly(t).ground_roots() if x.is_Rational and x >= 0}
    f, found = _beside(expr), {}
    for point in points:
        for reach in (1 / 2, 1 / 8, 1 / 32):
            ends = [max(float(point) - reach, 0), float(point) + reach]
            ends[1] = min(ends[1], 1) if point <= 1 else ends[1]
            series = np.polynomial.Chebyshev.interpolate(
                lambda xs: np.nan_to_num([complex(f(x)).real for x in xs]), 32, ends
            )
            size, there = np.abs(series.coef).max(), complex(f(_WIDE.mpf(point.p) / point.q))
            gap = abs(series(float(point)) - there)
            if np.abs(series.coef[-4:]).max() < 1e-14 * size and gap < 1e-12 * size:
                found[point] = series.trim(2e-16 * size)
                break
    return found


def _legendre(k: int) -> fmpq_poly:
    return fmpq_poly.legendre_p(k)(fmpq_poly([-1, 2]))


def _taylor(poly: fmpq_poly, end: int, count: int) -> list[fmpq]:
    """Coefficients in the distance from this end."""
    moved = poly(fmpq_poly([1, -1])) if end else poly
    return [moved[k] for k in range(count)]


def _mean_square(poly: fmpq_poly, derivative: int) -> float:
    for _ in range(derivative):
        poly = poly.derivative()
    return float((poly * poly).integral()(1))


class Series:
    """The least-squares polynomial, which keeps ∫f and ∫t·f and nearly keeps the norm."""

    def __init__(self, expr: sp.Expr, knots: tuple[sp.Rational, ...]) -> None:
        self.expr, self._knots, mp = expr, knots, _context(40)
        f = _beside(expr) if patches(expr) else _function(expr, mp)
        ends = [mp.mpf(x.p) / x.q for x in knots]
        fine, coarse = _legendre_coefficients(mp, f, ends)
        size = max(map(abs, fine))
        if size < 1e-30:
            raise ValueError(f"{plain(expr)} is zero on [0, 1], so it cannot be normalised")
        noise = float(max(abs(p - q) for p, q in zip(fine, coarse, strict=True)) / size)
        tail = float(max(map(abs, fine[-4:])) / size)
        # The error is orthogonal to all low-degree polynomials, and enters through its integral,
        # so results feel less than its square.
        error = max(noise, tail**2 / DEGREE, 1e-99)
        self.digits = min(DIGITS, math.floor(-math.log10(error)) - 1)
        if self.digits < 2:
            raise ValueError(
                f"{plain(expr)} has no closed form and is too rough to approximate; "
                "write it as a Piecewise of polynomials with rational breakpoints"
            )
        kept = ((k, c) for k, c in enumerate(fine) if abs(c) > 1e-28 * size)
        self.poly = sum((_legendre(k) * _fraction(mp, c, 100) for k, c in kept), fmpq_poly())
        self._converged = max(noise, tail) < 1e-20

    @cached_property
    def _ends(self) -> list[list[fmpq]]:
        """At 0 and at 1, the Taylor coefficients on which differences at two spacings agree."""
        f, nodes = _function(self.expr, _WIDE), range(1, _STENCIL + 1)
        powers = fmpq_mat([[j**k for k in range(_STENCIL)] for j in nodes])

        def coefficients(end: int, bits: int) -> list[fmpq]:
            values = (_WIDE.re(f(abs(end - _WIDE.ldexp(j, -bits)))) for j in nodes)
            solved = powers.solve(fmpq_mat([[_fraction(_WIDE, x, 1500)] for x in values]))
            scaled = (solved[k, 0] * 2 ** (bits * k + 120) for k in range(_DERIVATIVES))
            return [fmpq(x.round(), 2**120) for x in scaled]

        found: list[list[fmpq]] = [[], []]
        for end in (0, 1):
            for rough, fine in zip(coefficients(end, 30), coefficients(end, 40), strict=True):
                if abs(rough - fine) * 10**25 > abs(fine) + 1:
                    break
                found[end].append(fine)
        return found

    @cached_property
    def smooth(self) -> bool:
        """Whether sums of the function have an expansion in whole powers of 1/m."""
        if self._converged:
            return True
        if len(self._knots) > 2 or self.expr.has(sp.Piecewise, sp.Abs, sp.Max, sp.Min, sp.sign):
            return False
        if min(map(len, self._ends)) < _DERIVATIVES:
            return False
        f, count = _beside(self.expr), 512
        values = [complex(f(x)).real for x in np.sin(np.pi * (np.arange(count) + 0.5) / 1024) ** 2]
        chebyshev = abs(scipy.fft.dct(values))
        return bool(chebyshev[count // 2 :].max() < 1e-14 * chebyshev.max())

    def through(self, order: int, squared: bool) -> fmpq_poly:
        """The polynomial for sums through 1/m^order, of the function or of its products too."""
        if not order or not self.smooth:
            return self.poly
        count = order + 1
        if min(map(len, self._ends)) >= count:
            basis = [_legendre(DEGREE + 1 + k) for k in range(2 * count)]
            *rows, ours = (_taylor(p, 0, count) + _taylor(p, 1, count) for p in (*basis, self.poly))
            true = self._ends[0][:count] + self._ends[1][:count]
            gaps = fmpq_mat([[x - y] for x, y in zip(true, ours, strict=True)])
            shares = fmpq_mat(rows).transpose().solve(gaps)
            grain = 2 ** (140 + 12 * count)
            change: Any = sum(
                p * fmpq((shares[k, 0] * grain).round(), grain) for k, p in enumerate(basis)
            )
            # The term in 1/m^(2j + 2) of a product has the integral of a j-th derivative squared.
            j = max(order // 2 - 1, 0)
            scale = max(_mean_square(self.poly, 0), _mean_square(self.poly, j))
            if not squared or _mean_square(change, j) < scale * 10.0**-self.digits:
                return self.poly + change
        raise ValueError(
            f"{plain(self.expr)} is not smooth enough for terms in 1/m^{order}; "
            "choose a lower order"
        )


def _legendre_coefficients(mp: Any, f: Callable, ends: list) -> tuple[list, list]:
    """By tanh-sinh quadrature, which does not mind a root at an end; and with half the nodes."""
    one, masses, places, coarse = 2 ** (mp.prec + 32), [], [], []
    for low, high in pairwise(ends):
        for node in range(-512, 513):
            u = mp.mpf(node) / 128
            share = 1 / (1 + mp.exp(-mp.pi * mp.sinh(u)))
            point = low + (high - low) * share
            mass = (high - low) * share * (1 - share) * mp.pi * mp.cosh(u) * f(point)
            masses.append(mp.re(mass) / 128)
            places.append(int((2 * point - 1) * one))
            coarse.append(node % 2 == 0)
    # The recurrence runs in whole multiples of unit, which is many times quicker than in mpmath.
    unit = max(map(abs, masses)) / one or mp.one
    x, current = (np.array(v, object) for v in (places, [int(mass / unit) for mass in masses]))
    previous, fine, rough = 0 * x, [], []
    for k in range(DEGREE + 1):
        fine.append((2 * k + 1) * unit * current.sum())
        rough.append((4 * k + 2) * unit * current[coarse].sum())
        previous, current = current, ((2 * k + 1) * x * current // one - k * previous) // (k + 1)
    return fine, rough
