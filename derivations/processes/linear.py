"""Autoregressive and moving-average processes."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy
import sympy as sp
from mpmath.libmp import dps_to_prec
from numpy.typing import NDArray
from sympy.polys.matrices import DomainMatrix

from derivations import symbols
from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.precision import mpmath_at
from derivations.algebra.rational import common_denominator, tidy
from derivations.processes.innovations import Innovations, read_innovations
from derivations.processes.process import NEGLIGIBLE, Process
from derivations.text.formulas import formula
from derivations.text.printing import plain, typed
from numeric import samplers
from numeric.typesetting import escaped

MAX_ORDER = 64
MAX_RESPONSE = 2**23
"""The limit on how long an innovation that is not normal may be felt."""


def read_coefficients(values: Any, name: str) -> tuple[sp.Expr, ...]:
    listed = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    read = [formula(value, [symbols.phi], name=name, free=True) for value in listed]
    while read and read[-1] == 0:
        read.pop()
    return tuple(read)


def advanced(ar: Sequence[Any], start: Sequence[Any], steps: int) -> list[Any]:
    """x_steps, x_(steps+1), …, as many as in `start`, where x_h = Σ_k ar_k·x_(h−k).

    The remainder of s^steps by the characteristic polynomial has the weights of x_0, x_1, ….
    """
    order, backwards = len(ar), np.array(ar[::-1], object)
    weights = np.array([1] + [0] * (order - 1), object)
    for bit in f"{steps:b}":
        weights = np.r_[np.zeros(int(bit), object), np.convolve(weights, weights)]
        for k in reversed(range(order, len(weights))):
            weights[k - order : k] += backwards * weights[k]
        weights = weights[:order]
    x = list(start)
    while len(x) < 2 * order - 1:
        x.append(backwards @ x[-order:])
    return [weights @ x[k : k + order] for k in range(order)]


class Recurrent(Process):
    """A process with R_h = Σ_k ar_k·R_(h−k) beyond its first few lags."""

    ar: tuple[sp.Expr, ...]

    @property
    def _first(self) -> list[sp.Expr]:
        """The autocovariances that start the recurrence: at least one, and at least len(ar)."""
        raise NotImplementedError

    @property
    def irregular_lags(self) -> int:
        return len(self._first)

    @cached_property
    def _known(self) -> dict[int, sp.Expr]:
        """R_0, R_1, … so far, by lag, so that threads that extend it together write the same."""
        return dict(enumerate(self._first))

    def autocovariance(self, lag: Any) -> sp.Expr:
        lag = sp.sympify(lag, strict=True)
        if not lag.is_number:
            return self._closed_form(lag)
        if not lag.is_Integer:
            raise ValueError(f"the lag must be a whole number, got {lag}")
        known, last = self._known, abs(int(lag))
        if self.ar:
            for h in range(len(known), last + 1):
                value = sp.Add(*(a * known[h - k] for k, a in enumerate(self.ar, 1)))
                known[h] = value if value.is_Rational else tidy(value)
        return known.get(last, sp.S.Zero)

    def _closed_form(self, lag: sp.Expr) -> sp.Expr:
        """R_h past the first lags, as the residues of s^h·Σ_k R_k·s^(−k−1) away from 0."""
        s, start = sp.Dummy(), len(self._first) - len(self.ar)
        characteristic = sp.Poly([1, *(-a for a in self.ar)], s)
        top = sp.Poly(self._innovations(self._first[start:]) or [0], s).as_expr()
        total = sp.S.Zero
        for factor, repeats in characteristic.factor_list()[1]:
            if factor.degree() > 2 and not factor.domain.is_Numerical:
                raise NoClosedForm(f"{self!r} has no closed form in m; give numbers for m and b")
            rest = tidy(characteristic.as_expr() / factor.as_expr() ** repeats)
            for root in sp.roots(factor) if factor.degree() <= 2 else factor.all_roots():
                # factor = (s − root)·cofactor, by synthetic division.
                terms = factor.all_coeffs()
                cofactor = sum(
                    c * s ** (len(terms) - 2 - i - j) * root**j
                    for i, c in enumerate(terms[:-1])
                    for j in range(len(terms) - 1 - i)
                )
                smooth, power = top / (rest * cofactor**repeats), lag - start
                total += root ** lag.as_coeff_Add()[1] * sum(
                    sp.diff(smooth, s, j).subs(s, root)
                    / math.factorial(j)
                    * sp.expand_func(sp.binomial(power, repeats - 1 - j))
                    * root ** (lag.as_coeff_Add()[0] - start - (repeats - 1 - j))
                    for j in range(repeats)
                )
        return total

    def _innovations(self, values: Sequence[sp.Expr]) -> list[sp.Expr]:
        """The coefficients of (Σ_k values_k·s^k)·(1 − Σ_k ar_k·s^k), as far as the values go."""
        return [
            value - sp.Add(*(a * values[h - k] for k, a in enumerate(self.ar[:h], 1)))
            for h, value in enumerate(values)
        ]

    def _restart_at(self, lag: sp.Expr, digits: int | None) -> list[sp.Expr]:
        """The autocovariances that restart the recurrence at a later lag."""
        order, first = len(self.ar), len(self._first)
        count = max(order, first - int(lag)) if lag.is_number else order
        if (digits := self._precision(lag, digits)) is None or lag < first or not order:
            return [self.autocovariance(lag + k) for k in range(count)]
        with mpmath_at(dps_to_prec(digits)) as mp:
            ar, start = (
                [mp.mpf(x.evalf(digits)) for x in part] for part in (self.ar, self._first[-order:])
            )
            return [sp.Float(x, digits) for x in advanced(ar, start, int(lag - first + order))]

    def tail(
        self, coefficients: Sequence[sp.Expr], lag: sp.Expr, growth: sp.Expr, digits: int | None
    ) -> sp.Expr:
        # Σ_h R_(lag+h)·s^h is a rational function. With s = growth·e^u, its j-th derivative in u
        # at 0 is Σ_h h^j·growth^h·R_(lag+h).
        simplified = (
            sp.expand if digits else (lambda value: value if value.is_Rational else tidy(value))
        )

        def derivatives(poly: Sequence[sp.Expr]) -> list[sp.Expr]:
            terms = [simplified(c * growth**k) for k, c in enumerate(poly)]
            return [
                sp.Add(*(c * k**j for k, c in enumerate(terms))) for j in range(len(coefficients))
            ]

        top = derivatives(self._innovations(self._restart_at(lag, digits)))
        bottom = derivatives([sp.S.One, *(-a for a in self.ar)])
        inverse = simplified(1 / bottom[0])
        sums: list[sp.Expr] = []
        for j, value in enumerate(top):
            earlier = sp.Add(*(math.comb(j, i) * bottom[j - i] * sums[i] for i in range(j)))
            sums.append(simplified((value - earlier) * inverse))
        return sp.Add(*(c * value for c, value in zip(coefficients, sums, strict=True)))

    def digits(self, lag: int) -> float:
        return lag * math.log10(common_denominator(self.ar)) if self.rational else math.inf

    def _floats(self, count: int) -> NDArray[np.float64]:
        first, poles = np.array(self._first, float), np.r_[1, -np.array(self.ar, float)]
        rest = np.zeros(max(count - len(first), 0))
        if self.ar and len(rest):
            rest = scipy.signal.lfilter(
                [1], poles, rest, zi=scipy.signal.lfiltic([1], poles, first[::-1])
            )[0]
        return np.r_[first, rest][:count]


class ARMA(Recurrent):
    """Y_i = Σ_k ar_k·Y_(i−k) + ε_i + Σ_k ma_k·ε_(i−k), with independent ε.

    Parameters:
        ar: The autoregressive coefficients, from lag 1 up.
        ma: The moving-average coefficients, from lag 1 up.
        variance: The variance of the ε, whose mean is 0.
        innovations: Their shape: "normal", "exponential", "uniform", "laplace", or a frozen law of
            scipy.stats.

    Examples:
        >>> import tavc
        >>> tavc.ARMA(ar=[0.5], ma=[0.3]).sigma2
        169/25
        >>> tavc.ARMA(ar=[0.5], innovations="exponential").kappa
        96
    """

    noise: Innovations | None = None
    """The law of the innovations, unless it is normal."""

    def __init__(
        self, ar: Any = (), ma: Any = (), *, variance: Any = 1, innovations: Any = "normal"
    ) -> None:
        if noise := read_innovations(innovations):
            self.noise, self.gaussian = noise, False
        self.variance = formula(variance, [symbols.phi], name="variance", free=True)
        if self.variance.is_positive is False:
            raise ValueError(f"variance must be positive, got {plain(self.variance)}")
        self.ar, self.ma = read_coefficients(ar, "ar"), read_coefficients(ma, "ma")
        if max(len(self.ar), len(self.ma)) > MAX_ORDER:
            raise ValueError(f"ar and ma can have up to {MAX_ORDER} coefficients each")
        # Stationary means that every partial autocorrelation lies inside (−1, 1).
        rest = list(self.ar) if all(a.is_number for a in self.ar) else []
        while rest:
            last = rest.pop()
            if abs(last) >= 1:
                raise ValueError(
                    f"ar = [{', '.join(map(plain, self.ar))}] is not stationary: "
                    "every root of 1 − Σ ar_k·z^k must lie outside the unit circle"
                )
            rest = [(a + last * z) / (1 - last**2) for a, z in zip(rest, rest[::-1], strict=True)]
        if self.sigma2 == 0:
            raise ValueError("1 + Σ ma_k = 0 makes σ² = 0, which no estimator here is meant for")

    @property
    def _parameters(self) -> tuple:
        return (self.ar, self.ma) if self.variance == 1 else (self.ar, self.ma, self.variance)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ARMA) and super().__eq__(other) and self._shape == other._shape

    __hash__ = Recurrent.__hash__

    @property
    def _shape(self) -> str:
        return self.noise.text if self.noise else "normal"

    @property
    def linear(self) -> bool:
        return True

    @property
    def kappa(self) -> sp.Expr:
        """k₄·σ⁴, for the fourth cumulant k₄ of an innovation scaled to variance 1."""
        return self.noise.k4 * self.sigma2**2 if self.noise else sp.S.Zero

    def response(self) -> NDArray[np.float64]:
        """ψ_0, ψ_1, … while they matter, where Y_i = Σ_j ψ_j·ε_(i−j) and the ε have variance 1.

        :meta private:
        """
        return _response(self)

    def subs(self, values: dict) -> "ARMA":
        ar, ma, variance = sp.Tuple(self.ar, self.ma, self.variance).subs(values)
        shape = self.noise.law if self.noise else "normal"
        return ARMA(ar, ma, variance=variance, innovations=shape) if self.free_symbols else self

    @cached_property
    def _first(self) -> list[sp.Expr]:
        """By the Yule–Walker equations, with Y's response ψ to one innovation."""
        ma, count = (sp.S.One, *self.ma), max(len(self.ar), len(self.ma)) + 1
        psi: list[sp.Expr] = []
        for h, c in enumerate(ma):
            psi.append(c + sum(a * psi[h - k] for k, a in enumerate(self.ar[:h], 1)))
        system = sp.eye(count).row_join(sp.zeros(count, 1))
        for h in range(count):
            system[h, count] = sum(c * p for c, p in zip(ma[h:], psi, strict=False))
            for k, a in enumerate(self.ar, 1):
                system[h, abs(h - k)] -= a
        solved = DomainMatrix.from_Matrix(system).to_field().rref()[0].to_Matrix()
        return [tidy(self.variance * value) for value in solved[:, count]]

    def _stream(self, stationary: bool, rng: np.random.Generator) -> samplers.Draw:
        ar, ma = tuple(map(float, self.ar)), tuple(map(float, self.ma))
        noise = self.noise.stream(rng) if self.noise else None
        draw = samplers.arma(ar, ma, rng, math.sqrt(self.variance), noise)
        if noise:
            draw(len(self.response()))
        return draw

    def _described(self) -> tuple[str, dict[str, Any]]:
        parts = {r"\text{ar}": self.ar, r"\text{ma}": self.ma}
        listed = {name: sp.Tuple(*x) if len(x) > 1 else x[0] for name, x in parts.items() if x}
        listed |= {r"\text{variance}": self.variance} if self.variance != 1 else {}
        if self.noise:
            listed[r"\text{innovations}"] = rf"\text{{{escaped(self._shape)}}}"
        return rf"\text{{ARMA}}({len(self.ar)}, {len(self.ma)})", listed

    def __repr__(self) -> str:
        parts = {"ar": self.ar, "ma": self.ma}
        written = (
            f"{name}=[{', '.join(map(typed, part))}]" for name, part in parts.items() if part
        )
        scale = [f"variance={typed(self.variance)}"] if self.variance != 1 else []
        shape = [f"innovations={self._shape}"] if self.noise else []
        return f"arma({', '.join([*written, *scale, *shape])})"


