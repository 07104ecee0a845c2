"""σ² from a weighted average of autoregressions, with and without one moving-average term.

Model (p, θ) is ARMA(p, 1) with the factor 1 − θB. Dividing that factor out of the autocovariances
leaves an autoregression, so one Levinson recursion fits every order p. docs/estimate.md gives the
reasons for the weights.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from numeric.routines.blocks import Floats, in_order

MAX_ORDER = 128
SLOWEST = 20
"""The run must hold so many of the moving-average term's time scales, 1/(1 − θ)."""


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


def autocovariances(x: Floats, lags: int) -> Floats:
    """Of the centred series, with √n values tapered at each end to stop strong peaks leaking."""
    n, ends = len(x), math.isqrt(len(x))
    size = scipy.fft.next_fast_len(n + lags, real=True)
    padded, taper = np.zeros(size), np.sin(np.pi / 2 * (np.arange(ends) + 0.5) / ends) ** 2
    np.subtract(x, x.mean(), out=padded[:n])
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


def _models(R: Floats, n: int, thetas: Floats, order: int) -> Floats:
    """The log weight, log σ² and the variance of that, for each θ and each order."""
    fits = np.array([_levinson(R, theta, order) for theta in thetas])
    theta, k = thetas[:, None], fits[:, 1:]
    cost = np.maximum(np.log1p(n / np.arange(1, order + 1) ** 2) / 2, 1)
    gains = np.cumsum(np.c_[-n / 2 * np.log(fits[:, 0]), -n / 2 * np.log1p(-k * k) - cost], axis=1)
    logs = np.cumsum(np.c_[np.log(fits[:, :1] * (1 - theta) ** 2), 2 * np.arctanh(k)], axis=1)
    # Var(log σ̂²) is (2 + 4·Σ(1 + a)/(1 − a))/n, over the model's poles and zeros a.
    lower = np.exp(logs[:, :1] - logs)
    poles = np.cumsum(lower, axis=1) / lower - 1
    variances = (2 + 4 * poles + 4 * (theta != 0) * (1 + theta) / (1 - theta)) / n
    # The term in log σ² restores the likelihood that went with the sample mean.
    return np.array([gains + logs / 2, logs, variances])


def fit(x: Floats) -> Fit:
    """The fit to a series that is not constant."""
    n, scale = len(x), np.ptp(x)
    order = min(2 * math.isqrt(n), n // 4, MAX_ORDER)
    R = autocovariances(x / scale, n if n <= 1 << 15 else n // 2)
    # θ = tanh(u/2), with u uniform. The grid is refined wherever the likelihood is high and steep.
    top = math.log(max(2 * n / SLOWEST, 3))
    grid = np.linspace(-4, top, int((top + 4) / 0.6) + 1)
    models = _models(R, n, np.tanh(grid / 2), order)
    for turn in range(8):
        best = models[0].max(axis=1)
        high = np.maximum(best[1:], best[:-1]) > best.max() - 4
        new = (grid[1:] + grid[:-1])[high & ((np.abs(np.diff(best)) > 1) | (turn == 0))] / 2
        if not len(new):
            break
        places = np.searchsorted(grid, new)
        grid = np.insert(grid, places, new)
        models = np.insert(models, places, _models(R, n, np.tanh(new / 2), order), axis=1)
    models[0] += np.log(np.gradient(grid) / (top + 4))[:, None]
    both = np.concatenate([models, _models(R, n, np.zeros(1), order)], axis=1)
    evidence, logs, variances = both.reshape(3, -1)
    weights = np.exp(evidence - evidence.max()) / variances
    weights /= weights.sum()
    logs = logs + np.log1p(np.minimum(variances / 2, 1))  # Bessel's factor, (ν + 1)/ν
    centre = weights @ logs
    row, p = divmod(int(weights.argmax()), order + 1)
    theta = math.tanh(grid[row] / 2) if row < len(grid) else 0.0
    spread = weights @ (variances + (logs - centre) ** 2)
    return Fit(float(math.exp(centre) * scale**2), float(spread), _levinson(R, theta, p)[1:], theta)
