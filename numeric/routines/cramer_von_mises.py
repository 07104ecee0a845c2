"""The Cramér–von Mises estimator, whose batches each give m squares.

Summed over every window of a series padded with zeros, the squares make a lag window. So sliding
batches cost one lag window, less the windows that hang over the two ends.
"""

from itertools import combinations, combinations_with_replacement

import numpy as np
import scipy
from numpy.typing import NDArray

from numeric.routines.blocks import BLOCK, Floats, floats, in_order, mean, rough_mean, summing
from numeric.routines.estimators import Routine, lag_window, runs

Places = NDArray[np.intp]
DIRECT = 1 << 20
"""So many squares are quicker to add up one by one."""
LEAF = 1024


@in_order
def _batches(x: Floats, step: int, weight: Floats, low: Places, high: Places) -> float:
    m, total = len(weight), 0.0
    sums = np.zeros(m + 1)
    for start in range(0, len(x) - m + 1, step):
        shift, running, squares = x[start + m // 2], 0.0, 0.0
        for k in range(m):
            sums[k + 1] = running = running + (x[np.uint64(start + k)] - shift)
        centre = running / m
        for k in range(m):
            value = sums[np.uint64(high[0, k])] - sums[np.uint64(low[0, k])] - (m - 1 - k) * centre
            for j in range(1, len(low)):
                value += sums[np.uint64(high[j, k])] - sums[np.uint64(low[j, k])]
            squares += weight[k] * value * value
        total += squares
    return total


@summing
def _leaf(sums: Floats, starts: Places, lags: Places, end: int) -> Floats:
    out = np.empty(len(starts))
    for k in range(len(starts)):
        total, lag = 0.0, lags[k]
        for i in range(starts[k], end):
            total += sums[np.uint64(i)] * sums[np.uint64(i + lag)]
        out[k] = total
    return out


def _lagged(sums: Floats, starts: Places, lags: Places, end: int) -> Floats:
    """Σ sums[i]·sums[i + lag] from each start up to `end`. Starts rise, and lags change slowly.

    One correlation covers what all the ranges share, and each half of them does its own rest.
    """
    if end - starts[0] <= LEAF:
        return _leaf(sums, starts, lags, end)
    top, least, half = starts[-1], lags.min(), len(starts) // 2
    out = np.zeros(len(starts))
    if top < end:
        ahead = sums[top + least : end + lags.max()]
        out += scipy.signal.correlate(ahead, sums[top:end], "valid")[lags - least]
    if starts[0] < top:
        for part in (slice(half), slice(half, None)):
            out[part] += _lagged(sums, starts[part], lags[part], top)
    return out


def _jumps(low: Places, high: Places) -> list[tuple[Places, Floats]]:
    """Each k's contrast as multiples of the batch's partial sums, with their places in order."""
    m = low.shape[1]
    share, one, zero = (high - low).sum(axis=0) / m, np.ones(m), np.zeros(m, np.intp)
    inner = (jump for a, b in zip(low, high, strict=True) for jump in ((a, -one), (b, one)))
    return [(zero, share), *inner, (zero + m, -share)]


def _by_partial_sums(x: Floats, weight: Floats, low: Places, high: Places) -> float:
    """Every window of a short series. Each square expands into products of partial sums."""
    m, count = len(weight), len(x) - len(weight) + 1
    sums, parts = np.r_[0, np.cumsum(x - x.mean()), np.zeros(m + 1)], _jumps(low, high)
    total = 0.0
    for (i, (left, a)), (j, (right, b)) in combinations_with_replacement(enumerate(parts), 2):
        order = np.argsort(left, kind="stable")
        starts, lags = left[order], (right - left)[order]
        end = starts[-1] + count
        products = _lagged(sums, starts, lags, end) - _lagged(sums, starts + count, lags, end)
        total += float((weight * a * b)[order] @ products) * (1 + (i != j))
    return total


def _by_correlations(x: Floats, weight: Floats) -> float:
    """Every window of a short series, if it is not folded.

    With partial sums P and D = P[s + m] − P[s], the k-th square is (P[s + k] − P[s] − D·k/m)².
    """
    m, sums = len(weight), np.r_[0, np.cumsum(x - x.mean())]
    share, own = np.arange(1, m + 1) / m, sums[:-m]
    rise = sums[m:] - own
    rows = np.stack([weight, weight * share])[:, ::-1]
    level, slope = scipy.signal.fftconvolve(sums[None, 1:], rows, axes=1)[:, m - 1 : len(x)]
    covered = np.cumsum(np.r_[weight, np.zeros(len(own) - 1)])
    covered[len(own) :] -= covered[: m - 1].copy()  # the weights that fall on each partial sum
    line = weight.sum() * own @ own + (2 * weight @ share * own + weight @ share**2 * rise) @ rise
    return covered @ sums[1:] ** 2 - 2 * (own @ level + rise @ slope) + line


def _diagonals(weight: Floats, low: Places, high: Places) -> Floats:
    """The sums along the diagonals of one batch's matrix. Each is a sum of ramps (c − h)₊."""
    slopes = np.zeros(len(weight) + 1)
    for (left, a), (right, b) in combinations(_jumps(low, high), 2):
        slopes -= np.bincount(right - left, weight * a * b, len(slopes))
    return np.cumsum(np.cumsum(slopes[:0:-1]), dtype=float)[::-1]


def cramer_von_mises(weight: Floats, step: int, folds: int, degree: int | None) -> Routine:
    m = len(weight)
    form = (weight / m**2, *runs(m, folds))
    sliding = step == 1 and m > 16
    if sliding:
        everywhere = lag_window(
            _diagonals(*form), None if degree is None or folds > 1 else degree + 3
        )

    def squares(y: NDArray) -> float:
        if not sliding or (len(y) - m) * m <= DIRECT:
            return _batches(floats(y), step, *form)
        if len(y) < 4 * m:
            x = floats(y) - rough_mean(y)
            return _by_partial_sums(x, *form) if folds else _by_correlations(x, form[0])
        padding = np.full(m - 1, mean(y))
        ends = np.r_[padding, floats(y[: m - 1])], np.r_[floats(y[1 - m :]), padding]
        return everywhere(y) * len(y) - sum(map(squares, ends))

    def run(y: NDArray) -> float:
        # Each stretch is centred on its own mean, so that a drift costs few digits.
        size = max(256 * m, BLOCK) if sliding else max(BLOCK // step, 1) * step
        starts = range(0, len(y) - m + 1, size)
        total = sum(squares(y[start : start + size - step + m]) for start in starts)
        return total / ((len(y) - m) // step + 1)

    return run
