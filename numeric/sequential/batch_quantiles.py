"""Batch quantiles, the maximum transformation, and the statistics that are computed from them.

Equation numbers are those of Alexopoulos, Goldsman, Mokashi and Wilson (2018).
"""

import math
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
import scipy

from numeric.sequential.selection import Floats, extremes, interpolated

HALF = Fraction(1, 2)
_DIGITS = Context(prec=400)


def probability(value: Any, name: str) -> Fraction:
    """A number in (0, 1), exactly as it is written in decimal: 0.07 is 7/100."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise TypeError(f"{name} must be a number between 0 and 1, such as 0.95, got {value!r:.60}")
    if not 0 < float(value) < 1:
        raise ValueError(f"{name} must be strictly between 0 and 1, such as 0.95, got {value}")
    return Fraction(str(value))


def hazen(y: Floats, p: Fraction, b: int = 1) -> Floats:
    """The estimator (2) on each of b batches; with one batch it is (4)."""
    m = len(y) // b
    unit = 2 * p.denominator  # m·p − 1/2 in whole numbers, which is exact and quick
    k, rest = divmod(min(max(2 * m * p.numerator - p.denominator, 0), (m - 1) * unit), unit)
    return order_statistics(y, b, k, rest / unit)


def order_statistics(y: Floats, b: int, k: int, weight: float = 0.0) -> Floats:
    view = y.view()
    view.flags.writeable = False  # so that one compiled version serves every caller
    return interpolated(view, b, k, weight)


@dataclass(frozen=True)
class Transformation:
    """The p-quantile, as the `order`-quantile of the maximum (or minimum) of c values."""

    c: int
    order: Fraction
    upper: bool = True

    @classmethod
    def towards(cls, p: Fraction, q: Fraction) -> "Transformation":
        """c = ⌊ln q/ln p⌋, with order p^c. Below the median it is the mirror image."""
        base = max(p, 1 - p)
        x = _DIGITS.divide(base.numerator, base.denominator)
        if 1 - base <= 1e-12:
            raise ValueError(f"p must be more than 1e-12 from 0 and from 1, got {float(p)}")

        def power(k: int) -> Fraction:  # a tie with q needs a small k, and then this is exact
            return base**k if k < 1000 else Fraction(_DIGITS.power(x, k))

        guess = int(math.log(q) / math.log1p(base - 1))
        c = next(k for k in range(guess + 2, -1, -1) if power(k) >= q)
        return cls(c, power(c) if p >= HALF else 1 - power(c), p >= HALF)

    def columns(self, y: Floats, groups: int) -> Floats:
        """The column extremes of Figure 1; with one group, those of Figure 2."""
        return y if self.c == 1 else extremes(y, groups, self.c, self.upper)

    def quantiles(self, y: Floats, groups: int = 1) -> Floats:
        return hazen(self.columns(y, groups), self.order, groups)


def root_mean_square(x: Floats) -> float:
    """Free of overflow and underflow, whatever the units."""
    return math.hypot(*x.tolist()) / math.sqrt(len(x))


def _standardised(x: Floats) -> Floats:
    """Deviations from the mean, with mean square 1."""
    x = x - x[0]
    x -= x.mean()
    return x / root_mean_square(x)


def von_neumann(x: Floats) -> float:
    """C = 1 − Σ(x_{i+1} − x_i)²/(2Σ(x_i − x̄)²)."""
    steps = np.diff(_standardised(x))
    return float(1 - steps @ steps / (2 * len(x)))


def von_neumann_limit(b: int, size: float) -> float:
    """The two-sided critical value of C."""
    return float(-scipy.special.ndtri(size / 2)) * math.sqrt((b - 2) / (b * b - 1))


def skewness(x: Floats) -> float:
    """b/((b − 1)(b − 2))·Σ((x_i − x̄)/S)³."""
    b, z = len(x), _standardised(x)
    return float(z * z @ z) * math.sqrt((b - 1) / b) / (b - 2)


def student(b: int, confidence: float) -> float:
    return float(-scipy.special.stdtrit(b - 1, (1 - confidence) / 2))


def plain_half_width(x: Floats, centre: float, confidence: float) -> float:
    """The half-width in (6), from the batch quantiles and the whole-sample quantile."""
    return student(len(x), confidence) * root_mean_square(x - centre) / math.sqrt(len(x))


def adjustments(x: Floats) -> tuple[float, float]:
    """Step [5]: A for correlation and β for skewness."""
    z = _standardised(x)
    phi = float(z[1:] @ z[:-1]) / len(x)
    return max((1 + phi) / (1 - phi), 1), skewness(x) / (6 * math.sqrt(len(x)))


def adjusted_half_width(x: Floats, centre: float, confidence: float) -> float:
    """The half-width (8), whose maximum is over absolute values."""
    (a, beta), t = adjustments(x), student(len(x), confidence)
    if abs(beta) > 1e-3:
        t = max(abs((math.cbrt(1 + 6 * beta * (z - beta)) - 1) / (2 * beta)) for z in (t, -t))
    return t * math.sqrt(a / len(x)) * root_mean_square(x - centre)


def tied(x: Floats) -> tuple[float, int]:
    """The commonest value, and how often it occurs."""
    if len(set(x.tolist())) == len(x):
        return float(x[0]), 1
    values, counts = np.unique(x, return_counts=True)
    return float(values[counts.argmax()]), int(counts.max())


def on_atom(y: Floats, x: Floats, p: Fraction) -> bool:
    """Whether the batch quantiles x of y show that the p-quantile is an atom.

    Either all are equal, or most equal some v and P(Y < v) < p < P(Y ≤ v) by 4 standard errors.
    """
    (value, ties), b = tied(x), len(x)
    if ties == b:
        return True
    if 2 * ties <= b:
        return False
    shares = np.array([((v < value).mean(), (v <= value).mean()) for v in np.split(y, b)])
    gaps = (shares.mean(axis=0) - float(p)) * [-1, 1]
    return bool((gaps > 4 * shares.std(axis=0, ddof=1) / math.sqrt(b)).all())
