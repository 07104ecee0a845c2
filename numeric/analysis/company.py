"""What the runs of a column show side by side: that they move together, or all rest at a value."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy
from numpy.typing import NDArray

from numeric.analysis.doubts import ALARM, COARSE, coarser
from numeric.analysis.gather import Column
from numeric.analysis.kinds import Doubt, Kind, doubt
from numeric.analysis.run import LEAST, analyse
from numeric.routines.blocks import Floats

FEWEST_ROWS = 5
MATERIAL = 1.2
"""Runs that raise the variance of their average by a smaller factor are as good as independent."""


def _surprises(table: Floats) -> Floats:
    """For each run, the centred ranks of what the row before does not predict."""
    x = table - table.mean(axis=1, keepdims=True)
    x /= np.abs(x).max() or 1
    slope = (x[:, 1:] * x[:, :-1]).sum() / ((x * x).sum() or 1)
    news = x[:, 1:] - slope * x[:, :-1]
    ordered = np.sort(news)
    ranks = np.array(
        [
            np.searchsorted(row, own) + np.searchsorted(row, own, "right")
            for row, own in zip(ordered, news, strict=True)
        ]
    )
    return ranks - ranks.mean(axis=1, keepdims=True)


def _share_their_rows(table: Floats) -> bool:
    """The F test for an effect of the row, in a table of runs by rows.

    Its degrees of freedom are divided by Σρ², over the lags of what correlation is left (Box 1954).
    """
    z = _surprises(table)
    (count, n), common = z.shape, z.mean(axis=0)
    between, rest = count * common @ common, z - common
    if not (within := (rest * rest).sum() / (count - 1)):
        return bool(between)
    lags = np.fft.irfft((np.abs(np.fft.rfft(rest, 2 * n)) ** 2).sum(axis=0))[: n // 4 + 2]
    freedom = (n - 1) / (2 * (lags @ lags) / lags[0] ** 2 - 1)
    limit = scipy.special.fdtri(freedom, freedom * (count - 1), 1 - ALARM)
    return bool(between > within * max(limit, MATERIAL))


def moving_together(column: Column, cut: int) -> Iterator[Doubt]:
    """Rows are matched by position. The later half is tested, since runs may share their start."""
    n = min(len(run.values) for run in column.runs.values())
    first = max(cut, min(n // 2, n - 2 * LEAST))
    if n - first < FEWEST_ROWS or column.period:
        return
    k = math.ceil((n - first) / COARSE)
    table = np.array([coarser(run.values[first:n], k) for run in column.runs.values()], float)
    if not _share_their_rows(table):
        return
    text = Kind.TOGETHER.value
    if n - cut >= LEAST and not column.unit:
        average = np.mean([run.values[cut:n] for run in column.runs.values()], axis=0, dtype=float)
        error = math.sqrt(analyse(average, "the average", None, None).sigma2 / len(average))
        text += f"; their average, taken as one series, has a standard error of about {error:.2g}"
    yield doubt(Kind.TOGETHER, text)


def _stays(resting: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The lengths of the stretches at rest."""
    edges = np.flatnonzero(np.diff(resting, prepend=False, append=False))
    return edges[1::2] - edges[::2]


def rest_alike(runs: Sequence[NDArray]) -> bool:
    """Whether every run is mostly at one value, and leaves it so seldom that none is stuck there.

    After k departures in T rows at rest, a stay lasts L rows with probability (1 + L/T)^(−k).
    """
    level = np.median(runs[0])
    resting = [run == level for run in runs]
    if any(x.mean() <= 0.5 for x in resting):
        return False
    stays = [_stays(x) for x in resting]
    longest = max(range(len(runs)), key=lambda j: stays[j].max())
    others = resting[:longest] + resting[longest + 1 :]
    departures = sum(np.count_nonzero(x[1:] < x[:-1]) for x in others)
    chance = (1 + stays[longest].max() / sum(x.sum() for x in others)) ** -float(departures)
    return bool(chance * sum(map(len, stays)) > ALARM)
