"""Waiting times in the M/M/1 queue."""

import math
import operator
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq
from numpy.typing import NDArray
from sympy.functions.combinatorial.numbers import stirling

from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.precision import flint_at
from derivations.algebra.rational import tidy, to_fmpq
from derivations.processes.cumulants import fourth_cumulant
from derivations.processes.process import Process
from derivations.text.formulas import formula
from derivations.text.printing import plain, typed
from numeric import samplers

_x = sp.Symbol("x", positive=True)


class MM1(Process):
    """Successive waits in an M/M/1 queue with service rate 1 and traffic intensity ρ.

    With a = 4ρ/(1 + ρ)², Daley (1968) gives the mixture of geometric sequences
    R_h = (1 − ρ²)/(2πρ²) · ∫₀ᵃ x^(h+3/2)·(a − x)^(1/2)·(1 − x)^(−3) dx.

    Parameters:
        rho: ρ, inside (0, 1).

    Examples:
        >>> import tavc
        >>> queue = tavc.MM1(0.8)
        >>> queue.autocovariance(0), queue.sigma2, queue.gamma(1)
        (24, 1976, 100000)
    """

    gaussian = False
    starts = ("stationary", "empty")

    def __init__(self, rho: Any) -> None:
        self.rho = formula(rho, [], name="rho", free=True)
        if self.rho.is_number and not (0 < self.rho < 1 and self.rho.is_Rational):
            raise ValueError(f"rho must be a decimal or fraction in (0, 1), got {plain(self.rho)}")
        self._edge = 4 * self.rho / (1 + self.rho) ** 2
        self._constant = (1 - self.rho**2) / (2 * self.rho**2)
        # M(j, k) by k and then j. With keys, threads that extend it together write the same.
        self._columns: dict[int, dict[int, sp.Expr]] = {}

    @property
    def _parameters(self) -> tuple:
        return (self.rho,)

    @property
    def interpolates(self) -> bool:
        return True

    def _moment(self, j: int, k: int) -> sp.Expr:
        """M(j, k) = (1/π) ∫₀ᵃ x^j·(1 − x)^(−k)·√(x(a − x)) dx, which is rational in ρ."""
        a, columns = self._edge, self._columns
        simplified = tidy if self.free_symbols else (lambda value: value)
        for pole in range(k + 1):
            if pole not in columns:
                columns.setdefault(pole, {0: simplified(self._zeroth_moment(pole))})
            column = columns[pole]
            for i in range(len(column), j + 1):
                if pole == 0:  # a beta integral
                    column[i] = simplified(column[i - 1] * a * sp.Rational(2 * i + 1, 2 * i + 4))
                else:  # x = 1 − (1 − x)
                    column[i] = simplified(column[i - 1] - columns[pole - 1][i - 1])
        return columns[k][j]

    def _zeroth_moment(self, k: int) -> sp.Expr:
        """M(0, k), from Σ_{k≥1} M(0, k)·u^(k−1) = s − a/2 − √(s(s − a)) at s = 1 − u."""
        a, root = self._edge, (1 - self.rho) / (1 + self.rho)  # root = √(1 − a)
        if k == 0:
            return a**2 / 8
        halves = [sp.binomial(sp.S.Half, i) for i in range(k)]
        series = sum(c * halves[-1 - i] * root ** (1 - 2 * i) for i, c in enumerate(halves))
        linear_part = {1: 1 - a / 2, 2: -1}  # s − a/2 = (1 − a/2) − u
        return linear_part.get(k, 0) - (-1) ** (k - 1) * series

    def _decimal_moment(self, j: sp.Expr, k: int, digits: int) -> sp.Expr:
        """M(j, k) as a hypergeometric function, for a lag too long for fractions."""
        if j * -math.log10(self._edge) > 2 * digits + 100:
            return sp.S.Zero
        # The series loses about as many bits as a^j is small. If that is half of them, FLINT
        # turns to a quadrature that takes seconds.
        bits = 4 * digits + 300 + int(4 * j * -math.log2(self._edge))
        half = fmpq(3, 2)
        s = to_fmpq(sp.Rational(j)) + half
        while True:
            rounded = flint_at(bits)
            a = rounded(arb, to_fmpq(self._edge))
            gammas = [rounded(arb.gamma, rounded(arb, x)) for x in (s, half, s + half)]
            series = rounded(arb.hypgeom_2f1, a, k, s, s + half)
            numerator = rounded(
                math.prod, [rounded(operator.pow, a, s + half - 1), *gammas[:2], series]
            )
            value = rounded(
                operator.truediv, numerator, rounded(operator.mul, gammas[2], rounded(arb.pi))
            )
            if value.rel_accuracy_bits() > 3.33 * digits:
                return sp.Float(value.str(digits, radius=False), digits)
            bits *= 2

    def autocovariance(self, lag: Any) -> sp.Expr:
        lag = sp.sympify(lag, strict=True)
        if lag.is_Integer:
            return tidy(self._constant * self._moment(abs(int(lag)) + 1, 3))
        return self._mixture(_x**lag)

    def _mixture(self, mode: sp.Expr) -> sp.Expr:
        density = _x * sp.sqrt(_x) * sp.sqrt(self._edge - _x) / (1 - _x) ** 3
        return self._constant / sp.pi * sp.Integral(mode * density, (_x, 0, self._edge))

    def tail(
        self, coefficients: Sequence[sp.Expr], lag: sp.Expr, growth: sp.Expr, digits: int | None
    ) -> sp.Expr:
        # Σ_h p(h)·x^h = Σ_k Δ^k p(0)·x^k/(1 − x)^(k+1)
        differences = [
            math.factorial(k) * sp.Add(*(c * stirling(j, k) for j, c in enumerate(coefficients)))
            for k in range(len(coefficients))
        ]
        if not lag.is_number or (growth != 1 and growth.free_symbols):
            x = growth * _x
            summed = sum(c * x**k / (1 - x) ** (k + 1) for k, c in enumerate(differences))
            summed = tidy(summed)
            return self._mixture(_x**lag * summed) if summed != 0 else sp.S.Zero
        if growth != 1:
            raise NoClosedForm("this weight has no closed form on the queue; give m and b")
        digits = self._precision(lag, digits)
        moments = (
            self._moment(int(lag) + k + 1, k + 4)
            if digits is None or (lag.is_Integer and lag < 8)
            else self._decimal_moment(lag + k + 1, k + 4, digits)
            for k in range(len(differences))
        )
        return self._constant * sp.Add(*(c * M for c, M in zip(differences, moments, strict=True)))

    @cached_property
    def kappa(self) -> sp.Expr:
        """κ, from Lindley's chain W ↦ max(W + X, 0), with X a service less an interarrival time.

        For a polynomial f of mean 0, the polynomial g with g(w) − E[g(w + X)] = f(w) solves
        Poisson's equation: the floor at 0 adds a multiple of e^(−ρw), which must have mean 0 too.
        """
        field, rho = sp.field("rho", sp.QQ)
        ring, w = sp.ring("w", field)

        def mean(g: Any) -> Any:
            moments = (c * math.factorial(k) * rho / (1 - rho) ** k for (k,), c in g.terms() if k)
            return sum(moments, g.coeff(1))

        def drift(k: int) -> Any:
            """E[(w + X)^k] − w^k, where E[X^j] = j!·Σ_{i≤j} (−1/ρ)^i."""
            sums = {j: sum((-1 / rho) ** i for i in range(j + 1)) for j in range(1, k + 1)}
            return sum(w ** (k - j) * (math.perm(k, j) * total) for j, total in sums.items())

        def accumulated(f: Any) -> Any:
            g, rest = ring.zero, f - mean(f)
            while rest:
                k = rest.degree() + 1
                step = drift(k)
                c = -rest.LC / step.LC
                g, rest = g + w**k * c, rest + step * c
            return g - mean(g)

        found = fourth_cumulant(w - mean(w), mean, accumulated).as_expr()
        return tidy(found.xreplace({field.symbols[0]: self.rho}))

    def digits(self, lag: int) -> float:
        return lag * (math.log10(self._edge.q) + 0.6)

    def _floats(self, count: int) -> NDArray[np.float64]:
        # The midpoint rule in θ, with x = a·sin²θ, converges geometrically: the integrand is
        # periodic, and analytic in a strip of half-width √(1 − a).
        a, rho = float(self._edge), float(self.rho)
        nodes = int(20 * (1 + rho) / (1 - rho) + 6 * math.sqrt(count)) + 20
        angle = (np.arange(nodes) + 0.5) * np.pi / (2 * nodes)
        x, gap = a * np.sin(angle) ** 2, ((1 - rho) / (1 + rho)) ** 2 + a * np.cos(angle) ** 2
        mass = float(self._constant) * a / nodes * (x * np.cos(angle)) ** 2 / gap**3
        side = math.isqrt(count) + 1
        with np.errstate(under="ignore"):
            coarse, fine = (x ** (np.arange(side) * step)[:, None] for step in (side, 1))
            return ((coarse * mass) @ fine.T).ravel()[:count]

    @property
    def mean(self) -> sp.Expr:
        return self.rho / (1 - self.rho)

    def _cdf(self, x: NDArray) -> NDArray:
        survival = float(self.rho) * np.exp(-float(1 - self.rho) * np.maximum(x, 0))
        return np.where(x < 0, 0, 1 - survival)

    def _quantile(self, p: float) -> float:
        return max(math.log(self.rho) - math.log1p(-p), 0) / float(1 - self.rho)

    def _stream(self, stationary: bool, rng: np.random.Generator) -> samplers.Draw:
        from numeric import queue_samplers

        return queue_samplers.mm1(float(self.rho), stationary, rng)

    def _described(self) -> tuple[str, dict[str, Any]]:
        return r"\text{M/M/1 waits}", {r"\rho": self.rho}

    def __repr__(self) -> str:
        return f"mm1({typed(self.rho)})"