@lru_cache(maxsize=16)
def _response(process: ARMA) -> NDArray[np.float64]:
    process._require_numbers()
    top, bottom = np.array([1, *process.ma], float), np.array([1, *(-a for a in process.ar)], float)
    count = 8 * MAX_ORDER
    while count <= 2 * MAX_RESPONSE:
        shock = math.sqrt(process.variance) * scipy.signal.unit_impulse(count)
        values = scipy.signal.lfilter(top, bottom, shock)
        if (last := np.flatnonzero(abs(values) > NEGLIGIBLE * values[0])[-1]) < count // 2:
            values.flags.writeable = False
            return values[: last + 1]
        count *= 2
    raise ValueError(f"the memory of {process!r} is past the limit of {MAX_RESPONSE} lags")


class AR1(Recurrent):
    """The Gaussian autoregression with R_h = φ^|h|.

    Parameters:
        phi: φ, a number inside (−1, 1), or a symbol.

    Examples:
        >>> import tavc
        >>> tavc.AR1(0.9).sigma2, tavc.AR1("phi").gamma(1)
        (19, 2*phi/(1 - phi)**2)
    """

    def __init__(self, phi: Any = symbols.phi) -> None:
        self.phi = formula(phi, [symbols.phi], name="phi", free=True)
        if self.phi.is_number and not abs(self.phi) < 1:
            raise ValueError(f"phi must lie strictly between −1 and 1, got {plain(self.phi)}")
        self.ar = (self.phi,) if self.phi != 0 else ()

    @property
    def _parameters(self) -> tuple:
        return (self.phi,)

    @property
    def _first(self) -> list[sp.Expr]:
        return [sp.S.One]

    @property
    def interpolates(self) -> bool:
        return bool(self.phi.is_nonnegative)

    def autocovariance(self, lag: Any) -> sp.Expr:
        lag = sp.sympify(lag, strict=True)
        return self.phi ** abs(lag) if lag.is_Integer else super().autocovariance(lag)

    def contrast_covariances(self, n: int) -> NDArray[np.float64]:
        self._require_numbers()
        if n * (gap := float(1 - self.phi)) < 1:
            return np.expm1(np.arange(n) * math.log1p(-gap))
        return super().contrast_covariances(n)

    def _stream(self, stationary: bool, rng: np.random.Generator) -> samplers.Draw:
        return samplers.arma((float(self.phi),), (), rng, math.sqrt(1 - self.phi**2))

    def _described(self) -> tuple[str, dict[str, Any]]:
        return r"\text{AR}(1)", {r"\phi": self.phi}

    def __repr__(self) -> str:
        return f"ar1({typed(self.phi)})"
