"""The AR(1) example of §4.2 and §4.3, worked out numerically as a second route.

Exact biases come from the defining sums, in long decimals. Optima come from the paper's own
formulas, in floating point. Nothing here uses the algebra or the search that it is to check.
"""

import math
from decimal import Decimal, localcontext
from functools import cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import scipy

from paper_checks.papers import traces
from paper_checks.papers.jackknife2015.estimators import BASES

PHI = 0.9
SIGMA2 = (1 + PHI) / (1 - PHI)


def gamma(order: int, phi: float = PHI) -> float:
    """γ_ℓ, summed over the lags that matter for φ ≤ 0.9."""
    return 2 * math.fsum(h**order * phi**h for h in range(1, 1000))


_GAMMA_1, _GAMMA_2, _GAMMA_3 = map(gamma, (1, 2, 3))


def _parts(name: str, b: Any, m: Any, r: Any) -> list[tuple[Any, Any]]:
    """Each term's coefficient, and its batch size over m."""
    if name == "𝒩_J":
        beta = (b + r) / (b * (1 - r))
        return [(beta, 1), (1 - beta, r)]
    if name == "𝒪_J":
        beta = (b - 1) * (b**2 + r**2) / ((1 - r) * b * (b**2 - b * (r + 1) - r))
        return [(beta, 1), (1 - beta, r)]
    if name == "𝒜*_J13":
        zeta = r * (1 - r**3) * m**2 / (1 - r + r * (1 - r**3) * m**2)
        scale = zeta / ((1 - r) * (1 - r**3))
        return [(scale, 1), (-(r + r**3) * scale, r), (r**4 * scale, r**2)]
    return [(1, 1)]


@cache
def _variances_of_sums(phi: Decimal, n: int) -> list[Decimal]:
    """Var(Y₁ + … + Y_k) for k = 0, …, n."""
    covariances = accumulate(range(n - 1), lambda value, _: value * phi, initial=Decimal(1))
    return [Decimal(0), *accumulate(2 * total - 1 for total in accumulate(covariances))]


def _defined_mean(base: str, phi: Decimal, n: int, m: int) -> Decimal:
    """The expectation of an estimator's defining sum."""
    if base == "𝒜(f₀)":
        total = earlier = Decimal(0)
        for j in range(1, m + 1):
            weight = Decimal(m + 1) / 2 - j
            total += weight * (weight + 2 * earlier)
            earlier = phi * (earlier + weight)
        return 12 * total / m**3
    var = _variances_of_sums(phi, n)
    starts = range(0, n - m + 1, m if base == "𝒩" else 1)
    crossed = sum(var[i + m] - var[i] + var[n - i] - var[n - i - m] for i in starts) / Decimal(2)
    squares = len(starts) * (var[m] / m**2 + var[n] / n**2) - 2 * crossed / (m * n)
    return squares * n * m / (len(starts) * (n - m))


def exact_bias(name: str, m: int, phi: str = str(PHI)) -> Decimal:
    """The bias at b = 10 and r = 1/2, good to 1e-90."""
    with localcontext(prec=100):
        base, decay = BASES.get(name, name), Decimal(phi)
        parts = _parts(name, 10, m, Decimal("0.5"))
        mean = sum(c * _defined_mean(base, decay, 10 * m, int(share * m)) for c, share in parts)
        return mean - (1 + decay) / (1 - decay)


def _printed_bias(base: str, n: float, m: float) -> float:
    """The closed forms of §4.2, which take real sizes."""
    b = n / m
    if base == "𝒩":
        return -_GAMMA_1 / n * (b + 1 - (b**2 * PHI**m - PHI**n) / (b - 1))
    if base == "𝒪":
        edge = 2 * (1 + PHI ** (n - 2 * m + 1) - PHI ** (n - m + 1)) / ((1 - PHI) * (n - m + 1))
        powers = (_GAMMA_1 + _GAMMA_2) / ((n - m) * (n - m + 1))
        powers -= (b**2 + 1) * _GAMMA_1 / (n * (b - 1))
        return powers + _GAMMA_1 * PHI**m / (n - m) * (b + PHI ** (n - m) / b - edge)
    powers = -3 * _GAMMA_1 / m - SIGMA2 / m**2 + (_GAMMA_1 + 2 * _GAMMA_3) / m**3
    return powers - 3 * _GAMMA_1 / m * (1 + SIGMA2 / m) ** 2 * PHI**m


