"""Reasons to distrust an error bar. x is the series, or its batch means, and n its full length."""

import math
from functools import lru_cache

import numpy as np
import scipy

from numeric.analysis import autoregression
from numeric.analysis.autoregression import Fit
from numeric.analysis.kinds import Doubt, Kind, doubt
from numeric.routines.blocks import Floats, in_order

ENOUGH_ESS, ENOUGH_FREEDOM = 50, 10
ALARM = 0.001
"""How often a test should warn of a sound run."""
COARSE = 2048


def coarser(x: Floats, k: int) -> Floats:
    return x if k == 1 else x[: len(x) // k * k].reshape(-1, k).mean(axis=1)


@lru_cache(maxsize=4)
def _line(n: int) -> Floats:
    return np.linspace(-0.5, 0.5, n)


def _drift(means: Floats, sigma2: float, freedom: float, n: int) -> list[Doubt]:
    """A line's slope is tested against the σ² of what is left, which a drift does not inflate."""
    time = _line(len(means))
    rise = time @ means / (spread := time @ time)
    if freedom > 50 and rise * rise * spread < 4 * sigma2:
        return []  # The line is so small a part of σ² that a second fit would change nothing.
    rest = means - rise * time
    if np.ptp(rest) > 1e-9 * abs(rise):
        found = autoregression.fit(rest)
        limit = -scipy.special.stdtrit(min(found.freedom, len(means) - 2), ALARM / 2)
        if abs(rise) * math.sqrt(time @ time / found.sigma2) <= limit:
            return []
    elif not rise:
        return []
    return [
        doubt(
            Kind.DRIFT,
            f"the series drifts, by about {rise:+.3g} over its {n:,} observations, so it may have "
            "no steady mean: remove a warm-up, or run for longer",
        )
    ]


@in_order
def _densest(x: Floats, width: int) -> tuple[float, int]:
    """The largest share of the variation that so many values in a row hold, and their start."""
    centre, total, held, most, start = x.mean(), 0.0, 0.0, 0.0, 0
    for i in range(len(x)):
        square = (x[i] - centre) ** 2
        total, held = total + square, held + square
        if i >= width:
            held -= (x[i - width] - centre) ** 2
        if i >= width - 1 and held > most:
            most, start = held, i - width + 1
    return most / total, start


def _burst(x: Floats, n: int) -> list[Doubt]:
    """Whether a short stretch holds so much of the variation that it decides the error bar."""
    if len(x) < 100:
        return []
    width, least = (len(x) // 200, 0.2) if len(x) >= 1000 else (1, 0.5)
    share, start = _densest(x, width)
    if share < least:
        return []
    part = "0.5% of the run" if width > 1 else "one value of the run"
    return [
        doubt(
            Kind.BURST,
            f"{part}, near observation {(start + width // 2) * n // len(x):,}, holds "
            f"{share:.0%} of its variation: the series may not be stationary, or its rare events "
            "need a longer run",
        )
    ]


@in_order
def _longest_stays(x: Floats) -> tuple[int, int, int]:
    """The two longest stretches of one value, and where the longer starts."""
    tolerance, begun, longest, second, start = 1e-13 * (x.max() - x.min()), 0, 0, 0, 0
    for i in range(1, len(x) + 1):
        if i == len(x) or abs(x[i] - x[i - 1]) > tolerance:
            second = max(second, min(i - begun, longest))
            if i - begun > longest:
                longest, start = i - begun, begun
            begun = i
    return longest, second, start


def _stuck(x: Floats, n: int) -> list[Doubt]:
    """Whether one value lasts a tenth of the run, and ten times as long as any other."""
    longest, second, start = _longest_stays(x)
    if longest < max(len(x) // 10, 20, 10 * second):
        return []
    return [
        doubt(
            Kind.STUCK,
            f"the series may be stuck: it keeps one value for {longest / len(x):.0%} of the "
            f"run, from observation {start * n // len(x):,}",
        )
    ]


def _slow(means: Floats, sigma2: float, freedom: float) -> list[Doubt]:
    """Each of the slowest cosine waves has mean square σ², if the model has missed nothing."""
    spectrum = np.fft.rfft(np.concatenate([means, means[::-1]]))[1:129]
    totals = np.cumsum(np.abs(spectrum / math.sqrt(2 * len(means) * sigma2)) ** 2)
    for count in (8, 32, 128):
        if count <= min(freedom, len(means)) / 4:
            ratio = totals[count - 1] / count
            if ratio > 1.3 and ratio > scipy.special.fdtri(count, freedom, 1 - ALARM):
                return [
                    doubt(
                        Kind.SLOW,
                        f"the slowest variation is {ratio:.2g} times what this σ² allows, so a "
                        "weak, slow component may make the error bar too small; run for longer",
                    )
                ]
    return []


def too_short(ess: float, freedom: float) -> list[Doubt]:
    if ess < ENOUGH_ESS:
        reason = f"it is worth only about {ess:.3g} independent observations"
    elif freedom < ENOUGH_FREEDOM:
        reason = f"σ² has only about {freedom:.2g} degrees of freedom"
    else:
        return []
    cause = "the run is too short for its correlation" + (", or it drifts" if ess < 10 else "")
    return [doubt(Kind.SHORT, f"{cause}: {reason}, so the error bar is unreliable")]


def doubts(x: Floats, found: Fit, n: int) -> list[Doubt]:
    """The signs that the series is not stationary, or that the fit has missed something."""
    k = -(-len(x) // COARSE)
    coarse = coarser(x, k), found.sigma2 / k, found.freedom
    return [*(_drift(*coarse, n) or _slow(*coarse)), *(_burst(x, n) or _stuck(x, n))]
