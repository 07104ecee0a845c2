"""The skewness of a mean, and how much it lengthens the interval's arm on its side."""

import math

import numpy as np
import scipy

from numeric.routines.blocks import Floats, in_order


@in_order
def _of_windows(x: Floats, width: int) -> float:
    """The skewness of the sums of so many values in a row."""
    centre, scale = x.mean(), 1 / ((x.max() - x.min()) * width)
    window = first = second = third = 0.0
    for i in range(len(x)):
        window += (x[i] - (x[i - width] if i >= width else centre)) * scale
        if i >= width - 1:
            first, second, third = first + window, second + window**2, third + window**3
    count = len(x) - width + 1
    mean = first / count
    variance = second / count - mean**2
    if variance < 1e-24:
        return 0.0
    return (third / count - 3 * mean * variance - mean**3) / variance**1.5


def _beyond_noise(skewness: float, count: float) -> float:
    """That of a mean of so many independent terms, less what chance often gives a normal sample."""
    return math.copysign(max(abs(skewness) - math.sqrt(2 / count), 0), skewness) / math.sqrt(count)


def of_run(x: Floats, sigma2: float) -> float:
    """From windows of half a correlation time τ: longer ones are too few to show a skewness.

    The run counts as n/τ such terms. That is exact at τ = 1, and a third of the truth for a queue
    in heavy traffic, whose high stretches are also its long ones; hence the factor 3 − 2/τ.
    """
    tau = min(max(sigma2 / x.var(), 1), len(x))
    width = max(int(min(tau / 2, len(x) / 16)), 1)
    return (3 - 2 / tau) * _beyond_noise(_of_windows(x, width), len(x) / tau)


def of_terms(terms: Floats) -> float:
    """That of a sum of independent terms with mean 0."""
    if not (reach := np.abs(terms).max()):
        return 0.0
    z = terms / reach
    return _beyond_noise(np.mean(z**3) / np.mean(z**2) ** 1.5, len(z))


def arms(skew: float, freedom: float, tail: float) -> tuple[float, float]:
    """How many standard errors the interval reaches below and above the mean.

    The arm on the skewed side gains twice the Cornish–Fisher term of a studentised mean, since a
    run that has missed the long tail understates its own skewness. The other stays Student's.
    """
    t, z = -float(scipy.special.stdtrit(freedom, tail)), float(scipy.special.ndtri(tail))
    gain = skew * (2 * z * z + 1) / 3
    return t + max(-gain, 0), t + max(gain, 0)