def _obm_covariance(b: float, p: float, q: float) -> float:
    """lim Cov/σ⁴ of OBM at sizes pm and qm, as an integral over the distance between batches."""

    def integrand(d: float) -> float:
        overlap = max(0, min(p, d + q) - max(0, d))
        pairs = min(b - p, b - q - d) - max(0, -d)
        return pairs * (overlap - p * q / b) ** 2

    # Simpson's rule is exact between these knots, where the integrand is a cubic.
    knots = sorted([p - b, -q, 0, p - q, p, b - q])
    integral = sum(
        (high - low) / 6 * (integrand(low) + 4 * integrand((low + high) / 2) + integrand(high))
        for low, high in pairwise(knots)
    )
    return 2 * b**2 / (p * q * (b - p) ** 2 * (b - q) ** 2) * integral


def limiting_variance(name: str, b: float, r: float = 1) -> float:
    """lim Var/σ⁴. The paper prints it, except that of 𝒪_J at finite b."""
    if name == "𝒩":
        return 2 / (b - 1)
    if name == "𝒩_J":
        inflation = ((1 + r - r**2) * b**2 + (r + r**2) * b + r**2) / ((1 - r) * b * (b - r))
        return 2 / (b - 1) * inflation
    if name == "𝒜(f₀)":
        return 2 / b
    if name == "𝒜*_J13":
        return 2 / b * (1 + r**2 + r**3 + r**5) / ((1 - r) ** 3 * (1 + r + r**2))
    parts = _parts(name, b, None, r)
    return sum(c * d * _obm_covariance(b, p, q) for c, p in parts for d, q in parts)


def _mse(name: str, n: float, m: float, r: float) -> float:
    base, parts = BASES.get(name, name), _parts(name, n / m, m, r)
    mean = sum(c * (SIGMA2 + _printed_bias(base, n, share * m)) for c, share in parts)
    return (mean - SIGMA2) ** 2 + SIGMA2**2 * limiting_variance(name, n / m, r)


@cache
def optimum(name: str, n: int, r: float | None = None) -> dict[str, float]:
    """Where exact bias² plus limiting variance is least; over r too, unless that is given."""
    free_ratio = name in BASES and r is None

    def sizes(logs: np.ndarray) -> tuple[float, float]:
        return math.exp(logs[0]), math.exp(logs[1]) if free_ratio else r or 1

    start: list[float] = [40]
    bounds: list[tuple[float, float]] = [(2, n / 2)]
    if free_ratio:
        start.append(0.2)
        bounds.append((1e-3, 0.99))
    found = scipy.optimize.minimize(
        lambda logs: math.log(_mse(name, n, *sizes(logs))),
        np.log(start),
        method="Nelder-Mead",
        bounds=np.log(bounds),
        options={"xatol": 1e-6},
    )
    size, ratio = sizes(found.x)
    return {"b": n / size, "m": size, "r": ratio, "mse": math.exp(found.fun)}


def leading_optimum(name: str, n: int) -> dict[str, float]:
    """Where the leading terms of Table 1 are least, for an estimator without a jackknife."""
    c, v = {"𝒩": (1, 2), "𝒪": (1, 4 / 3), "𝒜(f₀)": (3, 2)}[name]
    size, mse = traces.least_mse(c * _GAMMA_1, v * SIGMA2**2, 1, n)
    return {"b": n / size, "m": size, "mse": mse}
