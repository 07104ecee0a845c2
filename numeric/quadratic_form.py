"""The law of Σ λ_j·χ²(ν_j), for independent terms and λ_j of either sign.

A tail is (1/2πi)·∫ exp(K(s) − s·x)/s ds, where K is the cumulant generating function. The path
goes through the integrand's saddle point, so nothing cancels and a far tail keeps its relative
accuracy. It then bends into a hyperbola, on which the trapezoidal rule converges geometrically.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

_Array = NDArray[np.float64]
_NEGLIGIBLE = -37.0
"""The logarithm of an integrand too small to matter beside its value at the saddle point."""
_FAR = 300.0
"""Roots are sought between exp(−_FAR) and exp(_FAR)."""


def increasing_root(function: Callable[[float], float], start: float, step: float = 1) -> float:
    """Where an increasing function of a positive number is 0; the search is over its logarithm."""
    known: dict[float, float] = {}

    def at_logarithm(u: float) -> float:
        if u not in known:
            known[u] = function(math.exp(u))
        return known[u]

    far = math.log(start)
    sign = -1 if at_logarithm(far) > 0 else 1
    while abs(far) < _FAR:
        near = far
        far, step = min(max(near + sign * step, -_FAR), _FAR), 2 * step
        if sign * at_logarithm(far) >= 0:
            return math.exp(scipy.optimize.brentq(at_logarithm, near, far, xtol=1e-13))
    return math.exp(far)


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """Σ scales[j]·χ²(counts[j]). No scale is 0, and a count need not be whole."""

    scales: _Array
    counts: _Array

    @property
    def mean(self) -> float:
        return float(self.counts @ self.scales)

    @property
    def variance(self) -> float:
        return float(2 * self.counts @ self.scales**2)

    def tails(self, x: float) -> tuple[float, float]:
        """P(Q ≤ x) and P(Q > x)."""
        side = 1 if x >= self.mean else -1
        size = side * float(np.abs(self.scales).max())
        tail = float(_upper_tail(self.scales / size, self.counts, float(x) / size))
        return (1 - tail, tail) if side > 0 else (tail, 1 - tail)

    def mean_root(self) -> float:
        """E[√Q], where a negative Q counts as 0."""
        size = float(np.abs(self.scales).max())
        return math.sqrt(size) * _upper_tail(self.scales / size, self.counts, 0, power=0.5)

    def quantile(self, p: float) -> float:
        if p in (0, 1):
            side = 1 if p else -1
            return side * math.inf if (side * self.scales > 0).any() else 0.0

        def excess(x: float) -> float:
            below, above = self.tails(x)
            return below - p if p < 0.5 else (1 - p) - above

        if (at_zero := excess(0)) == 0:
            return 0.0
        unit = math.copysign(math.sqrt(self.variance + self.mean**2), -at_zero)
        return unit * increasing_root(lambda x: math.copysign(1, unit) * excess(unit * x), 1, 0.25)


def _upper_tail(scales: _Array, counts: _Array, x: float, power: float = 0) -> float:
    """P(Q > x), for x at or above the mean and scales of at most 1 in size.

    With a power p it is E[(Q − x)^p; Q > x], whose integrand has Γ(1 + p)/s^p as a further factor.
    """
    top = scales.max()
    beyond_support = top < 0 and x >= 0
    underflows = x > 1e4 + 10 * counts.sum()
    if beyond_support or underflows:
        return 0.0
    if top < 0 and x > -1e-100:  # So near the end of the support, the tail is a power of x.
        return _upper_tail(scales, counts, -1e-100) * (x / -1e-100) ** (counts.sum() / 2)
    pole = 2 * max(top, 0)

    # s = 1/(pole + 1/v) runs from 0 to the first singularity as v runs over the positive numbers.
    def tilted(v: float) -> tuple[float, _Array]:
        return v / (1 + pole * v), 2 * scales * v / (1 + (pole - 2 * scales) * v)

    def slope(v: float) -> float:
        s, rates = tilted(v)
        return float(counts @ rates) / 2 - s * x - 1 - power

    saddle, rates = tilted(increasing_root(slope, 1))
    log_peak = counts @ np.log1p(rates.clip(min=-0.5))
    small = rates < -0.5  # 1 + rates has lost its digits there
    log_peak += counts[small] @ np.log(2 / (1 - 2 * saddle * scales[small]))
    log_peak = log_peak / 2 - saddle * x
    if log_peak < -750:
        return 0.0
    width = 1 / max(math.sqrt(1 + counts @ rates**2 / 2), rates.max())

    def log_integrand(u: _Array, bend: float) -> NDArray:
        z = width * (bend * (np.cosh(u) - 1) + 1j * np.sinh(u))  # s = saddle·(1 + z)
        speed = (np.cosh(u) - 1j * bend * np.sinh(u)) / (1 + z)
        real, imaginary = 1 - np.outer(z.real, rates), -np.outer(z.imag, rates)
        logs = np.log(np.hypot(real, imaginary)) @ counts
        logs = logs + 1j * (np.arctan2(imaginary, real) @ counts)
        return np.log(speed) - power * np.log(1 + z) - logs / 2 - saddle * x * z

    # exp(−s·x) falls on x's side, but many small terms act as a shift and can reverse that.
    for bend in np.array([0.5, -0.5, 0]) * (1 if x >= 0 else -1):
        for reach in (8, 160):
            grid = np.arange(0, reach, 0.5)
            sizes = log_integrand(grid, bend).real
            if last := int(np.argmax(sizes < _NEGLIGIBLE)):
                break
        if not last or sizes[:last].max() > 3:
            continue
        step, end = 0.25, grid[last]
        total = step * (0.5 + np.exp(log_integrand(np.arange(step, end, step), bend)).real.sum())
        for _ in range(8):
            middles = np.exp(log_integrand(np.arange(step / 2, end, step), bend)).real.sum()
            previous, total, step = total, (total + step * middles) / 2, step / 2
            if abs(total - previous) < 1e-11 * total:
                found = math.exp(log_peak) * width * total / math.pi
                return found * math.gamma(1 + power) / saddle**power if power else min(found, 1.0)
    raise ArithmeticError("the integral for this probability did not converge")
