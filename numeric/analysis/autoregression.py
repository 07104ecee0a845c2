"""σ² from a weighted average of autoregressions, with and without one moving-average term.

Model (p, θ) is ARMA(p, 1) with the factor 1 − θB. Dividing that factor out of the autocovariances
leaves an autoregression, so one Levinson recursion fits every order p. docs/reference/estimate.md
gives the reasons for the weights.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from numeric.analysis.sequence import initial_sequence
from numeric.routines.blocks import Floats, in_order

MAX_ORDER = 128
SLOWEST = 20
"""The run must hold so many of the moving-average term's time scales, 1/(1 − θ)."""
_NEGLIGIBLE = 10
"""A model with this much less log evidence than the best has no weight to speak of."""
_MOST_THETAS = 96
_CLEAR = 3
"""An autocovariance of so many standard errors is not noise."""


class Fit(NamedTuple):
    """σ² and the variance of its logarithm, and the model that has the most weight."""

    sigma2: float
    log_variance: float
    partials: Floats
    theta: float

    @property
    def freedom(self) -> float:
        return 2 / self.log_variance

    def impulse_response(self, longest: int) -> Floats:
        """That model's moving-average weights, scaled so that σ² is 1."""
        poles, length = np.ones(1), 4 * MAX_ORDER
        for partial in self.partials:
            poles = np.r_[poles, 0] - partial * np.r_[0, poles[::-1]]
        while True:
            weights = scipy.signal.lfilter([1, -self.theta], poles, np.eye(1, length)[0])
            rest = np.cumsum(np.abs(weights[::-1]))[::-1] / abs(weights.sum())
            if rest[length // 2] < 1e-5 or length >= longest:
                weights = weights[: np.count_nonzero(rest >= 1e-5)]
                return weights / weights.sum()
            length *= 4


@lru_cache(maxsize=8)
def _taper(ends: int) -> Floats:
    return np.sin(np.pi / 2 * (np.arange(ends) + 0.5) / ends) ** 2


def autocovariances(x: Floats, lags: int) -> Floats:
    """Of the centred series, with √n values tapered at each end to stop strong peaks leaking."""
    n, ends = len(x), math.isqrt(len(x))
    size = scipy.fft.next_fast_len(n + lags, real=True)
    padded, taper = np.zeros(size), _taper(ends)
    np.subtract(x, x.sum() / n, out=padded[:n])
    padded[:ends] *= taper
    padded[n - ends : n] *= taper[::-1]
    spectrum = np.fft.rfft(padded)
    spectrum *= spectrum.conj()
    return np.fft.irfft(spectrum, size, out=padded)[:lags] / (n - 2 * ends + 2 * taper @ taper)


@in_order
def _levinson(R: Floats, theta: float, order: int) -> Floats:
    """The variance and then the partial autocorrelations of the series divided by 1 − θB."""
    c, total = R[: order + 1].copy(), 0.0
    if theta != 0:  # c_h = Σ_j θ^|h − j|·R_j/(1 − θ²), by one pass in each direction
        for h in range(min(len(R) - 1, order + int(-36 / math.log(abs(theta)))), -1, -1):
            total = total * theta + R[h]
            if h <= order:
                c[h] = total
        for h in range(order + 1):
            c[h] = (c[h] + total - R[h]) / (1 - theta * theta)
            total = total * theta + R[h + 1]
    found, a = np.zeros(order + 1), np.zeros(order + 1)
    found[0], a[0], rest = c[0], 1.0, c[0]
    for p in range(1, order + 1):
        total = 0.0
        for j in range(p):
            total += a[j] * c[p - j]
        k = total / rest
        rest *= 1 - k * k
        if not rest > 1e-13 * c[0]:  # what is left is rounding error
            break
        for j in range(p // 2 + 1):
            a[j], a[p - j] = a[j] - k * a[p - j], a[p - j] - k * a[j]
        found[p] = k
    return found


@in_order
def _models(R: Floats, n: int, theta: float, costs: Floats, out: Floats) -> float:
    """Writes each order's log evidence, log σ² and the variance of that; returns the best."""
    fitted, best = _levinson(R, theta, out.shape[1] - 1), -np.inf
    rest, sigma2, poles = fitted[0], fitted[0] * (1 - theta) ** 2, 0.0
    zero = (1 + theta) / (1 - theta) if theta != 0 else 0.0
    for p in range(out.shape[1]):
        if p:
            k = fitted[p]
            ratio = (1 + k) / (1 - k)
            rest, sigma2, poles = rest * (1 - k * k), sigma2 * ratio, (poles + 1) * ratio
        out[1, p] = math.log(sigma2)
        # The term in log σ² restores the likelihood that went with the sample mean.
        out[0, p] = -n / 2 * math.log(rest) - costs[p] + out[1, p] / 2
        # Var(log σ̂²) is (2 + 4·Σ(1 + a)/(1 − a))/n, over the model's poles and zeros a.
        out[2, p] = (2 + 4 * poles + 4 * zero) / n
        best = max(best, out[0, p])
    return best


@in_order
def _explore(R: Floats, n: int, top: float, costs: Floats, grid: Floats, models: Floats) -> int:
    """Fits at θ = tanh(u/2), for u from −4 to top, and more finely wherever the evidence is high
    and steep. `grid` gets each u in order, and the row of `models` that it has."""
    count = int((top + 4) / 0.6) + 1
    best = np.empty(len(models))
    for i in range(count):
        grid[i, 0], grid[i, 1] = -4 + i * (top + 4) / (count - 1), i
        best[i] = _models(R, n, math.tanh(grid[i, 0] / 2), costs, models[i])
    for turn in range(8):
        peak = best[:count].max()
        for i in range(count - 1, 0, -1):
            left, right = best[int(grid[i - 1, 1])], best[int(grid[i, 1])]
            wanted = max(left, right) > peak - 4 and (turn == 0 or abs(left - right) > 1)
            if wanted and count < len(models):
                for j in range(count, i, -1):
                    grid[j, 0], grid[j, 1] = grid[j - 1, 0], grid[j - 1, 1]
                grid[i, 0], grid[i, 1] = (grid[i - 1, 0] + grid[i + 1, 0]) / 2, count
                best[count] = _models(R, n, math.tanh(grid[i, 0] / 2), costs, models[count])
                count += 1
    return count


@in_order
def _average(R: Floats, n: int, order: int) -> tuple[float, float, float, float, int]:
    """The mean and variance of log σ² over the models, the mean number of their parameters, and
    the θ and order of the heaviest."""
    costs, plain = np.zeros(order + 1), np.empty((3, order + 1))
    for p in range(1, order + 1):
        costs[p] = costs[p - 1] + max(math.log1p(n / (p * p)) / 2, 1)
    peak = _models(R, n, 0.0, costs, plain)
    while (
        order > 4
        and plain[0, order - 4] < peak - _NEGLIGIBLE
        and plain[0, order] < peak - _NEGLIGIBLE
    ):
        order -= 1
    top = math.log(max(2 * n / SLOWEST, 3))
    grid, models = np.empty((_MOST_THETAS, 2)), np.empty((_MOST_THETAS, 3, order + 1))
    count = _explore(R, n, top, costs, grid, models[:-1])
    for i in range(count):  # u is uniform
        low, high = max(i - 1, 0), min(i + 1, count - 1)
        prior = math.log((grid[high, 0] - grid[low, 0]) / (high - low) / (top + 4))
        for p in range(order + 1):
            models[int(grid[i, 1]), 0, p] += prior
            peak = max(peak, models[int(grid[i, 1]), 0, p])
    grid[count, 0], grid[count, 1] = 0, count
    for j in range(3):
        for p in range(order + 1):
            models[count, j, p] = plain[j, p]
    total = first = second = size = heaviest = theta = 0.0
    chosen = 0
    for i in range(count + 1):
        own = models[int(grid[i, 1])]
        for p in range(order + 1):
            if own[0, p] > peak - 2 * _NEGLIGIBLE:
                weight = math.exp(own[0, p] - peak) / own[2, p]
                # Bessel's factor is (ν + 1)/ν.
                value = own[1, p] + math.log1p(min(own[2, p] / 2, 1)) - plain[1, 0]
                total, first = total + weight, first + weight * value
                second += weight * (value * value + own[2, p])
                size += weight * (p + (i < count))
                if weight > heaviest:
                    heaviest, theta, chosen = weight, math.tanh(grid[i, 0] / 2), p
    mean = first / total
    return mean + plain[1, 0], second / total - mean * mean, size / total, theta, chosen


def _with_sequence(
    R: Floats, n: int, found: tuple[float, float], size: float
) -> tuple[float, float]:
    """log σ² and its variance, from the initial sequence instead where the models may underfit.

    Models cut a long positive tail short, so they come out low; and if they use most of their
    lags, they may be off either way. The sequence is no better where one parameter describes the
    series, where the correlation is negative on balance, or where it stops short of a clear one.
    """
    centre, spread = found
    sigma2, lags, beyond = initial_sequence(R, n)
    applies = sigma2 > 0 and round(size) > 1 and centre > math.log(R[0]) and beyond < _CLEAR
    if applies and (math.log(sigma2) > centre or size > MAX_ORDER / 2):
        return math.log(sigma2), max(spread, (2 * lags + 1) / n)
    return found


def fit(x: Floats) -> Fit:
    """The fit to a series that is not constant."""
    n, scale = len(x), np.ptp(x)
    order = min(2 * math.isqrt(n), n // 4, MAX_ORDER)
    R = autocovariances(x / scale, n if n <= 1 << 15 else n // 2)
    centre, spread, size, theta, p = _average(R, n, order)
    centre, spread = _with_sequence(R, n, (centre, spread), size)
    return Fit(float(math.exp(centre) * scale**2), float(spread), _levinson(R, theta, p)[1:], theta)
