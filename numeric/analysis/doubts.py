"""Reasons to distrust an error bar. x is the series, or its batch means, and n its full length."""

import math

import numpy as np
import scipy

from numeric.analysis import autoregression
from numeric.analysis.autoregression import Fit
from numeric.analysis.kinds import Doubt, Kind, doubt
from numeric.routines.blocks import Floats

ENOUGH_ESS, ENOUGH_FREEDOM = 50, 10
ALARM = 0.001
"""How often a test should warn of a sound run."""
COARSE = 2048


def coarser(x: Floats, k: int) -> Floats:
    return x[: len(x) // k * k].reshape(-1, k).mean(axis=1)


def _drift(x: Floats, n: int) -> list[Doubt]:
    """A line's slope is tested against the σ² of what is left, which a drift does not inflate."""
    means = coarser(x, -(-len(x) // COARSE))
    time = np.linspace(-0.5, 0.5, len(means))
    rise = time @ means / (time @ time)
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


def _burst(x: Floats, n: int) -> list[Doubt]:
    """Whether a short stretch holds so much of the variation that it decides the error bar."""
    if len(x) < 100:
        return []
    width, least = (len(x) // 200, 0.2) if len(x) >= 1000 else (1, 0.5)
    squares = np.cumsum(np.r_[0, (x - x.mean()) ** 2])
    held = squares[width:] - squares[:-width]
    if (share := held.max() / squares[-1]) < least:
        return []
    part = "0.5% of the run" if width > 1 else "one value of the run"
    return [
        doubt(
            Kind.BURST,
            f"{part}, near observation {(held.argmax() + width // 2) * n // len(x):,}, holds "
            f"{share:.0%} of its variation: the series may not be stationary, or its rare events "
            "need a longer run",
        )
    ]


def _stuck(x: Floats, n: int) -> list[Doubt]:
    """Whether one value lasts a tenth of the run, and ten times as long as any other."""
    least, moves = max(len(x) // 10, 20), np.abs(np.diff(x)) > 1e-13 * np.ptp(x)
    if len(x) - np.count_nonzero(moves) < least:
        return []
    starts = np.flatnonzero(np.r_[True, moves, True])
    lengths = np.diff(starts)
    if lengths.max() < max(least, 10 * np.partition(lengths, -2)[-2]):
        return []
    return [
        doubt(
            Kind.STUCK,
            f"the series may be stuck: it keeps one value for {lengths.max() / len(x):.0%} of the "
            f"run, from observation {starts[lengths.argmax()] * n // len(x):,}",
        )
    ]


def _slow(x: Floats, found: Fit) -> list[Doubt]:
    """Each of the slowest cosine waves has mean square σ², if the model has missed nothing."""
    k = -(-len(x) // COARSE)
    means = coarser(x, k)
    spectrum = np.fft.rfft(np.r_[means, means[::-1]])[1:]
    powers = np.abs(spectrum / math.sqrt(found.sigma2)) ** 2 * k / (2 * len(means))
    for count in (8, 32, 128):
        if count <= min(found.freedom, len(means)) / 4:
            ratio = powers[:count].mean()
            if ratio > scipy.special.fdtri(count, found.freedom, 1 - ALARM):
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
    return [*(_drift(x, n) or _slow(x, found)), *(_burst(x, n) or _stuck(x, n))]
